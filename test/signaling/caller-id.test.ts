import { describe, expect, test } from 'vitest';
import { ElementCode, getElement, setElement } from '../../src/protocol/q931.js';
import { setNumber } from '../../src/protocol/q931-elements.js';
import { diagnose, Lab, ROUTED } from '../support/lab.js';
import { texts } from '../support/messages.js';

/** Numbers from 5 reach a gateway at 192.168.1.1, from 6 one at 192.168.1.2, and 700 a terminal. */
async function received(rules, { from = '10.1.0.1', cli = '1234', dial = '5000', restricted = false, more = '' } = {}) {
  const lab = new Lab();
  const zone = '[RasSrv::PermanentEndpoints]\n192.168.1.1=gw1;5\n192.168.1.2=gw2;6\n192.168.7.7=700';
  const gk = await lab.start(`${ROUTED}AcceptUnregisteredCalls=1\n${zone}\n${more}\n[RewriteCLI]\n${rules}`);
  const callees = await Promise.all(['192.168.1.1', '192.168.1.2', '192.168.7.7'].map((ip) => gk.stranger([], { ip })));
  const caller = await gk.stranger(['Jan', cli], { ip: from, rasPort: 2000, signalPort: 2001 });
  await caller.dial(dial, {}, (q931) => {
    setElement(q931, ElementCode.display, Buffer.from('Jan'));
    if (restricted) setNumber(q931, ElementCode.callingPartyNumber, { presentation: 1 });
  });
  const { calling, body, q931 } = callees.find(({ leg }) => leg).leg.setup;
  return {
    ...calling,
    source: texts(body.sourceAddress),
    display: getElement(q931, ElementCode.display)?.toString(),
    indicator: body.presentationIndicator?.kind,
  };
}

const numberAfter = async (rules, options?) => (await received(rules, options)).digits;
const HIDDEN = {
  digits: '',
  presentation: 1,
  screening: 3,
  source: undefined,
  display: undefined,
  indicator: 'presentationRestricted',
};

describe("the manual's inbound examples", () => {
  test.each([
    [{ dial: '55512' }, '3003'],
    [{ cli: '10015' }, '2222'],
    [{ cli: '10015', dial: '55512' }, '3003'],
    [{}, '1111'],
  ])('1: %j gives %s', async (call, wanted) => {
    const rules = 'in:192.168.1.1=dno:5551=3003\nin:192.168.1.1=cli:1001=2222\nin:192.168.1.1=any=1111';
    expect(await numberAfter(rules, { ...call, from: '192.168.1.1' })).toBe(wanted);
  });

  test.each([
    ['192.168.1.9', '18001111'],
    ['192.168.2.9', '18002222'],
    ['10.1.0.1', '0'],
  ])('2: from %s gives %s', async (from, wanted) => {
    expect(
      await numberAfter('in:192.168.1.0/24=any=18001111\nin:192.168.2.0/24=any=18002222\nin:any=any=0', { from }),
    ).toBe(wanted);
  });

  test.each([
    ['192.168.1.9', '0048900900900', '48900900900'],
    ['192.168.1.9', '0900900900', '48900900900'],
    ['10.1.0.1', '1005', '48900900900'],
    ['10.1.0.1', '10055', '10055'],
    ['192.168.1.9', '1005', '1005'],
  ])('3: from %s, %s gives %s', async (from, cli, wanted) => {
    expect(
      await numberAfter('in:192.168.1.0/24=0048*=48\nin:192.168.1.0/24=0*=48\nin:any=100.~=48900900900', { from, cli }),
    ).toBe(wanted);
  });

  test('4: hide', async () => {
    expect(await received('in:192.168.1.0/24=any=hide', { from: '192.168.1.9' })).toMatchObject(HIDDEN);
  });

  test('keys made unique with percent signs', async () => {
    const rules = '%r1% in:192.168.1.1=5001=2001\n%r2% in:192.168.1.1=any=2000';
    expect([
      await numberAfter(rules, { from: '192.168.1.1', dial: '5001' }),
      await numberAfter(rules, { from: '192.168.1.1' }),
    ]).toEqual(['2001', '2000']);
  });
});

