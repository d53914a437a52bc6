import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const LOOPBACK = '127.0.0.1';
export const WINDOW = 32;
const SILENCE_MS = 5000;
const START_MS = 60_000;
/** Of the times in /proc/PID/stat. */
const TICK_MICROSECONDS = 10_000;
const NODEGK = [process.execPath, resolve('dist/cli/main.js')];

const running = new Set();
process.on('exit', () => {
  for (const server of running) server.stop();
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

/** A process that serves on loopback. */
class Server {
  constructor([command, ...args], folder) {
    this.folder = folder;
    this.child = spawn(command, args, { cwd: folder, stdio: ['ignore', 'pipe', 'pipe'] });
    this.child.stderr.resume();
    running.add(this);
  }

  /** Of all threads, the compiler's and the garbage collector's included. */
  get cpuMicroseconds() {
    // GnuGk's threads come and go, and only the coarser total keeps those that have ended.
    if (this.isGnuGk) {
      const [user, system] = this.#read('stat').split(') ')[1].split(' ').slice(11, 13);
      return (Number(user) + Number(system)) * TICK_MICROSECONDS;
    }
    const tasks = readdirSync(`/proc/${this.child.pid}/task`);
    return tasks.reduce((sum, task) => sum + Number.parseInt(this.#read(`task/${task}/schedstat`), 10) / 1000, 0);
  }

  get megabytes() {
    return Number(/VmRSS:\s+(\d+)/.exec(this.#read('status'))[1]) / 1024;
  }

  get peakMegabytes() {
    return Number(/VmHWM:\s+(\d+)/.exec(this.#read('status'))[1]) / 1024;
  }

  get descriptors() {
    return readdirSync(`/proc/${this.child.pid}/fd`).length;
  }

  stop() {
    if (!running.delete(this)) return;
    this.child.kill('SIGKILL');
    if (this.folder) rmSync(this.folder, { recursive: true, maxRetries: 5 });
  }

  #read(name) {
    return readFileSync(`/proc/${this.child.pid}/${name}`, 'utf8');
  }
}

export function stopServers() {
  for (const server of running) server.stop();
}

/** One of the servers in bare.mjs. `port` is the first of its `ports`. */
export async function startBare(kind, argument = null) {
  const script = new URL('bare.mjs', import.meta.url).pathname;
  const server = new Server([process.execPath, script, kind, JSON.stringify(argument)]);
  const ports = JSON.parse((await once(server.child.stdout, 'data')).join());
  return Object.assign(server, { name: 'bare Node', ports, port: ports[0], signalPort: ports[0] });
}

export const startEcho = () => startBare('echo');

/** Free for TCP, and below the ports that outgoing connections and the RTP relay take. */
export async function freePort() {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 10_000);
    const probe = createServer().listen(port, LOOPBACK);
    const [error] = await once(probe, 'listening').catch((failure) => [failure]);
    await new Promise((closed) => probe.close(closed));
    if (!error) return port;
  }
}

async function untilListening(server, port) {
  for (const end = performance.now() + START_MS; performance.now() < end && server.child.exitCode === null; ) {
    const socket = connect(port, LOOPBACK);
    const [error] = await once(socket, 'connect').catch((failure) => [failure]);
    socket.destroy();
    if (!error) return;
    await sleep(20);
  }
  throw new Error(`${server.name} did not start`);
}

/** `config` continues [Gatekeeper::Main]. With `gnugk`, the path of its binary, that is started on the same file. */
export async function startGatekeeper(config = '', gnugk = undefined) {
  const folder = mkdtempSync(join(tmpdir(), 'nodegk-bench-'));
  const [port, signalPort, statusPort] = [await freePort(), await freePort(), await freePort()];
  const lines = [
    ...['[RoutedMode]', `CallSignalPort=${signalPort}`, '[GkStatus::Auth]', 'rule=explicit', `${LOOPBACK}=allow`],
    ...['[Gatekeeper::Main]', 'Fortytwo=42', `Home=${LOOPBACK}`, `UnicastRasPort=${port}`, `StatusPort=${statusPort}`],
    ...['UseBroadcastListener=0', 'UseMulticastListener=0', 'TimeToLive=3600', config, ''],
  ];
  writeFileSync(join(folder, 'gk.ini'), lines.join('\n'));
  const flags = ['-c', join(folder, 'gk.ini'), '--pid', join(folder, 'gk.pid')];
  const server = new Server([...(gnugk ? [resolve(gnugk)] : NODEGK), ...flags], folder);
  Object.assign(server, { name: gnugk ? 'GnuGk' : 'nodegk', isGnuGk: Boolean(gnugk), port, signalPort, statusPort });
  const greeted = once(server.child.stdout, 'data');
  await untilListening(server, statusPort);
  // GnuGk does not say when its other ports are open.
  await (gnugk ? sleep(1000) : greeted);
  return server;
}

/** nodegk, and GnuGk if its path is given. */
export async function startGatekeepers(config, gnugk) {
  return [await startGatekeeper(config), ...(gnugk ? [await startGatekeeper(config, gnugk)] : [])];
}

/** Sockets on 127.1.0.1 and up. */
export function openSources(count) {
  return Promise.all(
    Array.from({ length: count }, async (_, index) => {
      const socket = createSocket('udp4').bind(0, `127.1.0.${index + 1}`);
      await once(socket, 'listening');
      return socket.unref();
    }),
  );
}

/** Sends `[socket, bytes]` pairs with a few in flight. Resolves to the replies, and the server's CPU time for each. */
export async function exchange(server, packets) {
  const sockets = new Set(packets.map(([socket]) => socket));
  const replies = [];
  const before = server.cpuMicroseconds;
  let sent = 0;
  const sendNext = () => sent < packets.length && packets[sent][0].send(packets[sent++][1], server.port, LOOPBACK);
  await new Promise((resolve, reject) => {
    const silence = setTimeout(() => reject(new Error(`${sent - replies.length} requests were lost`)), SILENCE_MS);
    const onReply = (bytes) => {
      silence.refresh();
      if (replies.push(bytes) < packets.length) return sendNext();
      clearTimeout(silence);
      resolve();
    };
    for (const socket of sockets) socket.on('message', onReply);
    for (let count = 0; count < WINDOW; count++) sendNext();
  });
  for (const socket of sockets) socket.removeAllListeners('message');
  return { replies, microseconds: (server.cpuMicroseconds - before) / packets.length };
}

/** Sends one request at a time until `isOver`, and resolves to the longest wait in milliseconds. */
export async function longestWait(server, [socket, bytes], isOver) {
  let longest = 0;
  for (const end = performance.now() + 60_000; !isOver() && performance.now() < end; ) {
    const start = performance.now();
    socket.send(bytes, server.port, LOOPBACK);
    await once(socket, 'message', { signal: AbortSignal.timeout(SILENCE_MS) });
    longest = Math.max(longest, performance.now() - start);
    await sleep(2);
  }
  return longest;
}
