import { describe, expect, test } from 'vitest';
import { feature } from '../../src/protocol/h460.js';
import { ElementCode, getElement, setElement } from '../../src/protocol/q931.js';
import { setNumber } from '../../src/protocol/q931-elements.js';
import { pduOf, stopRecords, stopsAt } from '../support/call-control.js';
import { diagnose, ROUTED, zone } from '../support/lab.js';
import { h245, tunnel } from '../support/media.js';
import { aliases, TERMINAL, texts } from '../support/messages.js';

const named = (text) => (q931) => setElement(q931, ElementCode.display, Buffer.from(text));
const displayOf = ({ q931 }) => getElement(q931, ElementCode.display)?.toString();

async function setupWith(lines, fields?, edit?) {
  const { jan, peter } = await zone(ROUTED + lines);
  await jan.dial('801', fields, edit);
  return peter.leg.setup;
}

describe('screening', () => {
  test.each([
    ['', ['Jan', 'Peter']],
    ['ScreenDisplayIE=Acme', ['Acme', 'Acme']],
    ['ScreenDisplayIE=Delete', [undefined, undefined]],
    ['ScreenDisplayIE=Calling', ['800', 'Peter']],
    ['ScreenDisplayIE=Called', ['Jan', '801']],
    ['ScreenDisplayIE=CallingCalled', ['800', '801']],
  ])('%j shows %j', async (line, shown) => {
    const { jan, peter } = await zone(ROUTED + line);
    const out = await jan.dial('801', {}, named('Jan'));
    await peter.leg.send('Connect', {}, named('Peter'));
    expect([peter.leg.setup, out.last].map(displayOf)).toEqual(shown);
  });

  test('a restricted number does not leak through the display', async () => {
    const setup = await setupWith('ScreenDisplayIE=Calling', {}, (q931) => {
      named('Jan')(q931);
      setNumber(q931, ElementCode.callingPartyNumber, { digits: '800', presentation: 1, screening: 0 });
    });
    expect(displayOf(setup)).toBeUndefined();
  });

  test.each([
    ['ScreenCallingPartyNumberIE=0965123', '0965123', ['666']],
    ['ScreenCallingPartyNumberIE=RegisteredAlias', '800', ['666']],
    ['ScreenSourceAddress=anonymous', '666', ['anonymous']],
  ])('%s', async (line, number, source) => {
    const { calling, body } = await setupWith(line, { sourceAddress: aliases('666') });
    expect([calling.digits, texts(body.sourceAddress)]).toEqual([number, source]);
  });

  test("type and plan of number: the callee's section goes first", async () => {
    const { called, calling } = await setupWith(
      'CalledTypeOfNumber=1\nCalledPlanOfNumber=9\nCallingTypeOfNumber=2\nCallingPlanOfNumber=3\n[EP::peter]\nCalledTypeOfNumber=4\nCallingPlanOfNumber=8',
    );
    expect([called, calling]).toMatchObject([
      { type: 4, plan: 9 },
      { type: 2, plan: 8 },
    ]);
  });

  test.each([
    [0, '800'],
    [1, '801'],
  ])('with ShowForwarderNumber=%i a forwarded call is from %s', async (shows, number) => {
    const { gk, jan, peter } = await zone(`${ROUTED}ForwardOnFacility=1\nShowForwarderNumber=${shows}`);
    const desk = await gk.endpoint('900');
    await jan.dial('801');
    await peter.leg.send('Facility', { reason: { kind: 'callForwarded' }, alternativeAliasAddress: aliases('900') });
    expect(desk.leg.setup.calling.digits).toBe(number);
  });
});

describe('cause translation', () => {
  test.each([
    ['TranslateReceivedQ931Cause=21:=34,17:=34', 34],
    ['TranslateSentQ931Cause=21:=41', 41],
    ['TranslateReceivedQ931Cause=21:=34\nTranslateSentQ931Cause=34:=41', 41],
    ['[EP::peter]\nTranslateReceivedQ931Cause=21:=1', 1],
    ['[EP::jan]\nTranslateSentQ931Cause=21:=2', 2],
    ['[EP::jan]\nTranslateReceivedQ931Cause=21:=1\n[EP::peter]\nTranslateSentQ931Cause=21:=2', 21],
  ])('%j makes 21 into %i, and the record has both', async (lines, cause) => {
    const { gk, jan, peter } = await zone(`${ROUTED}${lines}\n${stopRecords('%c %{cause-translated}')}`);
    const status = await gk.status();
    const out = await jan.dial('801');
    await peter.leg.release(21);
    expect([out.last.cause, stopsAt(status)]).toEqual([cause, [`21 ${cause}`]]);
  });

  test('a cause of our own is one that is sent, not received', async () => {
    const { jan, peter } = await zone(`${ROUTED}TranslateReceivedQ931Cause=41:=1\nTranslateSentQ931Cause=41:=38`);
    const out = await jan.dial('801');
    await peter.leg.drop();
    expect(out.last.cause).toBe(38);
  });

  test.each(['TranslateSentQ931Cause=17=34', 'TranslateSentQ931Cause=17:=200', 'FailoverCauses=40-30'])(
    '%s is an error',
    async (line) => expect(await diagnose(ROUTED + line)).toEqual([expect.stringMatching(/error.*from 0 to 127/)]),
  );
});

