import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { SystemSockets } from '../../src/net/system-sockets.js';
import { SystemStream } from '../../src/net/system-stream.js';
import { launch } from './daemon.js';
import { recordingLog } from './lab.js';

/** The real network and real time, as scripted endpoints need them. */
export const REAL_WORLD = { patienceMs: 20_000, settle: () => sleep(5), advance: () => sleep(20) };

/** `Sockets` that lie in a namespace, for use in the test's own process. They are closed when the test ends. */
export function socketsIn(namespace) {
  const log = recordingLog();
  const { child } = launch(namespace.exec([process.execPath, 'test/support/nat-socket-opener.mjs']), {
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  const requests = [];
  const closers = [];
  onTestFinished(() => {
    for (const close of closers) close();
  });
  child.on('message', ({ id, error, isReleased }, handle) => {
    if (error) requests[id].reject(new Error(error));
    else if (isReleased) requests[id].resolve(requests[id].handle);
    else requests[id].handle = handle;
  });
  const open = (kind, addresses) =>
    new Promise((resolve, reject) => child.send({ id: requests.push({ resolve, reject }) - 1, kind, ...addresses }));
  const streamOf = (socket) => {
    closers.push(() => socket.destroy());
    return SystemStream.of(socket.setNoDelay(), log);
  };
  const system = new SystemSockets(log);
  return {
    secure: system.secure.bind(system),
    async openDatagram(local, onMessage) {
      const socket = await open('datagram', { local });
      let isOpen = true;
      const close = () => {
        if (isOpen) socket.close();
        isOpen = false;
      };
      closers.push(close);
      socket.on('message', (bytes, { address, port }) => onMessage(bytes, { ip: address, port }));
      const send = (bytes, to) => isOpen && socket.send(bytes, to.port, to.ip);
      return { local: { ip: local.ip, port: socket.address().port }, send, close };
    },
    async listen(local, onConnection) {
      const server = await open('listener', { local });
      closers.push(() => server.close());
      server.on('connection', (socket) => onConnection(streamOf(socket)));
      return { local: { ip: local.ip, port: server.address().port }, close: () => server.close() };
    },
    connect(remote, local, done) {
      open('stream', { remote, local }).then((socket) => done(streamOf(socket) ?? new Error('connection reset')), done);
    },
  };
}
