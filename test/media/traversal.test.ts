import { describe, expect, test } from 'vitest';
import { putTraversal, takeTraversal } from '../../src/media/h245-values.js';
import { loneSenderReport } from '../../src/protocol/rtcp.js';
import { Lab, ROUTED } from '../support/lab.js';
import * as m from '../support/media.js';

const SERVER = `${ROUTED}EnableH46018=1\n[Proxy]\nRTPPortRange=20000-20099\n`;
const MULTIPLEXING = `${SERVER}RTPMultiplexing=1\nRTPMultiplexPort=4000\nRTCPMultiplexPort=4001\n`;
const KEEP_ALIVE = m.rtpPacket('', 126);

function traversal(parameters) {
  const holder = {};
  putTraversal(holder, parameters);
  return holder;
}

/** A channel from the callee to the client. Resolves to the parameters that the client is given. */
async function openToClient({ caller, callee }, { number = 1, type = m.G711, session = 1, answer = {} } = {}) {
  await m.tunnel(callee.leg, [m.olc(number, type, { session, rtcp: callee.at.rtcp })]);
  const { value } = m.lastH245(caller.leg);
  const parameters = traversal({ keepAlivePayloadType: 126, ...answer });
  await m.tunnel(caller.leg, [m.ack(number, { ...caller.at, session: session || 32 }, parameters)]);
  callee.to = m.addressesIn(m.lastH245(callee.leg).value);
  const given = takeTraversal(value);
  return { ...given, rtp: m.h245Text(given.keepAliveChannel), rtcp: m.addressesIn(value).rtcp };
}

describe('a client that only receives', () => {
  test.each([
    ['audio', {}],
    ['slides', { type: m.SLIDES, session: 0 }],
  ])('gets %s by its keep-alives, of which the plain side sees nothing', async (_name, channel) => {
    const call = await m.clientCall(`[RoutedMode]\nH46018KeepAliveInterval=25\n${SERVER}`);
    const { caller, callee } = call;
    const given = await openToClient(call, channel);
    expect(given).toMatchObject({ rtp: '10.0.0.1:20000', rtcp: '10.0.0.1:20001', keepAliveInterval: 25 });
    await callee.rtp.send('held', callee.to.rtp);
    await caller.rtp.send(KEEP_ALIVE, given.rtp);
    await caller.rtp.send(m.rtpPacket('pad!', 126), given.rtp);
    await caller.rtcp.send(loneSenderReport(), given.rtcp);
    await callee.rtcp.send('report', callee.to.rtcp);
    expect([caller.rtp.take(), caller.rtcp.take()]).toEqual([['held'], ['report']]);
    expect([callee.rtp.take(), callee.rtcp.take(), m.lastH245(callee.leg).value.genericInformation]).toEqual([
      [],
      [],
      undefined,
    ]);
    expect(callee.leg.setup.body.supportedFeatures).toBeUndefined();
  });

  test("keeps its stream when its keep-alive overtakes its ack, and a neighbour's follows", async () => {
    const { lab, caller, callee } = await m.clientCall(SERVER);
    const neighbour = await m.udpPort(lab, `${m.NAT}:7777`);
    await m.tunnel(callee.leg, [m.olc(1, m.G711, { rtcp: callee.at.rtcp })]);
    await caller.rtp.send(KEEP_ALIVE, '10.0.0.1:20000');
    await m.tunnel(caller.leg, [m.ack(1, caller.at)]);
    await neighbour.send(KEEP_ALIVE, '10.0.0.1:20000');
    await callee.rtp.send('private', '10.0.0.1:20000');
    expect([caller.rtp.take(), neighbour.take()]).toEqual([['private'], []]);
  });
});

test.each([126, 8])(
  'a client without keep-alives is learnt from its media, though it announces type %i',
  async (type) => {
    const call = await m.clientCall(SERVER);
    await openToClient(call, { answer: { keepAlivePayloadType: type } });
    call.caller.to = await m.openChannel(call.caller, call.callee);
    expect(await m.talk(call)).toEqual(m.BOTH_HEARD);
  },
);

describe('multiplexing', () => {
  const numbered = (id, packet) => Buffer.concat([Buffer.from(id.toString(16).padStart(8, '0'), 'hex'), packet]);

  test('takes all sessions on two ports, by numbers that only the client can use', async () => {
    const call = await m.clientCall(MULTIPLEXING, { multiplexes: true });
    const { lab, caller, callee } = call;
    const stranger = await m.udpPort(lab, '203.0.113.66:5000');
    for (const channel of [{}, { number: 2, type: m.SLIDES, session: 0 }]) {
      const given = await openToClient(call, channel);
      expect([given.rtp, m.h245Text(given.multiplexedMediaControlChannel)]).toEqual(['10.0.0.1:4000', '10.0.0.1:4001']);
      await stranger.send(numbered(given.multiplexID, m.rtpPacket('stranger')), given.rtp);
      for (const packet of [Buffer.alloc(3), m.rtpPacket('no number'), numbered(given.multiplexID, KEEP_ALIVE)])
        await caller.rtp.send(packet, given.rtp);
      await callee.rtp.send('down', callee.to.rtp);
      expect([caller.rtp.take(), stranger.take(), callee.rtp.take()]).toEqual([['down'], [], []]);
    }
    expect(m.relayPorts(call.gk)).toEqual([4000, 4001, 20000, 20001, 20002, 20003]);
    await caller.leg.release();
    expect(m.relayPorts(call.gk)).toEqual([4000, 4001]);
  });

  test('takes the number off for the plain side, and adds the one that the client asks for', async () => {
    const call = await m.clientCall(MULTIPLEXING, { multiplexes: true });
    const { caller, callee } = call;
    const given = await openToClient(call, { answer: { multiplexID: 77 } });
    await m.openChannel(caller, callee);
    expect(takeTraversal(m.lastH245(caller.leg).value).multiplexID).toBe(given.multiplexID);
    await caller.rtp.send(numbered(given.multiplexID, m.rtpPacket('up')), given.rtp);
    await callee.rtp.send('down', callee.to.rtp);
    expect([callee.rtp.packets, caller.rtp.packets]).toEqual([
      [{ bytes: m.rtpPacket('up'), from: '10.0.0.1:20000' }],
      [{ bytes: numbered(77, m.rtpPacket('down')), from: '10.0.0.1:4000' }],
    ]);
  });

  test.each([
    ['the client cannot', MULTIPLEXING, false, false],
    ['it is off', SERVER, true, false],
    ['its port is taken', MULTIPLEXING, true, true],
  ])('is not asked for if %s', async (_name, text, multiplexes, isTaken) => {
    const lab = new Lab();
    if (isTaken) await m.udpPort(lab, '10.0.0.1:4001');
    const given = await openToClient(await m.clientCall(text, { multiplexes, lab }));
    expect([given.rtp, given.multiplexID]).toEqual(['10.0.0.1:20000', undefined]);
  });
});
