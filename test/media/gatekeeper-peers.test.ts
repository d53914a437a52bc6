import { expect, test } from 'vitest';
import { putTraversal, takeTraversal } from '../../src/media/h245-values.js';
import { MediaProxy } from '../../src/media/proxy.js';
import { Lab } from '../support/lab.js';
import * as m from '../support/media.js';

/** A gatekeeper's relay without signalling, so that a test can say what each leg's peer is. */
async function relayOnly() {
  const lab = new Lab();
  const gk = await lab.start(m.PROXIED);
  const { config, host, relay } = gk.daemon.parts;
  const peer = (ip, mediaRole?) => ({ ip, mediaRole, localIp: '10.0.0.1', behindNat: false, isEndpoint: false });
  const pass = (calleeRole?) => {
    const peers = { caller: peer('10.1.0.1'), callee: peer('10.1.0.2', calleeRole) };
    const proxy = new MediaProxy({ number: 1, identity: { callId: 'one' } }, {}, peers, {
      config,
      host,
      relay,
      log: gk.log,
    });
    const open = async (sender, channel) => {
      await lab.finish(Promise.resolve(proxy.open(sender, channel, 'request')));
      return channel;
    };
    return { proxy, open };
  };
  return { lab, gk, pass };
}

test('a traversal server gets keep-alives with its number, of a type that the media does not use, until the call ends', async () => {
  const { lab, pass } = await relayOnly();
  const { proxy, open } = pass('server');
  const server = await m.mediaPorts(lab, '10.1.0.2');
  const channel = m.forward(1, m.H264, { session: 2, rtcp: server.at.rtcp, payloadType: 127 });
  putTraversal(channel, {
    keepAliveChannel: m.h245Address(server.at.rtp),
    keepAliveInterval: 10,
    multiplexID: 0x0a0b0c0d,
  });
  expect(takeTraversal(await open('callee', channel))).toBeUndefined();
  const ack = m.readH245(m.ack(1, { rtp: '10.1.0.1:5000' })).value;
  proxy.acknowledge('caller', ack);
  expect(takeTraversal(ack)).toEqual({ keepAlivePayloadType: 126 });

  await lab.advance(21_000);
  proxy.close();
  await lab.advance(60_000);
  const starts = ({ packets }) => packets.map(({ bytes }) => `${bytes.toString('hex', 0, 6)} ${bytes.length}`);
  expect([starts(server.rtp), starts(server.rtcp)]).toEqual([
    Array(4).fill('0a0b0c0d807e 16'),
    Array(4).fill('0a0b0c0d80c8 32'),
  ]);
});

test('a call may pass us twice, but its packets cannot be sent in a circle', async () => {
  const { lab, gk, pass } = await relayOnly();
  const [first, second] = [pass(), pass()];
  const [caller, callee] = [await m.udpPort(lab, '10.1.0.1:5000'), await m.udpPort(lab, '10.1.0.2:6000')];
  const receiveAt = (rtp) => m.reverse(1, m.G711, { rtp });
  await second.open('caller', await first.open('caller', receiveAt(caller.where)));
  await first.open('callee', await second.open('callee', receiveAt(callee.where)));
  await first.open('caller', receiveAt('10.0.0.1:1026'));
  await second.open('callee', receiveAt('10.0.0.1:1024'));
  await caller.send('there', '10.0.0.1:1024');
  await callee.send('back', '10.0.0.1:1026');
  expect([caller.take(), callee.take(), gk.daemon.parts.relay.counts.packets]).toEqual([['back'], ['there'], 4]);
});
