// Runs inside a network namespace, on the built product, and prints what it saw as JSON.
//   relay-probe.mjs SCENE native|node
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Counter } from '../../dist/media/relay/messages.js';
import { startRelayThread } from '../../dist/media/relay/system-thread.js';
import { nativePacketSockets } from '../../dist/net/linux/packet-socket.js';
import { ThreadDescriptors } from '../../dist/net/linux/thread-descriptors.js';
import { bindUdp, openPacketSocket } from '../../dist/net/system-packets.js';

const [scene, kind] = process.argv.slice(2);
const isNative = kind === 'native';
const [IPV4, IPV6] = ['127.0.0.1', '::1'];
setTimeout(() => process.exit(1), 120_000);

async function until(isDone) {
  while (!isDone()) await sleep(5);
}

async function listener(ip, port) {
  const socket = await bindUdp(ip, port, {});
  const heard = [];
  socket.on('message', (packet) => heard.push(packet));
  return { socket, heard };
}

function relayThread(died = console.error) {
  const reports = [];
  const thread = startRelayThread((report) => reports.push(report), died, isNative);
  async function bind(pair, ip, rtp) {
    thread.post({ kind: 'bind', pair, ip, ports: { rtp, rtcp: rtp + 1 }, multiplexed: false, dscp: 46 });
    const answer = () => reports.find((report) => report.kind === 'bound' && report.pair === pair);
    await until(answer);
    return answer().failure?.code ?? 'bound';
  }
  return { ...thread, reports, bind };
}

/** A session between a caller at IPV4:4000 and a callee at IPV6:6000, on our ports 5000 and 5002. */
async function session(calleeAim = {}) {
  const thread = relayThread();
  await thread.bind(1, IPV4, 5000);
  await thread.bind(2, IPV6, 5002);
  thread.post({ kind: 'join', session: 1, sides: { caller: { pair: 1 }, callee: { pair: 2 } }, queues: true });
  const aim = (ip, port) => ({ target: { ip, port }, sourceIp: ip, sourcePort: port, follows: false, round: 0 });
  const aimAt = (side, ip, port, more) =>
    thread.post({
      kind: 'aim',
      session: 1,
      side,
      aims: { rtp: { ...aim(ip, port), ...more }, rtcp: aim(ip, port + 1) },
    });
  const [caller, callee] = [await listener(IPV4, 4000), await listener(IPV6, 6000)];
  aimAt('caller', IPV4, 4000);
  aimAt('callee', IPV6, 6000, calleeAim);
  // Commands are carried out in order.
  await thread.bind(3, IPV4, 5004);
  return { thread, caller, callee, aimAt };
}

const SCENES = {
  async families() {
    const { thread, caller, callee } = await session();
    (await listener(IPV6, 6666)).socket.send('stranger', 5002, IPV6);
    caller.socket.send('to six', 5000, IPV4);
    callee.socket.send('to four', 5002, IPV6);
    const stranger = () => thread.reports.find((report) => report.kind === 'stranger');
    await until(() => caller.heard.length > 0 && callee.heard.length > 0 && stranger());
    const absent = await thread.bind(4, '192.0.2.1', 5006);
    return { heard: [caller.heard.map(String), callee.heard.map(String)], stranger: stranger().from, absent };
  },

  async held() {
    const { thread, caller, callee, aimAt } = await session({ target: undefined });
    for (const text of ['first', 'second', 'third']) caller.socket.send(text, 5000, IPV4);
    // It is read after those three.
    (await listener(IPV4, 4444)).socket.send('stranger', 5000, IPV4);
    await until(() => thread.counters[Counter.strangers] > 0);
    aimAt('callee', IPV6, 6000);
    await until(() => callee.heard.length + thread.counters[Counter.undeliverable] === 3);
    return callee.heard.map(String);
  },

  async timers() {
    const { callee } = await session({
      keepAlivesOut: { to: { ip: IPV6, port: 6000 }, intervalMs: 10, payloadType: 127 },
    });
    await until(() => callee.heard.length >= 4);
    return callee.heard.slice(0, 4).map((packet) => packet.readUInt16BE(2));
  },

  async death() {
    const started = once(process, 'worker');
    let why;
    const dying = relayThread((reason) => {
      why = reason;
    });
    const [worker] = await started;
    const next = relayThread();
    const before = [await dying.bind(1, IPV4, 5000), await next.bind(1, IPV4, 5000)];
    void worker.terminate();
    await until(() => why);
    dying.post({ kind: 'part', session: 1 });
    return [...before, why, await next.bind(2, IPV4, 5000)];
  },

  async fault() {
    const faults = [];
    process.on('uncaughtException', (error) => faults.push(error.message));
    const open = isNative ? nativePacketSockets(new ThreadDescriptors()) : openPacketSocket;
    const fail = (packet) => {
      throw new Error(String(packet));
    };
    const socket = await open({ ip: IPV4, port: 5000 }, fail, { isBusy: true });
    for (const text of ['one', 'two', 'three']) socket.send(Buffer.from(text), 5000, IPV4);
    await until(() => faults.length === 3);
    return faults;
  },

  /** At every moment of a thread's start. */
  async stops() {
    const first = performance.now();
    await relayThread().bind(1, IPV4, 5000);
    const startMs = performance.now() - first;
    for (let step = 0; step < 100; step++) {
      const threads = [relayThread(), relayThread()];
      await sleep((1.5 * startMs * step) / 100);
      for (const thread of threads) thread.stop();
    }
    return 'alive';
  },

  /** Sends far more at once than the link takes. Each receiver has room for all of its share. */
  async slowLink() {
    const open = isNative ? nativePacketSockets(new ThreadDescriptors()) : openPacketSocket;
    const receivers = await Promise.all(Array.from({ length: 100 }, (_, index) => listener(IPV4, 6000 + index)));
    const sender = await open({ ip: IPV4, port: 5000 }, () => undefined, {});
    const accepted = receivers.map(() => []);
    const reused = Buffer.alloc(1000);
    const send = (serial) => {
      const packet = isNative ? reused : Buffer.alloc(1000);
      packet.writeUInt16BE(serial);
      if (sender.send(packet, 6000 + (serial % 100), IPV4)) accepted[serial % 100].push(serial);
    };
    const heard = () => receivers.map((receiver) => receiver.heard.map((packet) => packet.readUInt16BE()));
    for (const serials of [Array(4000).keys(), [4000]]) {
      for (const serial of serials) send(serial);
      await until(() => heard().flat().length >= accepted.flat().length);
    }
    return { accepted, heard: heard() };
  },
};

const result = await SCENES[scene]();
process.stdout.write(JSON.stringify(result), () => process.exit(0));