describe("the manual's outbound examples", () => {
  test('1: a number for each gateway', async () => {
    const rules = 'out:any=192.168.1.1 any=1001\nout:any=192.168.1.2 any=1002';
    expect([
      await numberAfter(rules),
      await numberAfter(rules, { dial: '6000' }),
      await numberAfter(rules, { dial: '700' }),
    ]).toEqual(['1001', '1002', '1234']);
  });

  test('2: ranges, which keep leading zeros and more than 32 bits', async () => {
    expect(await numberAfter('out:any=192.168.1.1 any=1001-1999,3001-3999', { cli: '9' })).toMatch(/^[13]\d{3}$/);
    expect(await numberAfter('out:any=any any=0049173600000-0049173600009')).toMatch(/^004917360000\d$/);
  });

  test('3: hidefromterminals', async () => {
    const rules = 'out:any=any any=hidefromterminals\nout:192.168.1.1=any any=hide';
    expect(await received(rules, { dial: '700' })).toMatchObject(HIDDEN);
    expect(await received(rules)).toMatchObject({
      digits: '1234',
      presentation: 1,
      indicator: 'presentationRestricted',
    });
    expect(await received(rules, { from: '192.168.1.1', dial: '6000' })).toMatchObject(HIDDEN);
  });

  test('4: hide from one callee', async () => {
    expect(await received('out:any=192.168.1.1 any=hide')).toMatchObject(HIDDEN);
    expect(await numberAfter('out:any=192.168.1.1 any=hide', { dial: '6000' })).toBe('1234');
  });

  test('5: forced restriction and forced presentation', async () => {
    const rules = 'out:192.168.1.1=any pi=restrict,apply cli:.*=.\nout:any=any pi=allow cli:.*=.';
    expect(await received(rules, { from: '192.168.1.1', dial: '6000' })).toMatchObject(HIDDEN);
    expect(await received(rules, { restricted: true })).toMatchObject({
      digits: '1234',
      presentation: 0,
      indicator: 'presentationAllowed',
    });
  });
});

test('dno: is the number as dialled, cno: as rewritten, and cli: as the inbound rule left it', async () => {
  const options = { dial: '99', more: '[RasSrv::RewriteE164]\n99=5000' };
  expect(await numberAfter('out:any=any dno:5=1\nout:any=any cno:5=2', options)).toBe('2');
  expect(await numberAfter('out:any=any dno:99=1\nout:any=any cno:5=2', options)).toBe('1');
  expect(await numberAfter('in:any=any=77\nout:any=any cli:77*=88', options)).toBe('88');
});

test.each([
  ['', ['555']],
  ['RemoveH323Id=0', ['Jan', '555']],
  ['ProcessSourceAddress=0', ['Jan', '1234']],
])('sourceAddress with "%s"', async (option, source) => {
  expect(await received(`${option}\nin:any=any=555`)).toMatchObject({ digits: '555', source });
});

test('^= and /= set the name and leave the number', async () => {
  expect(await received('in:any=cli:12^=Sales')).toMatchObject({ digits: '1234', source: ['1234', 'Sales'] });
  expect((await received('in:any=cli:12/=Sales')).source).toEqual(['Jan', '1234']);
});

test.each([
  ['CLIRPolicy=apply', '5000', ''],
  ['CLIRPolicy=forward', '700', '1234'],
  ['CLIRPolicy=applyforterminals', '5000', '1234'],
  ['CLIRPolicy=applyforterminals', '700', ''],
])('%s, calling %s, leaves "%s" of a restricted number', async (policy, dial, digits) => {
  for (const rule of ['in:any=cli:.*=.', 'out:any=any cli:.*=.']) {
    expect(await received(`${policy}\n${rule}`, { dial, restricted: true })).toMatchObject({ digits, presentation: 1 });
  }
});

test.each([
  'in:any=dno:0*=48',
  'in:any=cno:0=1',
  'in:300.1.1.1=any=1',
  'out:any=any',
  'in:any=any=abc',
  'in:any=pi=maybe any=1',
  'sideways:any=any=1',
])('%s is an error', async (rule) => {
  expect(await diagnose(`[RewriteCLI]\n${rule}\n${ROUTED}`)).toEqual([expect.stringMatching(/^2: error: /)]);
});
