import { describe, expect, test } from 'vitest';
import { fromTransport } from '../../src/protocol/address.js';
import { TpktReader, tpktFrame } from '../../src/protocol/tpkt.js';
import { ROUTED, zone } from '../support/lab.js';
import * as m from '../support/media.js';
import { address, transport } from '../support/messages.js';

const RANGE = `${m.PROXIED}RTPPortRange=20000-20099\n`;
const ours = (port) => ({ rtp: `10.0.0.1:${port}`, rtcp: `10.0.0.1:${port + 1}` });

async function parties(text = RANGE) {
  const world = await zone(text);
  const caller = await m.mediaPorts(world.lab, world.jan.ip);
  return { ...world, caller, callee: await m.mediaPorts(world.lab, world.peter.ip, 6000) };
}

describe('RTP and RTCP pass both ways', () => {
  async function expectRelayed(call) {
    expect([call.caller.to, call.callee.to]).toEqual([ours(20000), ours(20000)]);
    expect([await m.talk(call), await m.talk(call, 'rtcp')]).toEqual([m.BOTH_HEARD, m.BOTH_HEARD]);
  }

  test('with fast start, whose offers that nobody takes give up their ports', async () => {
    const call = await parties();
    const { gk, jan, peter, caller, callee } = call;
    const video = m.offers({ rtp: `${jan.ip}:5002`, rtcp: `${jan.ip}:5003` }, m.H264, 2);
    const out = await jan.dial('801', { fastStart: [...m.offers(caller.at), ...video] });
    expect(m.relayPorts(gk)).toHaveLength(4);
    for (const name of ['Alerting', 'Connect']) await peter.leg.send(name, { fastStart: m.answers(callee.at) });
    [caller.to, callee.to] = [out.last, peter.leg.setup].map(m.fastStartTarget);
    await expectRelayed(call);
    expect(m.relayPorts(gk)).toEqual([20000, 20001]);
  });

  test('with fast start, at the port of the codec that was chosen', async () => {
    const call = await parties();
    const { jan, peter, caller, callee } = call;
    const unused = m.offers({ rtp: `${jan.ip}:4000`, rtcp: `${jan.ip}:4001` }, m.G729);
    const out = await jan.dial('801', { fastStart: [...unused, ...m.offers(caller.at)] });
    await peter.leg.send('Connect', { fastStart: m.answers(callee.at) });
    [caller.to, callee.to] = [out.last, peter.leg.setup].map(m.fastStartTarget);
    await expectRelayed(call);
  });

  test('with tunnelled H.245, after an offer with port 0', async () => {
    const call = await m.mediaCall(RANGE, {
      setup: { fastStart: m.offers({ rtp: '10.1.0.1:0', rtcp: '10.1.0.1:0' }) },
    });
    await m.openBothWays(call);
    expect([await m.talk(call), m.relayPorts(call.gk).length]).toEqual([m.BOTH_HEARD, 2]);
  });

  test('with parallel H.245', async () => {
    const call = await parties();
    const { jan, peter, caller, callee } = call;
    caller.leg = await jan.dial('801', { parallelH245Control: [m.olc(1, m.G711, { rtcp: caller.at.rtcp })] });
    callee.leg = peter.leg;
    expect(m.addressesIn(m.readH245(peter.leg.setup.body.parallelH245Control[0]).value).rtcp).toBe(ours(20000).rtcp);
    await m.tunnel(peter.leg, [m.ack(1, callee.at)], 'Connect');
    caller.to = m.addressesIn(m.lastH245(caller.leg).value);
    callee.to = await m.openChannel(callee, caller);
    await expectRelayed(call);
  });

  test('with a separate H.245 connection', async () => {
    const call = await parties();
    const { lab, jan, peter, caller, callee } = call;
    const attach = (party) => (stream) => {
      const reader = new TpktReader();
      party.control = stream;
      stream.attach({
        data: (chunk) => reader.push(chunk, (frame) => (party.to = m.addressesIn(m.readH245(frame).value))),
        closed: () => undefined,
      });
    };
    await lab.socketsFor([`${peter.ip}/32`]).listen({ ip: peter.ip, port: 5555 }, attach(callee));
    const out = await jan.dial('801');
    await peter.leg.send('Connect', { h245Address: transport(`${peter.ip}:5555`) });
    lab.socketsFor([`${jan.ip}/32`]).connect(fromTransport(out.last.body.h245Address), undefined, attach(caller));
    for (const message of [({ rtcp }) => m.olc(1, m.G711, { rtcp }), (at) => m.ack(1, at)]) {
      await lab.settle();
      for (const party of [caller, callee]) party.control.write(tpktFrame(message(party.at)));
    }
    await lab.settle();
    await expectRelayed(call);
  });

  test('between IPv4 and IPv6, unless AutoProxyIPv4ToIPv6Calls is off', async () => {
    const across = async (lines) => {
      const call = await zone(`${ROUTED}${lines}`, { subnets: ['10.0.0.1/8', 'fd00::1/64'], main: 'EnableIPv6=1' });
      const { lab, gk, jan } = call;
      const six = await lab.peer({ ras: address('[fd00::1]:1719') }, ['six'], { ip: 'fd00::6' });
      await six.register();
      const caller = { leg: await jan.dial('six'), ...(await m.mediaPorts(lab, jan.ip)) };
      const callee = { leg: six.leg, ...(await m.mediaPorts(lab, six.ip)) };
      await m.openBothWays({ caller, callee });
      return { gk, caller, callee };
    };
    const call = await across('');
    expect([call.caller.to.rtp, call.callee.to.rtp]).toEqual(['10.0.0.1:1024', '[fd00::1]:1026']);
    expect(await m.talk(call)).toEqual(m.BOTH_HEARD);
    expect((await across('AutoProxyIPv4ToIPv6Calls=0')).caller.to.rtp).toBe('[fd00::6]:5000');
  });
});

