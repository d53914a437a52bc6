import { describe, expect, test } from 'vitest';
import { ROUTED } from '../support/lab.js';
import * as m from '../support/media.js';
import { transport } from '../support/messages.js';

async function talking(text?, options?) {
  const call = await m.mediaCall(text, options);
  await m.openBothWays(call);
  return call;
}

/** As a phone does, for 600 ms. */
async function stream({ lab }, port, to) {
  for (let packet = 0; packet < 12; packet++) {
    await port.send('streamed', to);
    await lab.clock.advance(50, () => undefined);
  }
}

describe('a stranger', () => {
  test('neither enters nor redirects a stream, even if it is first', async () => {
    const call = await talking();
    const { lab, gk, caller, callee } = call;
    const stranger = await m.mediaPorts(lab, '10.6.6.6');
    await stream(call, stranger.rtp, caller.to.rtp);
    await stranger.rtcp.send('report', caller.to.rtcp);
    expect([await m.talk(call), await m.talk(call, 'rtcp')]).toEqual([m.BOTH_HEARD, m.BOTH_HEARD]);
    expect([stranger.rtp.take(), stranger.rtcp.take(), callee.rtp.take()]).toEqual([[], [], []]);
    expect(gk.daemon.parts.relay.counts).toMatchObject({ strangers: 13, packets: 4 });
    expect(gk.log.lines.filter((line) => line.includes('10.6.6.6'))).toEqual([
      'call 1: audio from 10.6.6.6:5000 is dropped: neither side has signalled that address',
    ]);
  });

  test("on the endpoint's own host is kept out once that has been heard", async () => {
    const call = await talking();
    await m.talk(call);
    await stream(call, await m.udpPort(call.lab, '10.1.0.1:7777'), call.caller.to.rtp);
    expect(await m.talk(call)).toEqual(m.BOTH_HEARD);
  });
});

describe('an endpoint that sends from another port than it listens on', () => {
  test('is let in after a probation, and still gets its media where it asked', async () => {
    const call = await talking();
    const { lab, caller, callee } = call;
    const sender = await m.mediaPorts(lab, '10.1.0.1', 7000);
    await sender.rtcp.send('too early', caller.to.rtcp);
    await stream(call, sender.rtp, caller.to.rtp);
    await sender.rtcp.send('report', caller.to.rtcp);
    await callee.rtp.send('back', callee.to.rtp);
    expect([callee.rtp.take().length, callee.rtcp.take()]).toEqual([3, ['report']]);
    expect([caller.rtp.take(), sender.rtp.take()]).toEqual([['back'], []]);
  });

  test('is not let in by a burst, and gives way to the signalled port', async () => {
    const call = await talking();
    const other = await m.udpPort(call.lab, '10.1.0.1:7000');
    for (let packet = 0; packet < 20; packet++) await other.send('burst', call.caller.to.rtp);
    expect(call.callee.rtp.take()).toEqual([]);
    await stream(call, other, call.caller.to.rtp);
    await m.talk(call);
    await stream(call, other, call.caller.to.rtp);
    expect(await m.talk(call)).toEqual(m.BOTH_HEARD);
  });
});

describe('behind a NAT', () => {
  const { NAT } = m;

  /** The caller signals private addresses, and its packets come from the NAT's port 5000. */
  async function hiddenCall(lines = '') {
    const jan = { ip: NAT, rrq: { callSignalAddress: [transport('192.168.0.5:1720')] } };
    const call = await m.mediaCall(`${ROUTED}SupportNATedEndpoints=1\n[Proxy]\n${lines}`, { jan });
    call.caller.at = { rtp: '192.168.0.5:4000', rtcp: '192.168.0.5:4001' };
    return { ...call, other: await m.udpPort(call.lab, `${NAT}:7777`) };
  }

  test("the port is learnt once, and only from the NAT's address", async () => {
    const call = await hiddenCall();
    await m.openBothWays(call);
    await (await m.udpPort(call.lab, '203.0.113.66:5000')).send('first', call.caller.to.rtp);
    expect([await m.talk(call), await m.talk(call, 'rtcp')]).toEqual([m.BOTH_HEARD, m.BOTH_HEARD]);
    await stream(call, call.other, call.caller.to.rtp);
    expect([await m.talk(call), call.other.take()]).toEqual([m.BOTH_HEARD, []]);
  });

  test('an address that is signalled later does not open it to learning again', async () => {
    const call = await hiddenCall();
    const { caller, callee, other } = call;
    caller.to = await m.openChannel(caller, callee);
    await caller.rtp.send('hello', caller.to.rtp);
    callee.to = await m.openChannel(callee, caller);
    await other.send('me instead', caller.to.rtp);
    await callee.rtp.send('back', callee.to.rtp);
    expect([callee.rtp.take(), caller.rtp.take(), other.take()]).toEqual([['hello'], ['back'], []]);
  });

  test('a channel that reopens has the port learnt again, and meanwhile keeps the old one', async () => {
    const call = await hiddenCall();
    const { caller, callee, other } = call;
    await m.openBothWays(call);
    await m.talk(call);
    await m.tunnel(caller.leg, [m.closeChannel(1)]);
    await m.openChannel(caller, callee);
    await callee.rtp.send('old', callee.to.rtp);
    await other.send('moved', caller.to.rtp);
    await callee.rtp.send('new', callee.to.rtp);
    expect([caller.rtp.take(), other.take(), callee.rtp.take()]).toEqual([['old'], ['new'], ['moved']]);
  });

  test.each([
    ['', []],
    ['SearchBothSidesOnCLC=1', ['moved']],
  ])('with "%s", closing the other side\'s channel lets in %j', async (line, heard) => {
    const call = await hiddenCall(line);
    const { caller, callee, other } = call;
    caller.to = await m.openChannel(caller, callee);
    await caller.rtp.send('hello', caller.to.rtp);
    await m.tunnel(callee.leg, [m.closeChannel(1)]);
    await m.openChannel(caller, callee, { number: 2 });
    await other.send('moved', caller.to.rtp);
    expect(callee.rtp.take()).toEqual(['hello', ...heard]);
  });

  test("ProxyForNAT=0 gives the other side the NAT's address", async () => {
    const call = await hiddenCall('ProxyForNAT=0');
    await m.openBothWays(call);
    expect([call.callee.to, call.caller.to]).toEqual([{ rtp: `${NAT}:4000`, rtcp: `${NAT}:4001` }, call.callee.at]);
  });
});

