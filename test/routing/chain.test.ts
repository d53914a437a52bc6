import { describe, expect, test } from 'vitest';
import { diagnose, ROUTED, zone } from '../support/lab.js';
import { transport, verdict } from '../support/messages.js';

const chainUsed = (gk) =>
  gk.log.lines.findLast((line) => line.includes('policies: ')).replace(/.*policies: | \[.*/g, '');

test.each([
  ['somebody', 'dns, internal'],
  ['0021', 'neighbor, internal'],
  ['00291', 'catchall'],
  ['7', 'catchall'],
  ['123', 'internal, neighbor, parent'],
])('%s takes the chain %s', async (dialled, chain) => {
  const { gk, jan } = await zone(
    '[RoutingPolicy]\nh323_ID=dns,internal\n002=neighbor,internal\n0029,7=catchall\nDefault=internal,neighbor,parent',
  );
  await jan.admit(dialled);
  expect(chainUsed(gk)).toBe(chain);
});

test('each kind of request has its own section, then the general one, then the built-in chain', async () => {
  const sections =
    '[RoutingPolicy::OnARQ]\ndefault=numberanalysis,internal,neighbor\n[RoutingPolicy::OnLRQ]\n1=catchall\n[RoutingPolicy]\n2=internal';
  const { gk, jan } = await zone(
    `${ROUTED}AcceptUnregisteredCalls=1\n${sections}\n[RoutingPolicy::OnSetup]\ndefault=explicit`,
  );
  const chains = [];
  const stranger = await gk.stranger('x');
  const lrq = (to) => () => jan.locate(to, { endpointIdentifier: jan.id });
  for (const request of [() => jan.admit('2'), lrq('1'), lrq('2'), lrq('3'), () => stranger.dial('2')]) {
    await request();
    chains.push(chainUsed(gk));
  }
  expect(chains).toEqual([
    'numberanalysis, internal, neighbor',
    'catchall',
    'internal',
    'explicit, internal, parent, neighbor',
    'explicit',
  ]);
});

test('explicit takes an address, unless it is our own or the chain lacks the policy', async () => {
  const { gk, jan, peter } = await zone(ROUTED);
  const callee = async (to, address) => {
    await jan.admit(to, { destCallSignalAddress: address && transport(address) });
    return gk.zone.calls.all().at(-1).callee;
  };
  expect((await callee(undefined, peter.signal)).registration.id).toBe(peter.id);
  expect((await callee('801', '192.0.2.1:1720')).address.ip).toBe('192.0.2.1');
  expect((await callee({ kind: 'transportID', value: transport('192.0.2.2') })).address.ip).toBe('192.0.2.2');
  expect((await callee('801', '10.0.0.1:1721')).registration.id).toBe(peter.id);
  await gk.reload('[RoutingPolicy]\ndefault=internal');
  expect(await jan.route(undefined, { destCallSignalAddress: transport('192.0.2.1') })).toBe(
    'ARJ calledPartyNotRegistered',
  );
});

describe('numberanalysis', () => {
  const RULES =
    '[RoutingPolicy]\ndefault=numberanalysis,internal\n[Routing::NumberAnalysis]\n0048=12\n48=10\n.=6:20\n[RasSrv::PermanentEndpoints]\n10.2.0.1=gw;*';

  test.each([
    ['00481234567', 'ARJ incompleteAddress'],
    ['004812345678', 'ACF'],
    ['481234567', 'ARJ incompleteAddress'],
    ['4812345678', 'ACF'],
    ['12345', 'ARJ incompleteAddress'],
    ['123456', 'ACF'],
    ['1'.repeat(21), 'ARJ undefinedReason'],
    ['peter', 'ACF'],
  ])('%s gets %s', async (dialled, wanted) => {
    expect(verdict(await (await zone(RULES)).jan.admit(dialled))).toBe(wanted);
  });

  test('releases a Setup with badFormatAddress', async () => {
    const { gk } = await zone(`${ROUTED}AcceptUnregisteredCalls=1\n${RULES}`);
    expect((await (await gk.stranger('x')).dial('123')).ending).toBe('ReleaseComplete 28 badFormatAddress');
  });

  test('"!" is for the numbers without the prefix', async () => {
    const { jan, peter } = await zone(
      '[RoutingPolicy]\ndefault=numberanalysis,internal\n[Routing::NumberAnalysis]\n!8=6',
    );
    expect([await jan.route('801'), await jan.route('701')]).toEqual([peter.signal, 'ARJ incompleteAddress']);
  });
});

test.each([
  ['', 'ARJ calledPartyNotRegistered'],
  ['CatchAllAlias=peter', '10.1.0.2:1720'],
  ['CatchAllAlias=peter\nCatchAllIP=1.2.3.4', '1.2.3.4:1720'],
  ['CatchAllIP=1.2.3.4:1730', '1.2.3.4:1730'],
])('catchall with %j', async (lines, wanted) => {
  const { jan } = await zone(`[RoutingPolicy]\ndefault=internal,catchall\n[Routing::CatchAll]\n${lines}`);
  expect([await jan.route('555'), await jan.route('800')]).toEqual([wanted, jan.signal]);
});

test('a misspelt policy is an error, and one that we lack is a warning', async () => {
  expect(await diagnose('[RoutingPolicy]\ndefault=internal,neighbour\n0=lua,internal\n1=enum')).toEqual([
    '2: error: default: neighbour is not a routing policy (did you mean neighbor?)',
    '3: warning: lua is skipped: nodegk does not support this GnuGk routing policy',
    expect.stringMatching(/^4: warning: enum is used without/),
  ]);
});