describe('sessions', () => {
  /** The same legs, with other media ports. */
  const beside = async ({ lab, jan, peter, caller, callee }, offset) => ({
    caller: { leg: caller.leg, ...(await m.mediaPorts(lab, jan.ip, 5000 + offset)) },
    callee: { leg: callee.leg, ...(await m.mediaPorts(lab, peter.ip, 6000 + offset)) },
  });

  test('audio, video, slides and camera control each keep to their own', async () => {
    const call = await m.mediaCall(RANGE);
    const sessions = [];
    for (const [index, [type, session, assigned]] of [
      [m.G711, 1, 1],
      [m.H264, 2, 2],
      [m.SLIDES, 0, 32],
      [m.H224, 0, 3],
    ].entries()) {
      const pair = await beside(call, 2 + 2 * index);
      pair.caller.to = await m.openChannel(pair.caller, pair.callee, { number: index + 1, type, session, assigned });
      pair.callee.to = await m.openChannel(pair.callee, pair.caller, { number: index + 1, type, session: assigned });
      sessions.push(pair);
    }
    expect(sessions.map(({ callee }) => callee.to)).toEqual([20000, 20002, 20004, 20006].map(ours));
    for (const pair of sessions) expect(await m.talk(pair)).toEqual(m.BOTH_HEARD);
  });

  test('a second video that asks for a number is not taken for the main one', async () => {
    const call = await m.mediaCall(RANGE);
    await m.openBothWays(call, { type: m.H264, session: 2 });
    const { caller, callee } = await beside(call, 2);
    expect(await m.openChannel(caller, callee, { number: 2, type: m.H264, session: 0, assigned: 5 })).toEqual(
      ours(20002),
    );
  });

  test.each([
    ['slides', m.SLIDES, [32, 33]],
    ['camera control', m.H224, [3, 3]],
  ])('%s that start again keep their ports, under the number that the master gives now', async (_name, type, ids) => {
    const { gk, caller, callee } = await m.mediaCall(RANGE);
    for (const assigned of ids) {
      await m.openChannel(caller, callee, { type, session: 0, assigned });
      await m.tunnel(caller.leg, [m.closeChannel(1)]);
    }
    expect(await m.openChannel(callee, caller, { type, session: ids[1] })).toEqual(ours(20000));
    expect(m.relayPorts(gk)).toHaveLength(2);
  });

  test('T.38 needs no RTCP, and is given none', async () => {
    const call = await m.mediaCall(RANGE);
    for (const party of [call.caller, call.callee]) party.at.rtcp = undefined;
    await m.openBothWays(call, { type: m.fax('udp'), session: 3 });
    expect([call.caller.to, await m.talk(call)]).toEqual([{ rtp: '10.0.0.1:20000' }, m.BOTH_HEARD]);
  });

  test("a late ack does not give the endpoint's address away", async () => {
    const { caller, callee } = await m.mediaCall(RANGE);
    await m.tunnel(callee.leg, [m.ack(7, callee.at)]);
    expect(m.addressesIn(m.lastH245(caller.leg).value)).toEqual({});
  });

  test.each([
    ['', '10.0.0.1:20000'],
    ['RemoveMCInFastStartTransmitOffer=1', undefined],
  ])('an offer to send that names an RTP address, with "%s"', async (line, rtp) => {
    const setup = { fastStart: m.fastStart(m.forward(1, m.G711, { rtp: '10.1.0.1:5000', rtcp: '10.1.0.1:5001' })) };
    const { callee } = await m.mediaCall(`${RANGE}${line}`, { setup });
    expect(m.readFastStart(callee.leg.setup).map(m.addressesIn)).toEqual([{ rtp, rtcp: '10.0.0.1:20001' }]);
  });
});

