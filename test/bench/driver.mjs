import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const LOOPBACK = '127.0.0.1';
const WINDOW = 32;
const SILENCE_MS = 5000;

/** A server on loopback that has printed its UDP port. */
class Server {
  static async start(args) {
    const server = new Server();
    server.child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] });
    server.child.stderr.resume();
    server.greeting = (await once(server.child.stdout, 'data')).join();
    server.port = Number(/UDP [\d.]+:(\d+)/.exec(server.greeting)[1]);
    return server;
  }

  /** Of all threads, the compiler's and the garbage collector's included. */
  get cpuMicroseconds() {
    const tasks = `/proc/${this.child.pid}/task`;
    return readdirSync(tasks).reduce(
      (sum, task) => sum + Number.parseInt(readFileSync(`${tasks}/${task}/schedstat`, 'utf8'), 10) / 1000,
      0,
    );
  }

  get megabytes() {
    return Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${this.child.pid}/status`, 'utf8'))[1]) / 1024;
  }

  stop() {
    this.child.kill('SIGKILL');
    if (this.folder) rmSync(this.folder, { recursive: true });
  }
}

export function startEcho() {
  const script = `const s = require('dgram').createSocket('udp4', (m, from) => s.send(m, from.port, from.address));
    s.bind(0, '${LOOPBACK}', () => console.log('UDP ${LOOPBACK}:' + s.address().port));`;
  return Server.start(['-e', script]);
}

/** One socket for each `[port, port]` of `pairs`, which passes packets between those two. Its ports are in `ports`. */
export async function startBareRelay(pairs) {
  // At the priority of our relay's threads, which changes how many packets each wake-up finds.
  const script = `try { require('os').setPriority(-14); } catch {}
    const lookup = (ip, options, done) => done(null, ip, 4);
    Promise.all(${JSON.stringify(pairs)}.map(([a, b]) => new Promise((bound) => {
      const s = require('dgram').createSocket({ type: 'udp4', lookup }, (m, from) => s.send(m, from.port === a ? b : a, '${LOOPBACK}'));
      s.bind(0, '${LOOPBACK}', () => bound(s.address().port));
    }))).then((ports) => console.log('UDP ${LOOPBACK}:' + ports));`;
  const server = await Server.start(['-e', script]);
  return Object.assign(server, { ports: server.greeting.split(':')[1].split(',').map(Number) });
}

export async function startGatekeeper(config = '') {
  const folder = mkdtempSync(join(tmpdir(), 'nodegk-bench-'));
  const main = `Fortytwo=42\nHome=${LOOPBACK}\nUnicastRasPort=0\nStatusPort=0\nUseBroadcastListener=0\nUseMulticastListener=0\nTimeToLive=3600`;
  writeFileSync(join(folder, 'gk.ini'), `[Gatekeeper::Main]\n${main}\n${config}`);
  return Object.assign(await Server.start(['dist/cli/main.js', '-c', join(folder, 'gk.ini')]), { folder });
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
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
  return longest;
}
