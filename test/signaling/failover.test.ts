import { describe, expect, test } from 'vitest';
import { Feature, feature } from '../../src/protocol/h460.js';
import { ElementCode, encodeQ931, MessageType } from '../../src/protocol/q931.js';
import { setNumber } from '../../src/protocol/q931-elements.js';
import { FAILOVER, stopRecords, stopsAt, trunks } from '../support/call-control.js';
import { ROUTED } from '../support/lab.js';
import * as m from '../support/media.js';
import { transport, verdict } from '../support/messages.js';

const loads = (gk) => gk.zone.registrations.all().map(({ activeCalls }) => activeCalls);

describe('what makes a call fail over', () => {
  test.each([
    [FAILOVER, 34, true],
    [FAILOVER, 17, false],
    [FAILOVER, 16, false],
    [`${FAILOVER}FailoverCauses=17,40-42`, 17, true],
    [`${FAILOVER}FailoverCauses=17,40-42`, 34, false],
    [ROUTED, 34, false],
  ])('with %j, cause %i: %s', async (config, cause, goesOn) => {
    const { jan, a, b } = await trunks(config);
    const out = await jan.dial('912');
    await a.leg.release(cause);
    expect([b.legs.length, out.ending]).toEqual(goesOn ? [1, undefined] : [0, `ReleaseComplete ${cause}`]);
  });

  test('a refused connection, a dropped one and a timeout', async () => {
    const { lab, gk, jan, a, b, c } = await trunks(`${FAILOVER}SignalTimeout=5000`);
    a.listener.close();
    const out = await jan.dial('912');
    await lab.advance(5000);
    expect([b.leg.ending, b.leg.closed, c.legs.length]).toEqual(['ReleaseComplete 18', true, 1]);
    await c.leg.send('Connect');
    expect([out.names, loads(gk)]).toEqual([['Connect'], [1, 0, 0, 1]]);
    await jan.dial('913');
    await b.leg.drop();
    expect(c.leg.setup.called.digits).toBe('913');
  });

  test("the last route's cause reaches the caller", async () => {
    const { gk, jan, a, b, c } = await trunks(FAILOVER);
    const out = await jan.dial('912');
    for (const [trunk, cause] of [
      [a, 34],
      [b, 41],
      [c, 3],
    ])
      await trunk.leg.release(cause);
    expect([out.names, out.ending, loads(gk)]).toEqual([['ReleaseComplete'], 'ReleaseComplete 3', [0, 0, 0, 0]]);
  });

  test("a gateway's DRQ that overtakes its ReleaseComplete does not end the call", async () => {
    const { jan, a, b } = await trunks(FAILOVER);
    const out = await jan.dial('912');
    await a.admitAnswer(out.call);
    expect(verdict(await a.disengage(out.call, { answeredCall: true }))).toBe('DCF');
    await a.leg.release(34);
    expect(verdict(await b.admitAnswer(out.call))).toBe('ACF');
    await b.leg.send('Connect');
    expect(out.names).toEqual(['Connect']);
  });

  test.each([
    ['Alerting', {}],
    ['CallProceeding', { fastStart: m.answers({ rtp: '10.1.0.2:6000', rtcp: '10.1.0.2:6001' }) }],
    ['CallProceeding', { h245Address: transport('10.1.0.2:3000') }],
  ])('after %s with %o, only with DisableRetryChecks', async (name, fields) => {
    for (const isUnchecked of [0, 1]) {
      const { jan, a, b } = await trunks(`${FAILOVER}DisableRetryChecks=${isUnchecked}`);
      await jan.dial('912');
      await a.leg.send(name, fields);
      await a.leg.release(34);
      expect(b.legs.length).toBe(isUnchecked);
    }
  });

  test('never once it is connected', async () => {
    const { jan, a, b } = await trunks(`${FAILOVER}DisableRetryChecks=1`);
    const [out, back] = await jan.establish(a, '912');
    await back.release(41);
    expect([out.ending, b.legs]).toEqual(['ReleaseComplete 41', []]);
  });
});

