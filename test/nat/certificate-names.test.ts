import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { SystemStream } from '../../src/net/system-stream.js';
import { secure } from '../../src/signaling/secure.js';
import { LOOPBACK } from '../support/daemon.js';
import { FakeClock } from '../support/fake-clock.js';
import { recordingLog } from '../support/lab.js';

const HOSTS = { 'peer.example.com': '203.0.113.7', 'other.example.com': '203.0.113.8' };

test.each([
  [['203.0.113.7'], true],
  [['Some Company', 'gone.example.com', 'peer.example.com'], true],
  [['other.example.com', '203.0.113.8'], false],
  [[], false],
])('CheckCertificateIP, for a peer at 203.0.113.7 with the names %j', async (peerNames, isAccepted) => {
  const stream = {
    remote: { ip: '203.0.113.7', port: 1300 },
    wasAborted: false,
    abort: () => Object.assign(stream, { wasAborted: true }),
  };
  const context = {
    config: { get: () => ({ profile: {}, checksAddress: true, setupTimeout: 8000 }) },
    clock: new FakeClock(),
    log: recordingLog(),
    dns: { ipOf: async (name) => HOSTS[name] },
    sockets: { secure: (_plain, _role, _profile, done) => done({ stream, peerNames }) },
  };
  const result = await new Promise((resolve) => secure(stream, 'client', context, resolve));
  expect([result === stream, stream.wasAborted, context.clock.timers.size]).toEqual([isAccepted, !isAccepted, 0]);
});

test('a connection that is reset during the lookup is reported to its next owner', async () => {
  const server = createServer().listen(0, LOOPBACK);
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const socket = connect(server.address().port, LOOPBACK);
  const [[accepted]] = await Promise.all([once(server, 'connection'), once(socket, 'connect')]);
  const stream = SystemStream.of(socket, recordingLog());
  accepted.resetAndDestroy();
  await new Promise((resolve) => socket.once('close', resolve));
  await expect(new Promise((closed) => stream.attach({ data: () => undefined, closed }))).resolves.toBeUndefined();
});
