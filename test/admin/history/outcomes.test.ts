import { describe, expect, test } from 'vitest';
import { Feature, feature } from '../../../src/protocol/h460.js';
import { ElementCode, encodeQ931, MessageType, setElement } from '../../../src/protocol/q931.js';
import { callWithH245, historyOf, ladderOf, watchedZone } from '../../support/history.js';
import { HTTP } from '../../support/http-client.js';
import { Lab, ROUTED } from '../../support/lab.js';
import { G711, offers, olc, tunnel } from '../../support/media.js';
import { gateway, newCall, transport } from '../../support/messages.js';

const NEIGHBOR =
  '[RasSrv::Neighbors]\nparis=GnuGk\n[Neighbor::paris]\nHost=10.9.0.1\nSendPrefixes=33\nAcceptPrefixes=*\n';

describe('a routed call', () => {
  test('is current until it ends, with each message under its party', async () => {
    const { lab, jan, peter, history } = await watchedZone(ROUTED);
    const [out] = await jan.establish(peter, '801');
    await lab.advance(12_000);
    expect(await history.latest()).toMatchObject({ outcome: 'current', number: 1, duration: 12, reason: null });
    await out.release();
    await jan.disengage(out.call);
    const call = await history.latest();
    expect(call).toMatchObject({ from: 'jan, 800', to: '801', outcome: 'completed', duration: 12, lacksStart: false });
    expect(call.parties).toEqual([
      { name: 'jan', role: 'caller', ip: jan.ip },
      { name: 'peter', role: 'callee', ip: peter.ip },
    ]);
    expect(ladderOf(call)).toEqual([
      ...['jan > ARQ', 'jan < ACF', 'jan > Setup', 'peter < Setup', 'peter > ARQ', 'peter < ACF'],
      ...['peter > Alerting', 'jan < Alerting', 'peter > Connect', 'jan < Connect'],
      ...['jan > ReleaseComplete cause 16', 'peter < ReleaseComplete cause 16', 'The caller (jan) hung up.'],
      ...['jan > DRQ', 'jan < DCF'],
    ]);
    expect((await history.http.get(`/api/history/${call.callId}`)).json.id).toBe(call.id);
  });

  test.each([
    [
      'busy',
      ({ back }) => back.release(17),
      'failed',
      'The callee (peter) released the call before it rang: the line is busy.',
    ],
    [
      'an unnamed cause',
      ({ back }) => back.release(121),
      'failed',
      'The callee (peter) released the call before it rang: it gave cause 121.',
    ],
    ['a lost connection', ({ back }) => back.drop(), 'failed', 'The callee (peter) closed the connection.'],
    [
      'silence',
      ({ lab }) => lab.advance(40_000),
      'failed',
      'The gatekeeper could not put the call through: the callee did not respond (SignalTimeout).',
    ],
    [
      'a caller that gives up',
      ({ out, back }) => back.send('Alerting').then(() => out.release()),
      'cancelled',
      'The caller (jan) released the call while it rang.',
    ],
    [
      'a drop after Connect',
      ({ back }) => back.send('Connect').then(() => back.release(38)),
      'failed',
      'The callee (peter) released the connected call: the network is out of order.',
    ],
    [
      'a DRQ that overtakes the cause',
      async ({ peter, back }) => {
        await peter.admitAnswer(back.call);
        await peter.disengage(back.call);
        await back.release(17);
      },
      'failed',
      'The callee (peter) released the call before it rang: the line is busy.',
    ],
  ])('is explained after %s', async (_, end, outcome, reason) => {
    const world = await watchedZone(ROUTED);
    const out = await world.jan.dial('801');
    await end({ ...world, out, back: world.peter.leg });
    expect(await world.history.latest()).toMatchObject({ outcome, reason });
  });

  test("is explained by our refusal of the callee's ARQ, not by the release that follows", async () => {
    const { gk, peter, history } = await watchedZone(`${ROUTED}AcceptUnregisteredCalls=1\n`, {
      main: 'TotalBandwidth=100',
    });
    await (await gk.stranger('eve')).dial('801');
    await peter.admitAnswer(peter.leg.call);
    await peter.leg.release(21);
    expect(await history.latest()).toMatchObject({
      ...{ outcome: 'failed', code: 'ARJ requestDenied' },
      reason: 'The gatekeeper refused to let peter answer: it asks for 1280, and 100 of TotalBandwidth is left.',
    });
  });

  test('to an H.460.18 client has the SCI and the connection that it brings, under the client', async () => {
    const { gk, jan, history } = await watchedZone(`${ROUTED}EnableH46018=1\n`);
    const featureSet = { replacementFeatureSet: false, supportedFeatures: [feature(Feature.signallingTraversal)] };
    const rrq = { callSignalAddress: [transport('192.168.0.5:1720')], featureSet };
    const client = await gk.endpoint(['home', '802'], { ip: '203.0.113.1', rrq });
    client.respond = () => ['serviceControlResponse', {}];
    const out = await jan.dial('802');
    await (await client.connect(out.call)).send('Facility', { reason: { kind: 'undefinedReason' } });
    expect(ladderOf(await history.latest()).slice(3)).toEqual([
      'home < SCI',
      'home > SCR',
      'home > Facility',
      'home < Setup',
    ]);
  });

  test('shows each route that was tried', async () => {
    const { gk, jan, history } = await watchedZone(
      `${ROUTED}ActivateFailover=1\n[RasSrv::GWPrefixes]\ngw1=0:=1\ngw2=0:=2\n`,
    );
    const first = await gk.endpoint('gw1', { type: gateway() });
    const second = await gk.endpoint('gw2', { type: gateway() });
    second.listener.close();
    await jan.dial('0123');
    await first.leg.release(34);
    const call = await history.latest();
    expect(call.parties.map(({ name }) => name)).toEqual(['jan', 'gw1', 'gw2']);
    expect(ladderOf(call)).toContain(
      `The callee (gw1) released the call before it rang: no line or bandwidth is free. The next route is gw2 at ${second.signal}.`,
    );
    expect(call.reason).toMatch(
      /could not put the call through: the callee cannot be reached .* 2 routes were tried\.$/,
    );
    expect((await history.list()).total).toBe(1);
  });

  test('names and opens fast start and tunnelled H.245', async () => {
    const { jan, peter, history } = await watchedZone(ROUTED);
    const out = await jan.dial('801', { fastStart: offers({ rtp: `${jan.ip}:5000`, rtcp: `${jan.ip}:5001` }) });
    await tunnel(peter.leg, undefined, 'Connect');
    await tunnel(out, [olc(7, G711, { session: 1, rtcp: `${jan.ip}:5001` })]);
    const messages = await history.decoded(await history.latest());
    const [setup, facility] = [messages[2], messages.at(-1)];
    expect([setup.carries, facility.carries]).toEqual([['fastStart g711Alaw64k'], ['openLogicalChannel g711Alaw64k']]);
    expect(
      setup.decoded.userInformation.h323_uu_pdu.h323_message_body.setup.fastStart[0].forwardLogicalChannelNumber,
    ).toBe(1);
    expect(
      facility.decoded.userInformation.h323_uu_pdu.h245Control[0].request.openLogicalChannel
        .forwardLogicalChannelNumber,
    ).toBe(7);
  });

  test('has the messages of separate H.245 connections', async () => {
    const world = await watchedZone(`${ROUTED}H245Routed=1\n`);
    const send = await callWithH245(world);
    await send(olc(7, G711, { session: 1, rtcp: `${world.jan.ip}:5001` }));
    const call = await world.history.latest();
    expect(ladderOf(call).slice(-2)).toEqual([
      'jan > openLogicalChannel g711Alaw64k',
      'peter < openLogicalChannel g711Alaw64k',
    ]);
    expect(call.steps.at(-1)).toMatchObject({ protocol: 'H.245', destination: `${world.peter.ip}:4000` });
  });

  test('keeps its outcome when a stranger names it', async () => {
    const { gk, jan, peter, history } = await watchedZone(ROUTED);
    const [out] = await jan.establish(peter, '801');
    const stranger = await gk.stranger('eve');
    await stranger.admit('801', { ...out.call, endpointIdentifier: 'none' });
    expect((await history.latest()).outcome).toBe('current');
    await out.release();
    await stranger.admit('801', { ...out.call, endpointIdentifier: 'none' });
    const call = await history.latest();
    expect([call.outcome, ladderOf(call).at(-2)]).toEqual(['completed', `${stranger.ip} < ARJ callerNotRegistered`]);
  });
});