describe('the next attempt', () => {
  test("starts from the caller's Setup, not from the one that the last gateway got", async () => {
    const { jan, a, b } = await trunks(
      `${FAILOVER}[RasSrv::GWRewriteE164]\na=out=9=0049\nb=out=91=7\n[EP::a]\nCalledTypeOfNumber=4`,
    );
    await jan.dial('912');
    await a.leg.release(34);
    expect([a, b].map(({ leg }) => [leg.setup.called.digits, leg.setup.called.type])).toEqual([
      ['004912', 4],
      ['72', 0],
    ]);
  });

  test('passes over a gateway that has filled up or left meanwhile', async () => {
    const { jan, a, b, c } = await trunks(`${FAILOVER}[EP::b]\nCapacity=1`);
    await jan.dial('912');
    await jan.dial('b');
    await a.leg.release(34);
    expect([b.legs.length, c.legs.length]).toEqual([1, 1]);
    await b.leg.release();
    await jan.dial('913');
    await b.unregister();
    await a.leg.release(34);
    expect([b.legs.length, c.legs.length]).toEqual([1, 2]);
  });

  test('gets the digits that followed the Setup', async () => {
    const { jan, a, b } = await trunks(FAILOVER);
    const out = await jan.dial('9', { canOverlapSend: true });
    await a.leg.send('SetupAcknowledge');
    for (const digits of '12')
      await out.send('Information', {}, (q931) => setNumber(q931, ElementCode.calledPartyNumber, { digits }));
    await a.leg.release(34);
    await b.leg.send('SetupAcknowledge');
    for (const { leg } of [a, b]) expect(leg.received.map(({ called }) => called.digits)).toEqual(['9', '1', '2']);
    expect(out.names).toEqual(['SetupAcknowledge']);
  });

  test('gets digits that came without a user-user element too', async () => {
    const { jan, a, b } = await trunks(FAILOVER);
    const out = await jan.dial('9', { canOverlapSend: true });
    const callReference = out.call.callReferenceValue;
    const q931 = { type: MessageType.Information, callReference, fromCallee: false, elements: [] };
    setNumber(q931, ElementCode.calledPartyNumber, { digits: '1' });
    await out.sendBytes(encodeQ931(q931));
    await a.leg.release(34);
    expect(b.leg.received.map(({ called }) => called.digits)).toEqual(['9', '1']);
  });

  test('does not send the caller a second CallProceeding, but what that brings', async () => {
    const { jan, a, b } = await trunks(FAILOVER);
    const fastStart = m.answers({ rtp: '10.1.0.3:6000', rtcp: '10.1.0.3:6001' });
    const out = await jan.dial('912');
    await a.leg.send('CallProceeding');
    await a.leg.release(34);
    await b.leg.send('CallProceeding', { fastStart });
    expect([out.names, out.last.body.fastStart]).toEqual([['CallProceeding', 'Progress'], fastStart]);
  });

  test('of a proxied call has working media, and the failed one keeps no port', async () => {
    const { lab, gk, jan, a, b } = await trunks(`${FAILOVER}[Proxy]\nProxyAlways=1`);
    const [caller, callee] = [await m.mediaPorts(lab, jan.ip), await m.mediaPorts(lab, b.ip, 6000)];
    const out = await jan.dial('912', { fastStart: m.offers(caller.at) });
    await a.leg.release(34);
    await b.leg.send('Connect', { fastStart: m.answers(callee.at) });
    [caller.to, callee.to] = [m.fastStartTarget(out.last), m.fastStartTarget(b.leg.setup)];
    expect([await m.talk({ caller, callee }), m.relayPorts(gk).length]).toEqual([m.BOTH_HEARD, 2]);
    await out.release();
    expect(m.relayPorts(gk)).toEqual([]);
  });

  test('may follow an H.460.18 client that never calls back, and may go to one', async () => {
    const client = (ip) => ({
      ip,
      rrq: {
        callSignalAddress: [transport('192.168.0.5:1720')],
        featureSet: { replacementFeatureSet: false, supportedFeatures: [feature(Feature.signallingTraversal)] },
      },
    });
    const { lab, jan, a, b } = await trunks(`${FAILOVER}EnableH46018=1\nSignalTimeout=5000`, {
      a: client('203.0.113.1'),
      b: client('203.0.113.2'),
    });
    const out = await jan.dial('912');
    expect([a, b].map((trunk) => trunk.got('serviceControlIndication').length)).toEqual([1, 0]);
    await lab.advance(5000);
    expect(b.got('serviceControlIndication').length).toBeGreaterThan(0);
    const [late, back] = [await a.connect(out.call), await b.connect(out.call)];
    for (const leg of [late, back]) await leg.send('Facility', { reason: { kind: 'undefinedReason' } });
    expect([late.setup, back.setup.called.digits]).toEqual([undefined, '912']);
  });
});

describe('records', () => {
  const TEMPLATE = '%n %{callee-ip} %c %{call-attempts} %{last-cdr}';

  test.each([
    [1, ['1 10.1.0.3 16 2 1']],
    [0, ['1 10.1.0.2 34 1 0', '2 10.1.0.3 16 2 1']],
  ])('with SingleFailoverCDR=%i', async (single, records) => {
    const { jan, a, b, status } = await trunks(
      `${FAILOVER}[CallTable]\nSingleFailoverCDR=${single}\n${stopRecords(TEMPLATE)}`,
    );
    const out = await jan.dial('912');
    await a.leg.release(34);
    await b.leg.send('Connect');
    await out.release();
    expect(stopsAt(status)).toEqual(records);
  });

  test('an attempt is the last when no other route is open any more', async () => {
    const { jan, a, b, c, status } = await trunks(
      `${FAILOVER}[CallTable]\nSingleFailoverCDR=0\n${stopRecords(TEMPLATE)}`,
    );
    await jan.dial('912');
    for (const trunk of [b, c]) await trunk.unregister();
    await a.leg.release(34);
    expect(stopsAt(status)).toEqual(['1 10.1.0.2 34 1 1']);
  });
});
