import { describe, expect, test } from 'vitest';
import { takeTraversal } from '../../src/media/h245-values.js';
import { encode } from '../../src/per/index.js';
import { CTInitiateArg, SupplementaryService } from '../../src/protocol/generated/h450.js';
import { argumentOf, encodeApdu, invoke, Operation, returnError } from '../../src/protocol/h450.js';
import { ElementCode, encodeQ931, getElement, MessageType } from '../../src/protocol/q931.js';
import {
  idOf,
  obeyPause,
  operationsIn,
  pduOf,
  sendServices,
  servicesAt,
  stopRecords,
  stopsAt,
} from '../support/call-control.js';
import { ROUTED, zone } from '../support/lab.js';
import * as m from '../support/media.js';
import { aliases, gateway, newCall, texts, verdict } from '../support/messages.js';

const H450 = `${ROUTED}EnableH450.2=1\n`;
const initiation = (name, callIdentity = '') =>
  invoke(
    7,
    Operation.callTransferInitiate,
    encode(CTInitiateArg, { callIdentity, reroutingNumber: { destinationAddress: aliases(name) } }),
  );
const initiate = (...args) => encodeApdu(initiation(...args));
const capabilities = m.h245('request', 'terminalCapabilitySet', {
  sequenceNumber: 1,
  protocolIdentifier: '0.0.8.245.0.7',
  capabilityTable: [{ capabilityTableEntryNumber: 1 }],
});
const h245At = (leg) => m.tunnelled(leg).map((bytes) => m.readH245(bytes).kind);

/** jan talks to peter, and carl (802) is free. */
async function talking(text) {
  const call = await m.mediaCall(text);
  await m.openBothWays(call);
  for (const { leg } of [call.caller, call.callee]) leg.received.length = 0;
  return { ...call, carl: await call.gk.endpoint(['carl', '802']), status: await call.gk.status() };
}

