import { expect, test } from 'vitest';
import { eventually, NODEGK, run, startDaemon, writeConfig } from '../support/daemon.js';
import { link, namespace } from '../support/namespaces.js';

/** A gatekeeper on its default ports, with two links to one client, and a second address on the first. */
async function multiHomed(lines = '') {
  const [server, client] = [namespace(), namespace()];
  link('one', [server, '10.1.0.1/24', '10.1.0.2/24', 'fd00::1/64'], [client, '10.1.0.9/24', 'fd00::9/64']);
  link('two', [server, '10.2.0.1/24'], [client, '10.2.0.9/24']);
  // An interface counts as up only once the kernel has seen its carrier.
  await eventually(() => run(server.exec(['ip', 'link', 'show', 'up'])).stdout.match(/state UP/g)?.length).toBe(2);
  const file = writeConfig(`[Gatekeeper::Main]\nFortytwo=42\n${lines}`);
  const gk = await startDaemon(['-c', file, '-r'], { command: server.exec(NODEGK) });
  const probe = (...args) => run(client.exec([process.execPath, 'test/support/probe.mjs', ...args])).stdout.trim();
  return { server, client, gk, probe };
}

test('each kind of discovery is answered from the right address', async () => {
  const { gk, probe } = await multiHomed();
  const wanted = [
    ['10.1.0.9', '10.1.0.2:1719', '10.1.0.2'],
    ['10.1.0.9', '10.2.0.1:1719', '10.2.0.1'],
    ['10.1.0.9', '224.0.1.41:1718', '10.1.0.1'],
    ['10.2.0.9', '224.0.1.41:1718', '10.2.0.1'],
    ['10.2.0.9', '10.2.0.255:1719', '10.2.0.1'],
    ['10.2.0.9', '255.255.255.255:1719', '10.2.0.1'],
  ];
  for (const [from, to, answering] of wanted)
    expect([to, probe('discover', from, to)]).toEqual([to, `${answering} ${answering}:1719`]);
  expect(gk.output.stderr).toBe('');
});

test('routed calls work on a secondary address, over IPv6, and on an address that comes later', async () => {
  const { server, probe } = await multiHomed('EnableIPv6=1');
  expect([probe('call', '10.1.0.9', '10.1.0.2'), probe('call', 'fd00::9', 'fd00::1')]).toEqual([
    'connected',
    'connected',
  ]);
  server.ip('address add 10.2.0.50/24 dev two');
  expect([probe('discover', '10.2.0.9', '10.2.0.50'), probe('call', '10.2.0.9', '10.2.0.50')]).toEqual([
    '10.2.0.50 10.2.0.50:1719',
    'connected',
  ]);
});

test("a peer beyond a router is answered from the address of the kernel's route", async () => {
  const { server, client, probe } = await multiHomed();
  client.ip('address add 172.16.0.9/32 dev two');
  server.ip('route add default via 10.1.0.9');
  server.ip('route add 172.16.0.0/12 via 10.2.0.9');
  await eventually(() => probe('discover', '172.16.0.9', '255.255.255.255')).toBe('10.2.0.1 10.2.0.1:1719');
});
