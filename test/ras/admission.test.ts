import { describe, expect, test } from 'vitest';
import { ROUTED, zone } from '../support/lab.js';
import { addressText, newCall, transport, verdict } from '../support/messages.js';

const cdrs = (status) => status.take().filter((line) => line.startsWith('CDR'));

test('a direct call is one record, from the first ARQ to the first DRQ', async () => {
  const { lab, gk, jan, peter } = await zone();
  const [status, call] = [await gk.status(), newCall()];
  const { value } = await jan.admit('801', call);
  expect([value.callModel.kind, addressText(value.destCallSignalAddress), value.irrFrequency]).toEqual([
    'direct',
    peter.signal,
    120,
  ]);
  expect(verdict(await peter.admitAnswer(call))).toBe('ACF');
  await lab.advance(65_000);
  expect([verdict(await peter.disengage(call, { answeredCall: true })), verdict(await jan.disengage(call))]).toEqual([
    'DCF',
    'DCF',
  ]);
  expect(cdrs(status).map((line) => line.split('|')[3])).toEqual(['65']);
  expect(gk.zone.calls.counters).toEqual({ total: 1, successful: 1, fromNeighbor: 0, fromParent: 0 });
});

test('setting the system time does not change the bill', async () => {
  const { lab, gk, jan } = await zone();
  const [status, call] = [await gk.status(), newCall()];
  await jan.admit('801', call);
  await lab.advance(30_000);
  lab.clock.epoch -= 3_600_000;
  await jan.disengage(call);
  expect(cdrs(status)[0].split('|')[3]).toBe('30');
});

test('a version 1 endpoint names its call by the conference alone', async () => {
  const { gk, jan } = await zone();
  const call = { ...newCall(), callIdentifier: undefined };
  await jan.admit('801', call);
  await jan.admit('801', { callIdentifier: undefined });
  await jan.disengage(call);
  expect(gk.zone.calls.all().map(({ number }) => number)).toEqual([2]);
});

test("no request about another's registration or call is honoured", async () => {
  const { gk, jan } = await zone();
  const [mallory, call] = [await gk.endpoint('mallory'), newCall()];
  await jan.admit('801', call);
  const asJan = { endpointIdentifier: jan.id };
  const replies = [
    await mallory.admit('801', asJan),
    await mallory.admit('801', { endpointIdentifier: 'guess' }),
    await mallory.disengage(call, asJan),
    await mallory.disengage(call),
    await mallory.changeBandwidth(call, 0, asJan),
    await mallory.changeBandwidth(call, 0),
  ];
  expect(replies.map(verdict)).toEqual([
    'ARJ securityDenial',
    'ARJ callerNotRegistered',
    'DRJ securityDenial',
    'DRJ requestToDropOther',
    'BRJ securityDenial',
    'BRJ invalidConferenceID',
  ]);
  expect(gk.zone.calls.all().map(({ bandwidth }) => bandwidth)).toEqual([1280]);
});

describe('an ARQ that comes again', () => {
  test('is the same call, with the same bytes or a new sequence number', async () => {
    const { gk, jan } = await zone();
    const call = newCall();
    await jan.admit('801', call);
    await jan.sendBytes(jan.lastBytes);
    await jan.admit('801', call);
    expect([jan.got('admissionConfirm').length, gk.zone.calls.counters.total]).toEqual([3, 1]);
  });

  test('after the DRQ does not bring the call back', async () => {
    const { gk, jan } = await zone();
    const call = newCall();
    await jan.admit('801', call);
    const arq = jan.lastBytes;
    await jan.disengage(call);
    await jan.sendBytes(arq);
    expect(gk.zone.calls.size).toBe(0);
  });

  test('for another destination replaces the call', async () => {
    const { gk, jan } = await zone();
    const [other, call] = [await gk.endpoint('other'), newCall()];
    await jan.admit('801', call);
    expect([await jan.route('other', call), gk.zone.calls.size]).toEqual([other.signal, 1]);
  });
});

