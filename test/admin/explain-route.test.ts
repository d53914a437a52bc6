import { expect, test } from 'vitest';
import { zone } from '../support/lab.js';
import { gateway } from '../support/messages.js';

const PLAN = `[RoutedMode]
GKRouted=1
[RasSrv::RewriteE164]
9=0
[RasSrv::GWPrefixes]
gw1=0
gw2=0
gone=01
[RasSrv::GWRewriteE164]
gw1=out=0=770
[RewriteCLI]
out:any=any cli:8*=49308
[RasSrv::Neighbors]
B=10.2.0.1;5`;

test('it names each rewrite and decision with its line, and changes nothing', async () => {
  const { gk, jan } = await zone(PLAN);
  for (const name of ['gw1', 'gw2']) await gk.endpoint(name, { type: gateway() });
  const status = await gk.status();
  const explanation = await status.list('ExplainRoute jan 9123');
  expect(explanation).toEqual([
    'ARQ from jan for 9123:dialedDigits',
    'rewrite: 9123 becomes 0123 [gk.ini:4]',
    'policies: explicit, internal, parent, neighbor',
    'explicit: no address was given',
    'internal: gone has prefix 01, but is not registered as a gateway [gk.ini:8]',
    'internal: gw1 has prefix 0, priority 1 [gk.ini:6]',
    'internal: gw2 has prefix 0, priority 1 [gk.ini:7]',
    'outbound gateway rewrite: 0123 becomes 770123 [gk.ini:10]',
    'outbound caller ID rewrite: 800 becomes 4930800 [gk.ini:12]',
    'Route: gw1 at 10.1.0.3:1720, calling 770123:dialedDigits (internal)',
    'Next best: gw2 at 10.1.0.4:1720, calling 0123:dialedDigits (internal)',
    ';',
  ]);
  expect([await status.list('ExplainRoute 800 9123'), gk.zone.calls.counters.total]).toEqual([explanation, 0]);
  await jan.admit('9123');
  expect(gk.zone.calls.all()[0].callee.registration.name).toBe('gw1');
});

test('it asks no neighbor, and says why a call would fail', async () => {
  const { gk } = await zone(PLAN);
  const neighbor = await gk.stranger([], { ip: '10.2.0.1' });
  expect((await (await gk.status()).list('ExplainRoute jan 555')).slice(-3)).toEqual([
    'neighbor: would ask B for 555:dialedDigits, priority 1. What follows applies if no neighbor confirms [gk.ini:14]',
    'Rejected: calledPartyNotRegistered: no policy has a route (tried explicit, internal, parent, neighbor)',
    ';',
  ]);
  expect(neighbor.inbox).toEqual([]);
});

test.each([
  ['B 801', 'Setup from neighbor B for 801:dialedDigits'],
  ['192.0.2.1 801', 'Setup from 192.0.2.1, which is not registered for 801:dialedDigits'],
  ['10.1.0.1 192.0.2.1', 'ARQ from jan for 192.0.2.1:1720'],
  ['"Room 1" Room 2', 'ARQ from Room 1 for Room 2:h323_ID'],
  ['nobody 801', 'Error: nobody is not a registered endpoint, a neighbor or an IP address'],
  ['jan', 'Syntax Error: ExplainRoute FROM NUMBER'],
])('ExplainRoute %s', async (argument, first) => {
  const { gk } = await zone(PLAN);
  await gk.endpoint('Room 1');
  expect((await (await gk.status()).ask(`ExplainRoute ${argument}`))[0]).toBe(first);
});
