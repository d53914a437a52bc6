import { describe, expect, test } from 'vitest';
import { tpktFrame } from '../../src/protocol/tpkt.js';
import { diagnose, zone } from '../support/lab.js';
import * as m from '../support/media.js';
import { newCall } from '../support/messages.js';

const inRange = (range) => `${m.PROXIED}RTPPortRange=${range}\n`;
const OFFER = { fastStart: m.offers({ rtp: '10.1.0.1:5000', rtcp: '10.1.0.1:5001' }) };
const portOf = (peter) => Number(m.fastStartTarget(peter.leg.setup).rtp.split(':')[1]);

function expectNoPorts(gk) {
  expect([m.relayPorts(gk), gk.daemon.parts.relay.counts]).toMatchObject([[], { sessions: 0, portPairs: 0 }]);
}

describe('RTPPortRange', () => {
  async function portsOfCalls({ jan, peter }, count) {
    const ports = [];
    while (ports.length < count) {
      const out = await jan.dial('801', OFFER);
      ports.push(portOf(peter));
      await out.release();
    }
    return ports;
  }

  test('is used in turn, from an even port, and wraps at 65535', async () => {
    expect(await portsOfCalls(await zone(inRange('65529-65535')), 5)).toEqual([65530, 65532, 65534, 65530, 65532]);
  });

  test('skips a pair of which another program has either port', async () => {
    const world = await zone(inRange('20000-20005'));
    for (const port of [20000, 20003]) await m.udpPort(world.lab, `10.0.0.1:${port}`);
    expect(await portsOfCalls(world, 2)).toEqual([20004, 20004]);
    expectNoPorts(world.gk);
  });

  test('when it is full fails one call, whose callee hears nothing of it', async () => {
    const call = await m.mediaCall(inRange('20000-20001'));
    const { gk, jan, peter, caller } = call;
    await m.openBothWays(call);
    const second = await jan.dial('801', OFFER);
    expect([second.last.name, peter.legs.length, await m.talk(call)]).toEqual(['ReleaseComplete', 1, m.BOTH_HEARD]);
    expect(gk.log.lines).toContain('call 2 fails: RTPPortRange 20000-20001 has no free pair of ports on 10.0.0.1');
    await caller.leg.release();
    expect(await portsOfCalls(call, 1)).toEqual([20000]);
  });

  test('changes at a reload, and leaves calls alone', async () => {
    const call = await m.mediaCall(inRange('20000-20009'));
    await m.openBothWays(call);
    await call.gk.reload(inRange('30000-30009'));
    expect([await portsOfCalls(call, 1), await m.talk(call)]).toEqual([[30000], m.BOTH_HEARD]);
  });

  test('cannot be used up by one call', async () => {
    const { gk, caller } = await m.mediaCall();
    await m.tunnel(
      caller.leg,
      Array.from({ length: 17 }, (_, index) => m.olc(index + 1, m.G711, { session: index + 1 })),
    );
    expect(gk.log.lines).toContain('call 1 fails: it has more than 16 media sessions');
    expectNoPorts(gk);
  });
});

