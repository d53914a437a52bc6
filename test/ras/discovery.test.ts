import { expect, test } from 'vitest';
import { Lab, zone } from '../support/lab.js';
import { address, addressText, transport, verdict } from '../support/messages.js';

test('a GRQ is confirmed with our name and the address that it came to', async () => {
  const { jan } = await zone('', { name: 'Zone1' });
  const { value } = await jan.discover();
  expect([value.gatekeeperIdentifier, addressText(value.rasAddress)]).toEqual(['Zone1', '10.0.0.1:1719']);
});

test('a GRQ for another gatekeeper gets no answer, and a trailing NUL does not make it another', async () => {
  const { jan } = await zone();
  expect(await jan.discover({ gatekeeperIdentifier: 'Other' })).toBeUndefined();
  expect(verdict(await jan.discover({ gatekeeperIdentifier: 'GK\0' }))).toBe('GCF');
});

test("the reply goes to the RAS port that the GRQ names, but never to another host's", async () => {
  const { gk, jan, peter } = await zone();
  const otherPort = await gk.stranger([], { ip: jan.ip, rasPort: 2000, signalPort: 2001 });
  expect(await jan.discover({ rasAddress: transport(otherPort.socket.local) })).toBeUndefined();
  expect(otherPort.got('gatekeeperConfirm')).toHaveLength(1);
  expect(verdict(await jan.discover({ rasAddress: transport(peter.socket.local) }))).toBe('GCF');
  expect(peter.got('gatekeeperConfirm')).toEqual([]);
});

test.each(['224.0.1.41:1718', '255.255.255.255:1719', '192.168.1.255:1719'])(
  'a GRQ to %s is answered from the address that faces its sender',
  async (target) => {
    const lab = new Lab();
    const gk = await lab.start('', { subnets: ['10.0.0.1/8', '192.168.1.1/24'] });
    const endpoint = await gk.stranger('jan', { ip: '192.168.1.9' });
    endpoint.send('gatekeeperRequest', endpoint.grq(), address(target));
    endpoint.send('registrationRequest', endpoint.rrq(), address(target));
    await lab.settle();
    expect(endpoint.inbox.map((reply) => [verdict(reply), reply.from, addressText(reply.value.rasAddress)])).toEqual([
      ['GCF', '192.168.1.1:1719', '192.168.1.1:1719'],
    ]);
  },
);

test('the discovery listeners can be turned off, and moved', async () => {
  const lab = new Lab();
  const gk = await lab.start(
    '[Gatekeeper::Main]\nUseBroadcastListener=0\nMulticastGroup=239.1.1.1\nMulticastPort=1800',
  );
  expect([...lab.network.datagramSockets.keys()]).toEqual(['10.0.0.1:1719', '239.1.1.1:1800']);
  await gk.reload('[Gatekeeper::Main]\nUseBroadcastListener=0\nUseMulticastListener=0');
  expect([...lab.network.datagramSockets.keys()]).toEqual(['10.0.0.1:1719']);
});

test('a request that we do not know gets an XRS; garbage and replies get nothing', async () => {
  const { jan } = await zone();
  const reply = await jan.ask('serviceControlIndication', { serviceControl: [] });
  expect([verdict(reply), reply.value.messageNotUnderstood]).toEqual(['XRS', jan.lastBytes]);
  jan.inbox.length = 0;
  await jan.ask('unknownMessageResponse', {});
  await jan.ask('disengageConfirm', {});
  await jan.sendBytes(Buffer.from([0x0e, 0xff]));
  expect(jan.inbox).toEqual([]);
});

test('no truncation or corruption of a request is a fault of ours', async () => {
  const { gk, lab, jan, peter } = await zone('[RoutedMode]\nGKRouted=1\n[RasSrv::LRQFeatures]\nAcceptNonNeighborLRQ=1');
  const mallory = await gk.endpoint('mallory');
  const requests = {
    registrationRequest: mallory.rrq(),
    admissionRequest: mallory.arq('801'),
    locationRequest: mallory.lrq('801'),
    gatekeeperRequest: mallory.grq(),
  };
  for (const [kind, fields] of Object.entries(requests)) {
    mallory.send(kind, fields);
    const whole = mallory.lastBytes;
    for (let bit = 0; bit < 8 * whole.length; bit++) {
      const broken = Buffer.from(whole);
      broken[bit >> 3] ^= 1 << (bit & 7);
      mallory.socket.send(broken, gk.ras);
      mallory.socket.send(whole.subarray(0, bit >> 3), gk.ras);
    }
  }
  await lab.settle();
  expect([verdict(await jan.keepAlive()), verdict(await peter.keepAlive())]).toEqual(['RCF', 'RCF']);
});
