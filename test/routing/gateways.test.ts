import { describe, expect, test } from 'vitest';
import { ROUTED, zone } from '../support/lab.js';
import { gateway, newCall, protocol, texts, voiceCapacity } from '../support/messages.js';

/** gw1, gw2 and gw3 are registered. `via` names the gateway that each number goes to, or its rejection. */
async function withGateways(config, types = []) {
  const world = await zone(config);
  const gws = [];
  for (const index of [0, 1, 2])
    gws.push(await world.gk.endpoint(`gw${index + 1}`, { type: types[index] ?? gateway() }));
  const nameOf = (result) => texts(gws.find(({ signal }) => signal === result)?.aliases)?.[0] ?? result;
  const via = async (...numbers) => {
    const results = [];
    for (const number of numbers) results.push(nameOf(await world.jan.route(number)));
    return results;
  };
  return { ...world, gws, via };
}

const NONE = 'ARJ calledPartyNotRegistered';
const FULL = 'ARJ resourceUnavailable';
const prefixes = (lines) => `[RasSrv::GWPrefixes]\n${lines}\n`;

test.each([
  ['gw1=0', ['0123', '123'], ['gw1', NONE]],
  ['absent=0\npeter=1', ['0123', '123'], [NONE, NONE]],
  [
    'gw1=0048,!004850,!004860\ngw2=001..........',
    ['004812', '0048501', '0048601', '0011234567890', '001123456789'],
    ['gw1', NONE, NONE, 'gw2', NONE],
  ],
  ['gw1=0048,!004850\ngw2=00', ['004812', '0048501'], ['gw1', 'gw2']],
  ['gw1=12,!1.', ['123'], [NONE]],
  ['gw1=!12,123', ['124', '1234'], [NONE, 'gw1']],
  ['GW1=0 1, 2 := 5', ['0', '1', '2'], ['gw1', 'gw1', 'gw1']],
  ['gw1=*\ngw2=0', ['5', '05', 'somebody', '801'], ['gw1', 'gw2', 'gw1', '10.1.0.2:1720']],
  ['gw1=0:=9\ngw2=01:=9\ngw3=0:=1', ['012', '022'], ['gw2', 'gw3']],
  ['gw1=03:=3,04:=1\ngw2=03:=2,04:=2', ['031', '041'], ['gw2', 'gw1']],
  ['gw1=0\ngw2=0\ngw3=0:=2', ['01', '01', '01', '01'], ['gw1', 'gw2', 'gw1', 'gw2']],
  ['gw1=0\ngw2=0\n[RasSrv::ARQFeatures]\nRoundRobinGateways=0', ['01', '01'], ['gw1', 'gw1']],
  ['gw1=0\ngw2=0\n[EP::gw1]\nGatewayPriority=2', ['01', '01'], ['gw2', 'gw2']],
  ['gw1=0:=1\ngw2=0:=2\n[EP::gw1]\nGatewayPriority=3', ['01'], ['gw1']],
  [
    '[EP::gw1]\nGatewayPrefixes=0048,0049:=2,0044\nGatewayPriority=3\n[EP::gw2]\nGatewayPrefixes=0048:=2,0049:=3',
    ['0048', '0049', '0044'],
    ['gw2', 'gw1', 'gw1'],
  ],
])('%j', async (lines, numbers, wanted) => {
  expect(await (await withGateways(prefixes(lines))).via(...numbers)).toEqual(wanted);
});

test("the file's exclusion also holds against a prefix that the gateway announces", async () => {
  const { via, gws } = await withGateways(prefixes('gw1=!0900'), [gateway('0')]);
  expect(await via('0123', '09001')).toEqual(['gw1', NONE]);
  await gws[0].unregister();
  expect(await via('0123')).toEqual([NONE]);
});

test('AddNumbers follows a reload, keeps leading zeros, and is not lost to a keep-alive', async () => {
  const { gk, gws, via } = await withGateways('[EP::gw1]\nAddNumbers=4212,5650-5630,0099-0101');
  await gws[0].keepAlive();
  expect(await via('4212', '5640', '0100', '5651', '100')).toEqual(['gw1', 'gw1', 'gw1', NONE, NONE]);
  await gk.reload('[EP::gw2]\nAddNumbers=4212');
  expect(await via('4212', '5640')).toEqual(['gw2', NONE]);
});

describe('configured capacity', () => {
  test("the manual's example fills one gateway, then the other", async () => {
    const permanent = '[RasSrv::PermanentEndpoints]\n192.168.1.1=a;48\n192.168.1.2=b;48,!4850,!4860,!4869,!4888';
    const { via } = await withGateways(
      `${permanent}\n[EP::a]\nCapacity=2\nGatewayPriority=1\n[EP::b]\nCapacity=1\nGatewayPriority=2`,
    );
    expect(await via('481', '481', '4850', '481', '481')).toEqual([
      '192.168.1.1:1720',
      '192.168.1.1:1720',
      FULL,
      '192.168.1.2:1720',
      FULL,
    ]);
  });

  test('also limits calls by alias and by address', async () => {
    const { jan, gws, via } = await withGateways('[EP::gw1]\nCapacity=0');
    expect([...(await via('gw1')), await jan.route(`${gws[0].ip}##1`)]).toEqual([FULL, FULL]);
  });

  test('PrefixCapacities count groups, and give back under the old key after a reload', async () => {
    const limits = (value) => `${prefixes('gw1=00')}[EP::gw1]\nPrefixCapacities=${value}`;
    const { gk, jan, via } = await withGateways(limits('^0049:=1,^(0044|0045):=2,^001[0-9]{2,3}:=0'));
    const call = newCall();
    await jan.admit('00491', call);
    expect(await via('00492', '00441', '00451', '00442', '00155', '00331')).toEqual([
      FULL,
      'gw1',
      'gw1',
      FULL,
      FULL,
      'gw1',
    ]);
    expect(await (await gk.status()).list('printpc gw1')).toEqual([
      'PrefixCapacities',
      '-- Endpoint: gw1 (10.1.0.3:1720) --',
      'Total calls = 4',
      'prefix/capacity/curr: ^0049/1/1',
      'prefix/capacity/curr: ^(0044|0045)/2/2',
      'prefix/capacity/curr: ^001[0-9]{2,3}/0/0',
      ';',
    ]);
    await gk.reload(limits('^00:=9'));
    await jan.disengage(call);
    await gk.reload(limits('^0049:=1'));
    expect(await via('00492', '00493')).toEqual(['gw1', FULL]);
  });
});