describe('GenerateCallProceeding', () => {
  test("the caller gets ours at once, and not the callee's", async () => {
    const { jan, peter } = await zone(`${ROUTED}GenerateCallProceeding=1`);
    const out = await jan.dial('801');
    expect(out.names).toEqual(['CallProceeding']);
    await peter.leg.send('CallProceeding');
    await peter.leg.send('Alerting');
    expect(out.names).toEqual(['CallProceeding', 'Facility', 'Alerting']);
  });

  test.each([0, 1])('UseProvisionalRespToH245Tunneling=%i decides whether the callee may tunnel', async (isOpen) => {
    const { jan, peter } = await zone(`${ROUTED}GenerateCallProceeding=1\nUseProvisionalRespToH245Tunneling=${isOpen}`);
    const out = await jan.dial('801');
    expect([pduOf(out.last).provisionalRespToH245Tunneling, pduOf(peter.leg.setup).h245Tunneling]).toEqual(
      isOpen ? [true, true] : [undefined, false],
    );
  });
});

test.each([
  [1, '0.0.8.2250.0.2', 'empty'],
  [1, '0.0.8.2250.0.4', 'facility'],
  [0, '0.0.8.2250.0.2', 'facility'],
])('with TranslateFacility=%i, version %s gets a body of kind %s', async (translates, protocolIdentifier, kind) => {
  const { jan, peter } = await zone(`${ROUTED}TranslateFacility=${translates}`);
  const out = await jan.dial('801', { protocolIdentifier });
  const control = [h245('request', 'roundTripDelayRequest', { sequenceNumber: 1 })];
  await tunnel(peter.leg, control);
  expect(pduOf(out.last)).toMatchObject({ h323_message_body: { kind }, h245Control: control });
});

test.each([
  ['', true, true],
  ['RemoveH235Call=1', false, true],
  ['RemoveH235Call=10.1.0.0/24', false, true],
  ['RemoveH235Call=10.2.0.0/24,10.3.0.1', true, true],
  ['RemoveH460Call=1', true, false],
  ['[Proxy]\nDisableH235Call=1\nDisableH460Call=1', false, false],
])('with %j a Setup keeps its tokens: %s, and its features: %s', async (lines, ...kept) => {
  const { body } = await setupWith(lines, {
    tokens: [{ tokenOID: '0.0.8.235.0.3.43' }],
    desiredFeatures: [feature(4)],
  });
  expect([body.tokens, body.desiredFeatures].map(Boolean)).toEqual(kept);
});

test.each([
  ['', undefined, ['vp'], true],
  ['TranslateSorensonSourceInfo=1', '8015550100', ['vp', '8015550100', '8015550100', '10.9.9.9:1720'], true],
  ['TranslateSorensonSourceInfo=1\nRemoveSorensonSourceInfo=1', '8015550100', expect.any(Array), false],
])("a Sorenson's own data with %j", async (lines, ...expected) => {
  const nonStandardData = {
    nonStandardIdentifier: {
      kind: 'h221NonStandard',
      value: { t35CountryCode: 181, t35Extension: 0, manufacturerCode: 21_334 },
    },
    data: Buffer.from('SInfo:0006x|00078015550100|000810.9.9.9'),
  };
  const { calling, body } = await setupWith(lines, {
    sourceAddress: aliases('vp'),
    sourceInfo: { ...TERMINAL, terminal: { nonStandardData } },
  });
  expect([calling?.digits, texts(body.sourceAddress), Boolean(body.sourceInfo.terminal.nonStandardData)]).toEqual(
    expected,
  );
});

test('CpsLimit lets a burst use up its interval, and then only the rate', async () => {
  const { lab, gk, jan, peter } = await zone(`${ROUTED}CpsLimit=2\nCpsCheckInterval=3`);
  const offer = async (count) => {
    for (let call = 0; call < count; call++) await jan.dial('801');
    await lab.advance(1000);
    return peter.legs.splice(0).length;
  };
  expect([await offer(10), await offer(10), await offer(1)]).toEqual([6, 2, 1]);
  expect(gk.log.lines.filter((line) => line.includes('calls are turned away'))).toHaveLength(1);
});
