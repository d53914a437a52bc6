import { expect, test } from 'vitest';
import { Lab, ROUTED } from '../support/lab.js';
import { addressText, transport } from '../support/messages.js';

const [OUTSIDE, EXTERNAL] = ['203.0.113.7', '198.51.100.5'];

/** The addresses of ours in a GCF and an RCF, without their ports. */
async function toldTo(gk, ip) {
  const endpoint = await gk.stranger(ip, { ip });
  const told = [(await endpoint.discover()).value.rasAddress, (await endpoint.register()).value.callSignalAddress[0]];
  return [...new Set(told.map((one) => addressText(one).split(':')[0]))].join();
}

test.each([
  ['', { [OUTSIDE]: EXTERNAL, '10.1.0.9': '10.0.0.1', '192.168.7.7': EXTERNAL }],
  ['[Proxy]\nInternalNetwork=192.168.0.0/16', { '10.1.0.9': EXTERNAL, '192.168.7.7': '10.0.0.1' }],
])('ExternalIP is for those outside the internal networks, with %j', async (text, expected) => {
  const gk = await new Lab().start(ROUTED + text, { main: `ExternalIP=${EXTERNAL}` });
  for (const [ip, ours] of Object.entries(expected)) expect([ip, await toldTo(gk, ip)]).toEqual([ip, ours]);
});

test.each([
  ['1', '198.51.100.6'],
  ['0', EXTERNAL],
])('with ExternalIsDynamic=%s, a name that has moved gives %s, also to the parent', async (isDynamic, expected) => {
  const lab = new Lab();
  const hosts = new Map([['gk.example.com', [EXTERNAL]]]);
  const parent = await lab.peer(undefined, [], { ip: OUTSIDE });
  const main = `ExternalIP=gk.example.com\nExternalIsDynamic=${isDynamic}`;
  const gk = await lab.start(`${ROUTED}[Endpoint]\nGatekeeper=${OUTSIDE}`, { hosts, main });
  expect(await toldTo(gk, '203.0.113.8')).toBe(EXTERNAL);
  hosts.set('gk.example.com', ['198.51.100.6']);
  await lab.advance(10_000);
  expect(await toldTo(gk, '203.0.113.9')).toBe(expected);
  expect(addressText(parent.got('gatekeeperRequest').at(-1).rasAddress)).toBe(`${expected}:1719`);
});

test('a name that does not resolve is a warning, and is tried until it does', async () => {
  const [lab, hosts] = [new Lab(), new Map()];
  const gk = await lab.finish(lab.start(ROUTED, { hosts, main: 'ExternalIP=gk.example.com' }), true);
  expect(gk.log.lines).toContainEqual(expect.stringContaining('gk.example.com does not resolve'));
  hosts.set('gk.example.com', [EXTERNAL]);
  await lab.advance(20_000);
  expect(await toldTo(gk, OUTSIDE)).toBe(EXTERNAL);
});

test('our public address in a destination means us, and is never dialled', async () => {
  const gk = await new Lab().start(`${ROUTED}AcceptUnregisteredCalls=1`, { main: `ExternalIP=${EXTERNAL}` });
  const [jan, caller] = [await gk.endpoint('jan'), await gk.stranger('caller', { ip: OUTSIDE })];
  const loop = await gk.stranger([], { ip: EXTERNAL, signalPort: 1721 });
  const ours = { destCallSignalAddress: transport(`${EXTERNAL}:1721`) };
  await caller.dial('jan', ours);
  await caller.dial({ kind: 'h323_ID', value: `jan@${EXTERNAL}` });
  expect((await caller.dial(undefined, ours)).names).toEqual(['ReleaseComplete']);
  expect([jan.legs.length, loop.legs.length]).toEqual([2, 0]);
});

test.each([
  ['', '10.0.0.1'],
  ['Bind=172.16.0.1', '172.16.0.1'],
  ['NetworkInterfaces=172.16.0.1/0', '172.16.0.1'],
  ['Bind=172.16.0.1\nNetworkInterfaces=192.168.0.1/0', '172.16.0.1'],
])('with %j, a peer beyond the default route is called from %s', async (main, expected) => {
  const subnets = ['10.0.0.1/8', '172.16.0.1/24', '192.168.0.1/24'];
  const gk = await new Lab().start(`${ROUTED}[RasSrv::PermanentEndpoints]\n${OUTSIDE}=far`, { subnets, main });
  const far = await gk.stranger([], { ip: OUTSIDE });
  await (await gk.endpoint('jan')).dial('far');
  expect([far.leg.stream.remote.ip, addressText(far.leg.setup.body.sourceCallSignalAddress)]).toEqual([
    expected,
    `${expected}:1721`,
  ]);
});