describe('every port is released', () => {
  test.each([
    ['the caller releases', ({ caller }) => caller.leg.release()],
    ['the callee releases', ({ callee }) => callee.leg.release()],
    ["the caller's connection breaks", ({ caller }) => caller.leg.drop()],
    ["the callee's connection breaks", ({ callee }) => callee.leg.drop()],
    ['the caller disengages', ({ jan, caller }) => jan.disengage(caller.leg.call)],
    ['the operator disconnects', async ({ gk }) => (await gk.status()).ask('DisconnectCall 1')],
    ['the time is up', ({ lab }) => lab.advance(6000)],
    ['the relay thread dies', ({ gk }) => gk.threads[0].crash()],
    ['the gatekeeper stops', ({ gk }) => gk.stop()],
  ])('when %s', async (_name, end) => {
    const call = await m.mediaCall(`${m.PROXIED}[CallTable]\nDefaultCallDurationLimit=5`);
    await m.openBothWays(call);
    await m.openBothWays(call, { number: 2, type: m.H264, session: 2 });
    expect(m.relayPorts(call.gk)).toHaveLength(4);
    await end(call);
    await call.lab.settle();
    expectNoPorts(call.gk);
  });

  test.each([
    ['is busy', ({ peter }) => peter.leg.release(17)],
    ['answers without fast start', ({ peter }) => peter.leg.send('Connect')],
    ['never answers', ({ lab }) => lab.advance(200_000)],
  ])('when the callee %s', async (_name, end) => {
    const world = await zone(m.PROXIED);
    await world.jan.dial('801', OFFER);
    expect(m.relayPorts(world.gk)).toHaveLength(2);
    await end(world);
    expectNoPorts(world.gk);
  });

  test('when the callee cannot be reached', async () => {
    const { gk, jan, peter } = await zone(m.PROXIED);
    peter.listener.close();
    expect((await jan.dial('801', OFFER)).last.name).toBe('ReleaseComplete');
    expectNoPorts(gk);
  });

  test('when the only channel of a session is rejected', async () => {
    const { gk, caller, callee } = await m.mediaCall();
    await m.tunnel(caller.leg, [m.olc(1, m.G711, caller.at)]);
    const reject = { forwardLogicalChannelNumber: 1, cause: { kind: 'unspecified' } };
    await m.tunnel(callee.leg, [m.h245('response', 'openLogicalChannelReject', reject)]);
    expectNoPorts(gk);
  });

  /** Runs `action` once the relay has bound the RTP port, and before it binds the next. */
  function duringBind({ lab }, action) {
    const sockets = lab.network.datagramSockets;
    sockets.set = (...entry) => {
      delete sockets.set;
      action();
      return sockets.set(...entry);
    };
  }

  test('when the call ends while its ports are being bound', async () => {
    const world = await zone(m.PROXIED);
    const { gk, jan, peter } = world;
    const call = newCall();
    await jan.admit('801', call);
    const out = await jan.connect(call);
    duringBind(world, () => out.stream.write(tpktFrame(out.encode('ReleaseComplete'))));
    await jan.sendSetup(out, '801', OFFER);
    expect([out.closed, peter.legs.filter((leg) => !leg.closed)]).toEqual([true, []]);
    expectNoPorts(gk);
  });

  test('when the operator ends the call while its ports are being bound', async () => {
    const call = await m.mediaCall();
    const { calls } = call.gk.zone;
    duringBind(call, () => calls.disconnect([...calls.all()][0], 'a test', 16, true));
    await m.tunnel(call.caller.leg, [m.olc(1, m.G711, call.caller.at), m.olc(2, m.H264, { session: 2 })]);
    expect(call.caller.leg.ending).toBe('ReleaseComplete 16');
    expectNoPorts(call.gk);
  });

  test('when the thread dies while they are being bound', async () => {
    const call = await m.mediaCall();
    duringBind(call, () => call.lab.network.later(() => call.gk.threads[0].crash()));
    await m.tunnel(call.caller.leg, [m.olc(1, m.G711, call.caller.at)]);
    expect(call.caller.leg.last.name).toBe('ReleaseComplete');
    expectNoPorts(call.gk);
  });

  test('when the thread dies while a session waits for ports to close', async () => {
    const { lab, gk } = await zone(inRange('20000-20001'));
    const side = { localIp: '10.0.0.1', multiplexed: false };
    const open = () =>
      gk.daemon.parts.relay.open({ callId: 'a', sides: { caller: side, callee: side }, mayShare: true });
    (await lab.finish(open())).close();
    const waiting = open();
    for (let turn = 0; turn < 20; turn++) await Promise.resolve();
    gk.threads[0].crash();
    await expect(waiting).rejects.toThrow('the relay thread has stopped');
    expectNoPorts(gk);
  });
});

test("RtpHandlerNumber spreads the sessions, and a thread's death ends only its own calls", async () => {
  const call = await m.mediaCall(`[RoutedMode]\nRtpHandlerNumber=2\n${m.PROXIED}`);
  const { lab, gk, jan } = call;
  await m.openBothWays(call);
  const second = await jan.dial('801', OFFER);
  expect(gk.threads.map(({ opened }) => opened.size)).toEqual([2, 2]);
  gk.threads[1].crash();
  await lab.settle();
  expect([second.last.name, await m.talk(call)]).toEqual(['ReleaseComplete', m.BOTH_HEARD]);
  expect(gk.log.lines).toContain('a relay thread has stopped, and its calls are ended: out of memory');
  await jan.dial('801', OFFER);
  expect(gk.threads.map(({ opened }) => opened.size)).toEqual([2, 0, 2]);
});

test.each([
  ['RTPDiffServ=64', ['RTPDiffServ: it is no number from 0 to 63, so media is not marked']],
  ['RTPDiffServ=EF', ['RTPDiffServ: it is no number from 0 to 63, so media is not marked']],
  ['RTPDiffServ=46\nNativeRTPSockets=0', ['RTPDiffServ has no effect without NativeRTPSockets=1']],
  ['RTPDiffServ=0 ; none\nNativeRTPSockets=0', []],
  ['NativeRTPSockets=0', []],
])('check on %j warns: %j', async (lines, warnings) => {
  expect(await diagnose(m.PROXIED + lines)).toEqual(warnings.map((text) => expect.stringMatching(`warning.*${text}`)));
});