describe('bandwidth', () => {
  const LIMITED = '[Gatekeeper::Main]\nTotalBandwidth=2560';

  test('is counted once for a call, admits 0, and comes back', async () => {
    const { jan, peter } = await zone(LIMITED);
    const call = newCall();
    await jan.admit('801', call);
    await peter.admitAnswer(call);
    const admit = async (bandWidth) => verdict(await jan.admit('801', { bandWidth }));
    expect([await admit(1281), await admit(1280), await admit(1), await admit(0)]).toEqual([
      'ARJ requestDenied',
      'ACF',
      'ARJ requestDenied',
      'ACF',
    ]);
    await jan.disengage(call);
    expect(await admit(1280)).toBe('ACF');
  });

  test('follows a BRQ down and up, whatever its conference ID', async () => {
    const { gk, jan } = await zone(LIMITED);
    const call = newCall();
    await jan.admit('801', call);
    expect(verdict(await jan.changeBandwidth({ ...call, conferenceID: Buffer.alloc(16) }, 640))).toBe('BCF');
    expect(gk.zone.calls.bandwidthAvailable).toBe(1920);
    const { value } = await jan.changeBandwidth(call, 3000);
    expect([value.rejectReason.kind, value.allowedBandWidth]).toEqual(['insufficientResources', 2560]);
  });

  test('for a callee that asks for more than is left is what the call has', async () => {
    const { jan, peter } = await zone(LIMITED);
    const call = newCall();
    await jan.admit('801', call);
    expect((await peter.admitAnswer(call, { bandWidth: 100_000 })).value.bandWidth).toBe(1280);
  });

  test('in use still counts after a reload lowers the total, and may still be lowered', async () => {
    const { gk, jan } = await zone(LIMITED);
    const call = newCall();
    await jan.admit('801', call);
    await gk.reload('[Gatekeeper::Main]\nTotalBandwidth=100');
    expect([await jan.route('801', { bandWidth: 1 }), verdict(await jan.changeBandwidth(call, 640))]).toEqual([
      'ARJ requestDenied',
      'BCF',
    ]);
  });
});

describe('answering a call that we have not seen', () => {
  test('makes a call from a neighbor in direct mode, whose CDR GenerateNBCDR controls', async () => {
    for (const generate of [1, 0]) {
      const { gk, peter } = await zone(`[CallTable]\nGenerateNBCDR=${generate}`);
      const [status, call] = [await gk.status(), newCall()];
      await peter.admitAnswer(call, { srcCallSignalAddress: transport('192.0.2.7:1720') });
      await peter.disengage(call);
      expect(cdrs(status).map((line) => line.split('|').slice(6, 8))).toEqual(
        generate ? [['192.0.2.7:1720', ' ']] : [],
      );
    }
  });

  test('is sent to us in routed mode, unless that is turned off', async () => {
    const { gk, peter } = await zone(ROUTED);
    const { value } = await peter.admitAnswer(newCall());
    expect([value.rejectReason.kind, value.callSignalAddress.map(addressText)]).toEqual([
      'routeCallToGatekeeper',
      ['10.0.0.1:1721'],
    ]);
    await gk.reload(`${ROUTED}[RasSrv::ARQFeatures]\nArjReasonRouteCallToGatekeeper=0`);
    expect((await peter.admitAnswer(newCall())).value.callModel.kind).toBe('direct');
  });
});

describe('we end a call', () => {
  test('at the duration limit that it began with', async () => {
    const { lab, gk, jan, peter } = await zone('[CallTable]\nDefaultCallDurationLimit=60');
    await jan.admit('801');
    await gk.reload('');
    await lab.advance(59_000);
    expect(gk.zone.calls.size).toBe(1);
    await lab.advance(1000);
    expect(
      [jan, peter].map((party) =>
        party.got('disengageRequest').map(({ disengageReason, answeredCall }) => [disengageReason.kind, answeredCall]),
      ),
    ).toEqual([[['forcedDrop', false]], [['forcedDrop', true]]]);
  });

  test('with a DRQ that is repeated until it is answered', async () => {
    const { lab, jan, peter } = await zone('[CallTable]\nDefaultCallDurationLimit=1');
    jan.respond = () => ['disengageConfirm', {}];
    await jan.admit('801');
    await lab.advance(60_000);
    expect([jan, peter].map((party) => party.got('disengageRequest').length)).toEqual([1, 3]);
  });

  test('when one party stops sending IRRs, with IRRCheck', async () => {
    const { lab, gk, jan, peter } = await zone('[CallTable]\nIRRFrequency=10\nIRRCheck=TRUE');
    const call = newCall();
    await jan.admit('801', call);
    await peter.admitAnswer(call);
    const sizes = [];
    for (const reporters of [[jan, peter], [jan, peter], [jan], [jan]]) {
      await lab.advance(10_000);
      for (const reporter of reporters) await reporter.irr([call]);
      sizes.push(gk.zone.calls.size);
    }
    expect(sizes).toEqual([1, 1, 1, 0]);
    expect(gk.log.lines.at(-1)).toMatch(/the callee sent no IRR/);
  });
});

test('IRRFrequency=0 asks for no IRRs', async () => {
  const { jan } = await zone('[CallTable]\nIRRFrequency=0');
  expect((await jan.admit('801')).value.irrFrequency).toBeUndefined();
});