describe('H.450.2 on behalf of an endpoint', () => {
  test('the other side gets a new peer, with media through the proxy, and knows of nothing', async () => {
    const { lab, gk, jan, caller, callee, carl } = await talking(`${H450}[Proxy]\nProxyAlways=1`);
    await sendServices(callee.leg, initiate('802'));
    expect([servicesAt(carl.leg), carl.leg.setup.calling.digits, callee.leg.closed]).toEqual([
      ['callTransferSetup'],
      '800',
      false,
    ]);
    expect(texts(argumentOf(operationsIn(carl.leg.setup)[0].value).transferringNumber.destinationAddress)).toEqual([
      'peter',
    ]);
    expect(verdict(await carl.admitAnswer(carl.leg.call))).toBe('ACF');
    await m.tunnel(carl.leg, undefined, 'Alerting');
    expect([callee.leg.ending, operationsIn(callee.leg.last)]).toMatchObject([
      'ReleaseComplete 16',
      [{ kind: 'returnResult', value: { invokeId: 7 } }],
    ]);
    await m.tunnel(carl.leg, [capabilities], 'Connect');
    expect(h245At(caller.leg)).toEqual(['closeLogicalChannel', 'terminalCapabilitySet']);
    await obeyPause(caller.leg);
    expect([h245At(caller.leg).slice(2), h245At(carl.leg)]).toEqual([
      ['closeLogicalChannelAck', 'terminalCapabilitySet'],
      [],
    ]);
    const next = { caller, callee: { leg: carl.leg, ...(await m.mediaPorts(lab, carl.ip)) } };
    await m.openBothWays(next);
    expect([await m.talk(next), m.relayPorts(gk).length]).toEqual([m.BOTH_HEARD, 2]);
    expect([new Set(caller.leg.names), servicesAt(caller.leg)]).toEqual([new Set(['Facility']), []]);
    // It still knows the call by its first ID.
    expect(verdict(await jan.disengage(caller.leg.call))).toBe('DCF');
    await lab.advance(1000);
    expect([gk.zone.calls.size, carl.leg.closed, m.relayPorts(gk)]).toEqual([0, true, []]);
  });

  test('each part has a record, the second with CallLink and billed to the first caller', async () => {
    const { lab, caller, callee, carl, status } = await talking(
      H450 + stopRecords('%u %{Called-Station-Id} %d [%{CallLink}]'),
    );
    await lab.advance(10_000);
    await sendServices(caller.leg, initiate('802'));
    await m.tunnel(carl.leg, undefined, 'Connect');
    await lab.advance(20_000);
    await carl.leg.release();
    const link = caller.leg.call.conferenceID.toString('hex').match(/../g).join(' ');
    expect([stopsAt(status), callee.leg.ending]).toEqual([
      ['jan 801 10 []', `jan 802 20 [${link}]`],
      'ReleaseComplete 16',
    ]);
  });

  test.each([
    ['as X.691 has it', '00010100b350'],
    ['with padding after it', '0000010100b350'],
  ])('an empty call identity is read %s', async (_, hex) => {
    const { callee, carl } = await talking(H450);
    await sendServices(callee.leg, encodeApdu(invoke(7, Operation.callTransferInitiate, Buffer.from(hex, 'hex'))));
    expect(carl.leg.setup.called.digits).toBe('802');
  });

  test('a transfer buys no more time', async () => {
    const { lab, caller, callee, carl } = await talking(`${H450}[CallTable]\nDefaultCallDurationLimit=60`);
    await lab.advance(50_000);
    await sendServices(callee.leg, initiate('802'));
    await m.tunnel(carl.leg, undefined, 'Connect');
    await lab.advance(9000);
    expect(caller.leg.closed).toBe(false);
    await lab.advance(2000);
    expect(caller.leg.closed).toBe(true);
  });

  test.each([
    ['invalidReroutingNumber', '', '999'],
    ['establishmentFailure', '', '802'],
    [
      'rejectedByNetwork',
      '[Gatekeeper::Auth]\nPrefixAuth=required;ARQ\n[PrefixAuth]\n802=deny alias:^peter\nALL=allow ip:ALL',
      '802',
    ],
  ])('a failure is answered with %s, and the call stays', async (error, lines, target) => {
    const call = await talking(H450 + lines);
    await sendServices(call.callee.leg, initiate(target));
    await call.carl.leg?.release(17);
    expect([call.callee.leg, call.caller.leg].map(servicesAt)).toEqual([[`error ${error}`], []]);
    expect([call.gk.zone.calls.size, await m.talk(call)]).toEqual([1, m.BOTH_HEARD]);
  });

  test('too early, twice at once, or unreadable', async () => {
    const { jan, peter } = await zone(H450);
    const out = await jan.dial('801');
    await sendServices(out, initiate('801'));
    await m.tunnel(peter.leg, undefined, 'Connect');
    await sendServices(out, encodeApdu(invoke(8, Operation.callTransferInitiate, Buffer.from([0xff]))));
    await sendServices(out, initiate('801'), initiate('801'));
    expect(servicesAt(out)).toEqual([
      'error invalidCallState',
      'reject',
      'error supplementaryServiceInteractionNotAllowed',
    ]);
  });

  test('the one who asks may hang up at once; if the other does, the new call is dropped', async () => {
    const blind = await talking(H450);
    await sendServices(blind.callee.leg, initiate('802'));
    await blind.callee.leg.release();
    await m.tunnel(blind.carl.leg, undefined, 'Connect');
    expect([blind.caller.leg.closed, blind.gk.zone.calls.all().map(({ callee }) => callee.registration.name)]).toEqual([
      false,
      ['carl'],
    ]);
    const { gk, caller, callee, carl } = await talking(H450);
    await sendServices(callee.leg, initiate('802'));
    await caller.leg.release();
    expect([carl.leg.last.cause, gk.zone.calls.size]).toEqual([16, 0]);
  });

  test.each([
    [undefined, ['reject'], 1, false],
    ['rejectAnyUnrecognizedInvokePdu', ['reject'], 1, false],
    ['discardAnyUnrecognizedInvokePdu', [], 1, false],
    ['clearCallIfAnyInvokePduNotRecognized', ['reject'], 0, true],
  ])('an unknown operation beside it is treated as %s says', async (kind, ...expected) => {
    const { callee, carl } = await talking(H450);
    const value = [initiation('802'), invoke(8, 5000, Buffer.from([0]))];
    await sendServices(
      callee.leg,
      encode(SupplementaryService, { interpretationApdu: kind && { kind }, serviceApdu: { kind: 'rosApdus', value } }),
    );
    expect([servicesAt(callee.leg), carl.legs.length, callee.leg.closed]).toEqual(expected);
  });

  test.each([
    ['another operation', H450, encodeApdu(invoke(1, Operation.remoteHold, Buffer.from([0])))],
    ['what cannot be read', H450, Buffer.from([0xff, 0xff])],
    ['a transfer, by default', ROUTED, initiate('802')],
  ])('%s passes untouched', async (_, config, apdu) => {
    const { caller, callee, carl } = await talking(config);
    await sendServices(callee.leg, apdu);
    expect([caller.leg.last.bytes.includes(apdu), callee.leg.received, carl.legs]).toEqual([true, [], []]);
  });

  test("a stranger's request is the other side's to follow", async () => {
    const { gk, peter } = await zone(`${H450}AcceptUnregisteredCalls=1`);
    const out = await (await gk.stranger('eve')).dial('801');
    await m.tunnel(peter.leg, undefined, 'Connect');
    await sendServices(out, initiate('800'));
    expect([servicesAt(peter.leg), gk.zone.calls.size]).toEqual([['callTransferInitiate'], 1]);
  });
});