describe('media whose target is not known yet', () => {
  test.each([
    ['is held', '', 0, ['early']],
    ['is not held for over a second', '', 1100, []],
    ['is dropped with DisableRTPQueueing', 'DisableRTPQueueing=1', 0, []],
  ])('%s', async (_name, line, waitMs, heard) => {
    const { lab, gk, caller, callee } = await m.mediaCall(`${m.PROXIED}${line}`);
    const { rtp } = await m.openChannel(caller, callee);
    await callee.rtp.send('early', rtp);
    await lab.advance(waitMs);
    await m.openChannel(callee, caller);
    expect([caller.rtp.take(), callee.rtp.take()]).toEqual([heard, []]);
    expect(gk.daemon.parts.relay.counts.undeliverable).toBe(1 - heard.length);
  });
});

describe('no media is sent', () => {
  async function destinations(call, rtp) {
    const sentTo = [];
    call.callee.at = { rtp };
    await m.openBothWays(call);
    call.lab.network.loses = (_bytes, from, to) => from.ip === '10.0.0.1' && sentTo.push(`${to.ip}:${to.port}`) > 0;
    await call.caller.rtp.send('hello', call.caller.to.rtp);
    return sentTo;
  }

  test.each([
    ['loopback', '127.0.0.1:53'],
    ['our RAS port', '10.0.0.1:1719'],
    ['another service of this host', '10.0.0.1:161'],
    ['the port that it came to', '10.0.0.1:1024'],
    ['a multicast group', '224.0.1.41:1718'],
    ['no address', '0.0.0.0:6000'],
    ['the other address family', '[fd00::6]:6000'],
  ])('to %s', async (_name, rtp) => {
    expect(await destinations(await m.mediaCall(), rtp)).toEqual([]);
  });

  test("to another call's port", async () => {
    const call = await m.mediaCall();
    const { peter } = call;
    await call.jan.dial('801', { fastStart: m.offers(call.caller.at) });
    expect(await destinations(call, m.fastStartTarget(peter.leg.setup).rtp)).toEqual([]);
    expect(call.gk.log.lines).toContain('call 1: the callee may not have media sent to 10.0.0.1:1024');
  });

  test('into an internal network for a peer outside, though a gateway may name another host', async () => {
    const outside = () => m.mediaCall(m.PROXIED, { peter: { ip: '203.0.113.2' } });
    expect(await destinations(await outside(), '10.1.9.9:161')).toEqual([]);
    expect(await destinations(await outside(), '203.0.113.3:6000')).toEqual(['203.0.113.3:6000']);
    expect(await destinations(await m.mediaCall(), '10.1.9.9:6000')).toEqual(['10.1.9.9:6000']);
  });
});

test.each([
  ['once all channels are closed, music on hold may come from the host of the next', true, ['music']],
  ['while one is open, an RTCP address on another host does not move the RTP', false, ['speech']],
])('%s', async (_name, closesBoth, heard) => {
  const call = await m.mediaCall();
  const { lab, caller, callee } = call;
  const server = await m.mediaPorts(lab, '10.1.0.99', 7000);
  await m.openBothWays(call);
  for (const { leg } of closesBoth ? [callee, caller] : [callee]) await m.tunnel(leg, [m.closeChannel(1)]);
  const to = await m.openChannel({ leg: callee.leg, at: server.at }, caller, { number: 2 });
  await server.rtp.send('music', to.rtp);
  await callee.rtp.send('speech', to.rtp);
  expect(caller.rtp.take()).toEqual(heard);
});