describe('data over TCP', () => {
  const stack = (where) => ({
    separateStack: {
      networkAddress: { kind: 'localAreaAddress', value: m.h245Address(where) },
      associateConference: false,
    },
  });
  const given = ({ value }) => m.h245Text(value.separateStack?.networkAddress.value) ?? m.addressesIn(value).rtp;

  test.each([
    ['T.120', m.T120, (where) => m.ack(1, {}, stack(where))],
    ['T.38', m.fax('tcp'), (rtp) => m.ack(1, { rtp })],
  ])('%s passes through T120PortRange, for the other side alone, and ends with the call', async (_name, type, ack) => {
    const { lab, gk, jan, peter, caller, callee } = await m.mediaCall(`${RANGE}T120PortRange=31000-31009`);
    const heard = [];
    const greet = (name) => (stream) => {
      stream.attach({ data: (chunk) => heard.push(`${name} hears ${chunk}`), closed: () => undefined });
      stream.write(Buffer.from(name));
    };
    await lab.socketsFor([`${peter.ip}/32`]).listen({ ip: peter.ip, port: 1503 }, greet('peter'));
    await m.tunnel(caller.leg, [m.olc(1, type, { session: 3 })]);
    await m.tunnel(callee.leg, [ack(`${peter.ip}:1503`)]);
    expect(given(m.lastH245(caller.leg))).toBe('10.0.0.1:31000');
    for (const [ip, name] of [
      ['10.6.6.6', 'a stranger'],
      [jan.ip, 'jan'],
    ])
      lab.socketsFor([`${ip}/32`]).connect(address('10.0.0.1:31000'), undefined, greet(name));
    await lab.settle();
    expect([heard.sort(), m.relayPorts(gk)]).toEqual([['jan hears peter', 'peter hears jan'], []]);
    await caller.leg.release();
    expect([lab.network.streams.size, lab.network.listeners.has('10.0.0.1:31000')]).toEqual([0, false]);
  });

  test.each(['127.0.0.1:5432', '10.0.0.1:7000', '10.0.0.1:22'])('no way is opened to %s', async (where) => {
    const { caller, callee } = await m.mediaCall(RANGE);
    await m.tunnel(caller.leg, [m.olc(1, m.T120, { session: 3 }, stack(where))]);
    expect(m.lastH245(callee.leg)).toMatchObject({ kind: 'openLogicalChannel' });
    expect(given(m.lastH245(callee.leg))).toBeUndefined();
  });

  test('a full T120PortRange fails the call', async () => {
    const { lab, gk, jan, caller } = await m.mediaCall(`${RANGE}T120PortRange=31000-31000`);
    await lab.socketsFor(['10.0.0.1/8']).listen(address('10.0.0.1:31000'), () => undefined);
    await m.tunnel(caller.leg, [m.olc(1, m.T120, { session: 3 }, stack(`${jan.ip}:1503`))]);
    expect(caller.leg.last.name).toBe('ReleaseComplete');
    expect(gk.log.lines.join('\n')).toMatch(/call 1 fails: cannot listen .*T120PortRange/);
  });
});

describe('EnableRTPMute', () => {
  const STAR = m.h245('indication', 'userInput', { kind: 'alphanumeric', value: '*' });
  const STAR_TONE = m.h245('indication', 'userInput', { kind: 'signal', value: { signalType: '*' } });

  test('only the side that muted unmutes, and RTCP goes on', async () => {
    const call = await m.mediaCall(`${RANGE}EnableRTPMute=1`);
    await m.openBothWays(call);
    await m.tunnel(call.caller.leg, [STAR]);
    await m.tunnel(call.callee.leg, [STAR]);
    expect([await m.talk(call), await m.talk(call, 'rtcp')]).toEqual([[[], []], m.BOTH_HEARD]);
    await m.tunnel(call.caller.leg, [STAR_TONE]);
    expect(await m.talk(call)).toEqual(m.BOTH_HEARD);
  });

  test("a new video is muted too, but not a fax in the audio's session", async () => {
    const call = await m.mediaCall(`${RANGE}EnableRTPMute=1`);
    await m.openBothWays(call);
    await m.tunnel(call.caller.leg, [STAR]);
    await m.openBothWays(call, { number: 2, type: m.H264, session: 2 });
    expect(await m.talk(call)).toEqual([[], []]);
    for (const { leg } of [call.caller, call.callee]) await m.tunnel(leg, [m.closeChannel(1)]);
    await m.openBothWays(call, { type: m.fax('udp') });
    expect(await m.talk(call)).toEqual(m.BOTH_HEARD);
  });

  test('is off by default', async () => {
    const call = await m.mediaCall(RANGE);
    await m.openBothWays(call);
    await m.tunnel(call.caller.leg, [STAR]);
    expect(await m.talk(call)).toEqual(m.BOTH_HEARD);
  });
});