describe('a call that we have transferred', () => {
  /** jan is paused, and carl rings. */
  async function ringing() {
    const call = await talking(H450);
    await sendServices(call.callee.leg, initiate('802'));
    await m.tunnel(call.carl.leg, undefined, 'Alerting');
    await obeyPause(call.caller.leg);
    return { jan: call.caller.leg, carl: call.carl.leg };
  }

  test('answers round trip requests until the new peer can', async () => {
    const { jan, carl } = await ringing();
    const request = (sequenceNumber) => m.h245('request', 'roundTripDelayRequest', { sequenceNumber });
    await m.tunnel(jan, [request(1)]);
    expect(m.lastH245(jan)).toMatchObject({ kind: 'roundTripDelayResponse', value: { sequenceNumber: 1 } });
    await m.tunnel(carl, undefined, 'Connect');
    await m.tunnel(jan, [request(2)]);
    expect(m.tunnelled(carl)).toEqual([request(2)]);
  });

  test("answers a StatusEnquiry with that leg's own state", async () => {
    const { jan, carl } = await ringing();
    const enquire = async (leg) => {
      await leg.send('StatusInquiry', {}, (q931) => Object.assign(q931, { type: MessageType.StatusEnquiry }));
      return [leg.ending, getElement(leg.last.q931, ElementCode.callState)?.[0]];
    };
    expect([await enquire(jan), await enquire(carl)]).toEqual([
      ['Status 30', 10],
      ['Status 30', 4],
    ]);
    await m.tunnel(carl, undefined, 'Connect');
    expect(await enquire(carl)).toEqual(['Status 30', 10]);
  });

  test("passes on a Facility that sends it elsewhere, under the receiver's own IDs", async () => {
    const { jan, carl } = await ringing();
    await m.tunnel(carl, undefined, 'Connect');
    await carl.send('Facility', { reason: { kind: 'callForwarded' }, alternativeAliasAddress: aliases('801') });
    expect(jan.last.body).toMatchObject({
      reason: { kind: 'callForwarded' },
      alternativeAliasAddress: aliases('801'),
      callIdentifier: jan.call.callIdentifier,
      conferenceID: jan.call.conferenceID,
    });
  });

  test('passes on keys that come without a user-user element', async () => {
    const { jan, carl } = await ringing();
    await m.tunnel(carl, undefined, 'Connect');
    const elements = [{ code: ElementCode.keypad, data: Buffer.from('5') }];
    const callReference = jan.call.callReferenceValue;
    await jan.sendBytes(encodeQ931({ type: MessageType.Information, callReference, fromCallee: false, elements }));
    expect(getElement(carl.last.q931, ElementCode.keypad)?.toString()).toBe('5');
  });

  test('keeps an H.460.19 client on the multiplexing ports', async () => {
    const config = `${H450}EnableH46018=1\n[Proxy]\nRTPMultiplexing=1`;
    const { lab, gk, caller, callee } = await m.clientCall(config, { multiplexes: true });
    const carl = await gk.endpoint('802');
    await sendServices(callee.leg, initiate('802'));
    await m.tunnel(carl.leg, undefined, 'Connect');
    await lab.advance(2000);
    await m.tunnel(carl.leg, [m.olc(1, m.G711, { rtcp: `${carl.ip}:5001` })]);
    expect(takeTraversal(m.lastH245(caller.leg).value).multiplexID).toBeGreaterThan(0);
  });
});