describe('a direct call', () => {
  test("has not failed because we refuse a stranger's ARQ for it", async () => {
    const { gk, jan, history } = await watchedZone();
    const call = newCall();
    await jan.admit('801', call);
    await (await gk.stranger('eve')).admitAnswer(call, { endpointIdentifier: 'none' });
    await jan.disengage(call);
    expect((await history.latest()).outcome).toBe('completed');
  });

  test('has the RAS of both ends, with a retransmission', async () => {
    const { jan, peter, history } = await watchedZone();
    const call = newCall();
    await jan.admit('801', call);
    await jan.sendBytes(jan.lastBytes);
    await peter.admitAnswer(call);
    await peter.changeBandwidth(call, 640);
    await peter.irr([call]);
    await history.http.ask('DELETE', '/api/calls/1');
    const detail = await history.latest();
    expect(ladderOf(detail).filter((line) => !line.startsWith('The'))).toEqual([
      ...['jan > ARQ', 'jan < ACF', 'jan > ARQ', 'jan < ACF', 'peter > ARQ', 'peter < ACF'],
      ...['peter > BRQ', 'peter < BCF', 'peter > IRR', 'jan < DRQ', 'peter < DRQ'],
    ]);
    expect(detail).toMatchObject({
      outcome: 'completed',
      reason: expect.stringMatching(/^The gatekeeper ended the call: /),
    });
  });

  test('has failed if its DRQ says so', async () => {
    const { jan, history } = await watchedZone();
    const call = newCall();
    await jan.admit('801', call);
    await jan.disengage(call, { terminationCause: { kind: 'releaseCompleteCauseIE', value: Buffer.of(0x80, 0x91) } });
    expect(await history.latest()).toMatchObject({
      outcome: 'failed',
      reason: 'The caller (jan) ended the call: the line is busy.',
    });
  });
});