describe('reported capacity', () => {
  const PREFER_FIRST = prefixes('gw1=0:=1\ngw2=0:=2');
  const available = async (gk) =>
    (await (await gk.status()).list('fv gw1')).find((line) => line.startsWith('Available'));

  test('is asked for in the RCF of a gateway, and not of a plain terminal', async () => {
    const { jan, gws } = await withGateways('');
    expect([gws[0], jan].map(({ inbox }) => inbox[0].value.capacityReportingSpec?.when.callStart)).toEqual([
      true,
      undefined,
    ]);
  });

  test.each([
    ['RRQ', (gw, _call, capacity) => gw.register({ capacity })],
    ['keep-alive', (gw, _call, capacity) => gw.keepAlive({ capacity })],
    ['ARQ', (gw, call, capacity) => gw.admitAnswer(call, { capacity })],
    ['BRQ', (gw, call, capacity) => gw.changeBandwidth(call, 640, { capacity })],
    ['DRQ', (gw, call, capacity) => gw.disengage(call, { capacity })],
    ['IRR', (gw, _call, capacity) => gw.irr([], { capacity })],
    ['RAI', (gw, _call, capacity) => gw.rai({ capacity })],
    ['Alerting', (gw, _call, capacity) => gw.leg.send('Alerting', { capacity })],
    ['Connect', (gw, _call, capacity) => gw.leg.send('Connect', { capacity })],
    ['ReleaseComplete', (gw, _call, capacity) => gw.leg.release(16, { capacity })],
    ['Setup', (gw, _call, capacity) => gw.dial('801', { capacity })],
  ])('in %s is taken as it stands, and not passed on', async (_name, report) => {
    const { gk, jan, peter, gws } = await withGateways(ROUTED + PREFER_FIRST);
    const out = await jan.dial('01');
    await report(gws[0], out.call, voiceCapacity(7, 30));
    expect(await available(gk)).toBe('Available: voice=7/30');
    expect([out.last?.body.capacity, peter.leg?.setup.body.capacity]).toEqual([undefined, undefined]);
  });

  test('counts our own calls between reports', async () => {
    const { jan, gws, via } = await withGateways(PREFER_FIRST);
    const call = newCall();
    await gws[0].rai({ capacity: voiceCapacity(2, 30) });
    await jan.admit('01', call);
    expect(await via('01', '01')).toEqual(['gw1', 'gw2']);
    await jan.disengage(call);
    expect(await via('01', '01')).toEqual(['gw1', 'gw2']);
  });

  test('of a maximum alone allows for the calls in progress, and is never exceeded', async () => {
    const { gk, jan, gws } = await withGateways(PREFER_FIRST);
    const calls = [newCall(), newCall()];
    for (const call of calls) await jan.admit('01', call);
    await gws[0].rai({ capacity: voiceCapacity(undefined, 3) });
    expect(await available(gk)).toBe('Available: voice=1/3');
    await gws[0].rai({ capacity: voiceCapacity(2) });
    for (const call of calls) await jan.disengage(call);
    expect(await available(gk)).toBe('Available: voice=3/3');
  });

  test('is kept for each call type and group, and a prefix draws on the type that it was announced for', async () => {
    const type = { ...gateway(), gateway: { protocol: [protocol('voice', '0'), protocol('h320', '9')] } };
    const { gk, gws, via } = await withGateways('', [type]);
    const currentCallCapacity = {
      voiceGwCallsAvailable: [
        { calls: 1, group: 'E1' },
        { calls: 1, group: 'E2' },
      ],
      h320GwCallsAvailable: [{ calls: 0 }],
    };
    await gws[0].rai({
      capacity: { currentCallCapacity, maximumCallCapacity: { voiceGwCallsAvailable: [{ calls: 30, group: 'E2' }] } },
    });
    expect(await available(gk)).toBe('Available: voice[E2]=1/30,voice[E1]=1/?,h320=0/?');
    expect(await via('91', '01', '01', '01')).toEqual([FULL, 'gw1', 'gw1', FULL]);
  });

  test('almostOutOfResources makes a gateway the last resort', async () => {
    const { gws, via } = await withGateways(`${PREFER_FIRST}[EP::gw2]\nCapacity=1`);
    await gws[0].rai({ almostOutOfResources: true });
    expect(await via('01', '01')).toEqual(['gw2', 'gw1']);
  });

  test("from a stranger changes nothing, and a full gateway is asked until it isn't", async () => {
    const { lab, jan, gws, via } = await withGateways(PREFER_FIRST);
    await jan.rai({ endpointIdentifier: gws[0].id, capacity: voiceCapacity(0) });
    expect(await via('01')).toEqual(['gw1']);
    await gws[0].rai({ capacity: voiceCapacity(0) });
    await lab.advance(60_000);
    await gws[0].irr([], { capacity: voiceCapacity(5) });
    await lab.advance(60_000);
    expect(gws[0].got('infoRequest').map(({ capacityInfoRequested }) => capacityInfoRequested)).toEqual([true, true]);
  });
});