describe('TransferCall', () => {
  test('by alias, that endpoint is sent a Facility', async () => {
    const { caller, callee, status } = await talking(ROUTED);
    expect(await status.ask('TransferCall peter 802')).toEqual(['Call 1 transferred from peter to 802']);
    const { reason, alternativeAliasAddress } = callee.leg.last.body;
    expect([reason.kind, texts(alternativeAliasAddress), caller.leg.received]).toEqual(['callForwarded', ['802'], []]);
  });

  test('by call ID, with a method; the answer to our H.450.2 stays with us', async () => {
    const { caller, callee, status } = await talking(ROUTED);
    await status.ask(`TransferCall ${idOf(caller.leg)} called carl FacilityRouteCallToMC`);
    expect(callee.leg.last.body.reason.kind).toBe('routeCallToMC');
    await status.ask(`TransferCall ${idOf(caller.leg)} caller carl H.450.2`);
    const [{ value }] = operationsIn(caller.leg.last);
    expect(texts(argumentOf(value).reroutingNumber.destinationAddress)).toEqual(['carl']);
    await sendServices(caller.leg, encodeApdu(returnError(value.invokeId, 'notAvailable')));
    expect(servicesAt(callee.leg)).toEqual([]);
  });

  test.each([
    ['nobody carl', 'No endpoint to transfer!'],
    ['carl jan', 'No call to transfer!'],
    ['jan nobody', 'Transfer destination not found!'],
  ])('%s: %s', async (words, reply) => {
    const { caller, status } = await talking(ROUTED);
    expect([await status.ask(`TransferCall ${words}`), caller.leg.received]).toEqual([[reply], []]);
  });

  test('not in direct mode', async () => {
    const { gk, jan } = await zone();
    await jan.route('801', newCall());
    expect(await (await gk.status()).ask('TransferCall jan 801')).toEqual(["Can't transfer call in direct mode!"]);
  });
});

describe('RerouteCall', () => {
  test.each([
    ['CALLER', 'caller', 'callee', '800'],
    ['CALLED', 'callee', 'caller', '801'],
  ])('%s is kept, and the old call lasts until the new peer answers', async (word, kept, dropped, number) => {
    const call = await talking(ROUTED);
    const { lab, carl, status } = call;
    await status.send(`RerouteCall ${idOf(call.caller.leg)} ${word} carl`);
    await m.tunnel(carl.leg, undefined, 'Alerting');
    expect([carl.leg.setup.calling.digits, call[dropped].leg.closed, call[kept].leg.received]).toEqual([
      number,
      false,
      [],
    ]);
    await m.tunnel(carl.leg, [capabilities], 'Connect');
    expect(status.take()).toContain(`Call 1 / ${word} rerouted to carl`);
    // It does not answer the empty set, and gets the new one all the same.
    await lab.advance(2000);
    expect([call[dropped].leg.ending, m.tunnelled(call[kept].leg).at(-1)]).toEqual([
      'ReleaseComplete 16',
      capabilities,
    ]);
    await call[kept].leg.release(31);
    expect(carl.leg.ending).toBe('ReleaseComplete 31');
  });

  test('a kept gateway is shown as the number that was dialled through it', async () => {
    const { gk, jan, peter } = await zone(ROUTED);
    const trunk = await gk.endpoint(['trunk', '700'], { type: gateway('9') });
    const out = await jan.dial('912');
    await m.tunnel(trunk.leg, undefined, 'Connect');
    await (await gk.status()).send(`RerouteCall ${idOf(out)} CALLED peter`);
    expect([peter.leg.setup.calling.digits, texts(peter.leg.setup.body.sourceAddress)]).toEqual(['912', ['912']]);
  });

  test('the pause does not wait for a channel that was rejected', async () => {
    const { caller, callee, carl, status } = await talking(ROUTED);
    await m.tunnel(caller.leg, [m.olc(2, m.H264, { session: 2 })]);
    const rejection = { forwardLogicalChannelNumber: 2, cause: { kind: 'unspecified' } };
    await m.tunnel(callee.leg, [m.h245('response', 'openLogicalChannelReject', rejection)]);
    await status.send(`RerouteCall ${idOf(caller.leg)} CALLER carl`);
    await m.tunnel(carl.leg, [capabilities], 'Connect');
    await obeyPause(caller.leg);
    expect(m.tunnelled(caller.leg).at(-1)).toEqual(capabilities);
  });

  test('a busy destination is reported, and changes nothing', async () => {
    const { caller, callee, carl, status } = await talking(ROUTED);
    await status.send(`RerouteCall ${idOf(caller.leg)} CALLER carl`);
    await carl.leg.release(17);
    expect(status.take()).toContain('Call 1 / CALLER is not rerouted to carl: the callee released it, with cause 17');
    expect([caller.leg.received, callee.leg.received]).toEqual([[], []]);
  });
});