describe('what never became a call', () => {
  test('an ARJ, with the rewritten number and the neighbor that was asked', async () => {
    const { gk, jan, history } = await watchedZone(`${NEIGHBOR}[RasSrv::RewriteE164]\n0033=33\n`);
    (await gk.stranger([], { ip: '10.9.0.1' })).answerLocations(undefined);
    await jan.admit('00331');
    const call = await history.latest();
    const reason = 'The gatekeeper refused the call, rewritten to 331: neighbor paris rejected it (notRegistered).';
    expect(call).toMatchObject({
      outcome: 'failed',
      to: '00331',
      number: null,
      code: 'ARJ calledPartyNotRegistered',
      reason,
    });
    expect(ladderOf(call)).toEqual([
      'jan > ARQ',
      'paris < LRQ',
      'paris > LRJ notRegistered',
      'jan < ARJ calledPartyNotRegistered',
      reason,
    ]);
  });

  test('a neighbor that does not answer', async () => {
    const { jan, history } = await watchedZone(NEIGHBOR);
    await jan.admit('331');
    const call = await history.latest();
    expect(call.reason).toBe('The gatekeeper refused the call: neighbor paris did not answer.');
    expect(ladderOf(call).slice(0, 3)).toEqual(['jan > ARQ', 'paris < LRQ', 'jan < RIP']);
    expect(ladderOf(call).filter((line) => line === 'paris < LRQ').length).toBeGreaterThan(1);
  });

  test('an LRJ and an LCF, but no ping', async () => {
    const { gk, peter, history } = await watchedZone(NEIGHBOR);
    const paris = await gk.stranger([], { ip: '10.9.0.1' });
    for (const alias of ['999', '801', 'gatekeeper-monitoring-check']) await paris.locate(alias);
    expect((await history.list()).items).toMatchObject([
      { from: 'paris', to: '801', outcome: 'located', reason: `The gatekeeper told paris to call ${peter.signal}.` },
      { from: 'paris', to: '999', outcome: 'failed', callId: null, code: 'LRJ requestDenied' },
    ]);
  });

  test('an LRQ without a call ID is joined to the one that we send for it', async () => {
    const rome =
      '[RasSrv::Neighbors]\nrome=GnuGk\n[Neighbor::rome]\nHost=10.9.0.2\nSendPrefixes=39\nAcceptPrefixes=*\nForwardResponse=1\n';
    const { gk, history } = await watchedZone(NEIGHBOR + rome);
    (await gk.stranger([], { ip: '10.9.0.1' })).answerLocations('10.9.0.7:1720');
    await (await gk.stranger([], { ip: '10.9.0.2' })).locate('331', { hopCount: 5 });
    expect(ladderOf(await history.latest())).toEqual(['rome > LRQ', 'paris < LRQ', 'paris > LCF', 'rome < LCF']);
  });

  test('an LCF and the Setup after it are one call', async () => {
    const { gk, history } = await watchedZone(ROUTED + NEIGHBOR);
    const paris = await gk.stranger('pierre', { ip: '10.9.0.1' });
    const call = newCall();
    await paris.locate('801', { callIdentifier: call.callIdentifier });
    await paris.sendSetup(await paris.connect(call), '801');
    const detail = await history.latest();
    expect([detail.outcome, ladderOf(detail)]).toEqual([
      'current',
      ['paris > LRQ', 'paris < LCF', 'paris > Setup', 'peter < Setup'],
    ]);
  });

  test("the parent's ARJ", async () => {
    const lab = new Lab();
    const parent = await lab.start('', { name: 'HQ' });
    const gk = await lab.start(`${HTTP}[Endpoint]\nGatekeeper=${parent.ras.ip}\nH323ID=branch\n`);
    await lab.advance(1000);
    await (await gk.endpoint('jan')).admit('999');
    expect(ladderOf(await historyOf(lab, gk).latest()).slice(0, 4)).toEqual([
      ...['jan > ARQ', 'parent < ARQ', 'parent > ARJ calledPartyNotRegistered', 'jan < ARJ calledPartyNotRegistered'],
    ]);
  });

  test('a refused Setup', async () => {
    const { gk, history } = await watchedZone(ROUTED);
    await (await gk.stranger('eve')).dial('801');
    expect(await history.latest()).toMatchObject({
      ...{ from: 'eve', outcome: 'failed', code: 'cause 31' },
      reason:
        'The gatekeeper could not put the call through: no ARQ came before the Setup, and AcceptUnregisteredCalls is off.',
    });
  });

  test('a Setup that cannot be read', async () => {
    const { jan, history } = await watchedZone(ROUTED);
    const q931 = { type: MessageType.Setup, callReference: 5, fromCallee: false, elements: [] };
    setElement(q931, ElementCode.userUser, Buffer.from('\x05\xffhidden', 'latin1'));
    await (await jan.connect()).sendBytes(encodeQ931(q931));
    const call = await history.latest();
    expect(call).toMatchObject({
      from: jan.ip,
      callId: null,
      outcome: 'failed',
      reason: expect.stringContaining('cannot be read'),
    });
    const [setup] = await history.decoded(call);
    expect(setup).toMatchObject({
      name: 'Setup (unreadable)',
      trouble: true,
      decoded: { error: expect.stringContaining('H323') },
    });
    expect((await history.pcap(call.id)).includes('hidden')).toBe(false);
  });

  test('a Setup over CpsLimit', async () => {
    const { gk, history } = await watchedZone(`${ROUTED}AcceptUnregisteredCalls=1\nCpsLimit=1\nCpsCheckInterval=1\n`);
    const eve = await gk.stranger('eve');
    for (let made = 0; made < 4; made++) await eve.dial('801');
    expect((await history.latest()).reason).toBe(
      'The gatekeeper refused the call: calls are coming in faster than CpsLimit allows.',
    );
  });

  test('a request that was dropped', async () => {
    const { lab, gk, jan, history } = await watchedZone();
    gk.daemon.parts.isServing = false;
    await jan.ask('admissionRequest', jan.arq('801'));
    expect((await history.latest()).outcome).toBe('current');
    await lab.advance(150_000);
    expect(await history.latest()).toMatchObject({ outcome: 'failed', reason: 'The gatekeeper sent no answer.' });
  });

  test('a caller that leaves during the search', async () => {
    const { gk, history } = await watchedZone(`${ROUTED}AcceptUnregisteredCalls=1\n${NEIGHBOR}`);
    await (await (await gk.stranger('eve')).dial('331')).drop();
    expect((await history.latest()).reason).toBe('The caller hung up before the gatekeeper had found a route.');
  });
});
