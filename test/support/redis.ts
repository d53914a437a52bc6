import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { eventually, freePort, LOOPBACK, run } from './daemon.js';
import { scratchFolder } from './scratch.js';
import { restartable, ServerLab } from './server-lab.js';

/** A real Redis that keeps nothing on disk, so that it comes back empty. */
export async function startRedis(...options) {
  const port = await freePort();
  const fixed = ['--port', port, '--bind', LOOPBACK, '--save', '', '--dir', scratchFolder()];
  const server = await restartable(['redis-server', ...fixed, ...options], (printed) =>
    printed.includes('Ready to accept'),
  );
  const cli = (...words) => run(['redis-cli', '-h', LOOPBACK, '-p', String(port), ...words]).stdout.trim();
  return { ...server, port, cli, url: `redis://${LOOPBACK}:${port}` };
}

/** A way to `port` that swallows everything, without closing a connection, while it is cut. */
export async function cuttableLink(port) {
  const link = { isCut: false, url: '' };
  const sockets = new Set();
  const server = createServer((near) => {
    const far = connect(port, LOOPBACK);
    let hasLost = false;
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('data', (bytes) => {
        hasLost ||= link.isCut;
        if (!hasLost) to.write(bytes);
      });
      from.on('error', () => undefined).on('close', () => to.destroy());
    }
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return Object.assign(link, { url: `redis://${LOOPBACK}:${server.address().port}` });
}

/** Nodes a, b and c in memory, on a real Redis, each by a `link` of its own. */
export async function cluster(text = '', { main = '', count = 2, lab = new ServerLab() } = {}) {
  const redis = await startRedis();
  const nodes = [];
  for (const name of ['a', 'b', 'c'].slice(0, count)) {
    const link = await cuttableLink(redis.port);
    const config = `${text}\n[Cluster]\nUrl=${link.url}\nNodeName=${name}\nNodeTimeout=3`;
    const gk = await lab.start(config, { main });
    nodes.push(Object.assign(gk, { link, config, cluster: gk.daemon.parts.cluster }));
  }
  for (const { cluster } of nodes) await eventually(() => cluster.nodes.size).toBe(count - 1);
  /** Waits for what the nodes have done to reach each other. */
  const inStep = async (which = nodes) => {
    const views = () =>
      which.map(({ zone }) =>
        zone.registrations
          .all()
          .flatMap(({ id, contact, since }) => (contact ? `${id} ${since}` : []))
          .sort()
          .join(),
      );
    await lab.eventually(() => new Set(views()).size).toBe(1);
  };
  return { lab, redis, nodes, inStep, a: nodes[0], b: nodes[1], c: nodes[2] };
}

/** jan is on a, and peter on b. */
export async function pair(text?, options?) {
  const world = await cluster(text, options);
  const [jan, peter] = [
    await world.a.endpoint(['jan', '800']),
    await world.b.endpoint(['peter', '801'], options?.peter),
  ];
  await world.inStep();
  return { ...world, jan, peter, status: await Promise.all(world.nodes.map((node) => node.status())) };
}

/** The others take it for dead, and nothing of it reaches anyone. */
export async function cutOff({ lab, nodes }, node) {
  node.link.isCut = true;
  for (const other of nodes.filter((one) => one !== node))
    await lab.eventually(() => other.cluster.nodes.has(node.cluster.self.name)).toBe(false);
  await lab.eventually(() => node.cluster.failure).toBeDefined();
}

export async function rejoin({ lab }, node) {
  node.link.isCut = false;
  await lab.eventually(() => node.cluster.failure).toBeUndefined();
}

export const names = ({ zone }) =>
  zone.registrations
    .all()
    .map(({ name, node }) => (node ? `${name}@${node}` : name))
    .sort();