describe('MakeCall', () => {
  async function ringing(text, method = '') {
    const world = await zone(text);
    const status = await world.gk.status();
    await status.send(`MakeCall jan peter ${method}`);
    await world.lab.advance(100);
    return { ...world, status, leg: world.jan.leg };
  }

  test.each([ROUTED, ''])('with %j the first party is called, and sent on when it answers', async (mode) => {
    const { lab, gk, leg } = await ringing(`${mode}[CTI::MakeCall]\nEndpointAlias=switchboard`);
    expect([leg.names, texts(leg.setup.body.sourceAddress)]).toEqual([['Setup'], ['switchboard']]);
    await leg.send('Connect');
    expect([leg.last.body.reason.kind, texts(leg.last.body.alternativeAliasAddress)]).toEqual([
      'callForwarded',
      ['peter'],
    ]);
    await leg.release();
    await lab.advance(1000);
    expect([gk.zone.calls.size, gk.log.lines.at(-1)]).toEqual([0, expect.not.stringContaining('failed')]);
  });

  test.each([
    ['UseH450=1', ''],
    ['TransferMethod=H.450.2', ''],
    ['', 'H.450.2'],
  ])('by H.450.2 with %j %j, whose refusal is logged', async (line, method) => {
    const { lab, gk, leg } = await ringing(`${ROUTED}[CTI::MakeCall]\n${line}`, method);
    await leg.send('Connect');
    expect(servicesAt(leg)).toEqual(['callTransferInitiate']);
    await sendServices(leg, encodeApdu(returnError(operationsIn(leg.last)[0].value.invokeId, 'notAvailable')));
    await lab.advance(1000);
    expect([leg.closed, gk.log.lines]).toEqual([
      true,
      expect.arrayContaining([expect.stringMatching(/MakeCall .* has failed: .*notAvailable/)]),
    ]);
  });

  test('by Reroute, we call the second party ourselves', async () => {
    const { leg, peter } = await ringing(ROUTED, 'Reroute');
    await m.tunnel(leg, undefined, 'Connect');
    expect(texts(peter.leg.setup.body.sourceAddress)).toEqual(['jan', '800']);
  });

  test('by Reroute, the second party may ring for longer than a first party has to follow', async () => {
    const { lab, gk, leg, peter } = await ringing(ROUTED, 'Reroute');
    await m.tunnel(leg, undefined, 'Connect');
    await m.tunnel(peter.leg, undefined, 'Alerting');
    await lab.advance(61_000);
    await m.tunnel(peter.leg, undefined, 'Connect');
    await lab.advance(1000);
    expect([leg.closed, gk.log.lines.filter((line) => line.includes('has failed'))]).toEqual([false, []]);
  });

  test('a first party that does not follow is hung up on', async () => {
    const { lab, leg } = await ringing(ROUTED);
    await leg.send('Connect');
    await lab.advance(61_000);
    expect(leg.ending).toBe('ReleaseComplete 16');
  });

  test('Interface and DisableH245Tunneling', async () => {
    const { gk, leg } = await ringing('[CTI::MakeCall]\nInterface=10.0.0.1:1730\nDisableH245Tunneling=1');
    expect([gk.zone.registrations.all().at(-1).signalAddress.port, pduOf(leg.setup).h245Tunneling]).toEqual([
      1730,
      false,
    ]);
  });

  test('Gatekeeper names another one to dial through', async () => {
    const { lab, jan } = await zone();
    const other = await lab.start('[CTI::MakeCall]\nGatekeeper=10.0.0.1');
    await (await other.status()).send('MakeCall jan peter');
    await lab.advance(100);
    expect([jan.leg.names, other.zone.registrations.size]).toEqual([['Setup'], 0]);
  });

  test('it does not hold up a shutdown', async () => {
    const { lab, gk, leg } = await ringing(ROUTED);
    await leg.release(17);
    const start = lab.clock.now();
    await gk.stop();
    expect(lab.clock.now() - start).toBeLessThan(500);
  });
});

test('the trace at level 4 names the H.450 operations of a message', async () => {
  const { gk, jan, peter } = await zone(ROUTED);
  const [out] = await jan.establish(peter, '801');
  const lines = [];
  Object.assign(gk.log, { traces: (level) => level <= 4, trace: (_level, line) => lines.push(line) });
  const parts = [initiation('802'), invoke(8, 999, Buffer.of(0)), returnError(9, 'notAvailable')];
  await sendServices(out, ...parts.map((part) => encodeApdu(part)));
  expect(lines.map((line) => line.replace(/ [\d.:]+:/, ':'))).toEqual(
    ['from', 'to'].map((way) => `Q.931 ${way}: Facility (callTransferInitiate, operation 999, error notAvailable)`),
  );
});
