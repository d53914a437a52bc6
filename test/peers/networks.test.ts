import { expect, test } from 'vitest';
import { Lab, ROUTED } from '../support/lab.js';

/** Gatekeeper N is at 10.0.0.N. `links` gives, for each, those it asks; it also accepts those that ask it. */
async function network(links, common) {
  const lab = new Lab();
  const gks = [];
  for (const [index, asks] of links.entries()) {
    const lines = links.flatMap((others, other) => {
      const isAsked = asks.includes(other + 1);
      if (!isAsked && !others.includes(index + 1)) return [];
      return [
        `[RasSrv::Neighbors]\nGK${other + 1}=GnuGk\n[Neighbor::GK${other + 1}]\nHost=10.0.0.${other + 1}\nSendPrefixes=${isAsked ? '*' : ''}`,
      ];
    });
    gks.push(await lab.start(`${lines.join('\n')}\n${common}`, { name: `GK${index + 1}` }));
  }
  let datagrams = 0;
  lab.network.loses = () => ++datagrams > 1000;
  return { lab, gks, datagrams: () => datagrams };
}

const forwarding = (response) => `[RasSrv::LRQFeatures]\nForwardLRQ=always\nForwardResponse=${response}\n`;

test.each([0, 1])('a call crosses three zones, with ForwardResponse=%i', async (response) => {
  const { gks } = await network([[2], [3], []], forwarding(response));
  const [jan, peter] = [await gks[0].endpoint('jan'), await gks[2].endpoint('peter')];
  expect([await jan.route('peter'), await jan.route('nobody')]).toEqual([peter.signal, 'ARJ calledPartyNotRegistered']);
});

test('a routed call passes through each gatekeeper, and each has its CDR', async () => {
  const { gks } = await network([[2], [3], []], forwarding(1) + ROUTED);
  const [jan, peter] = [await gks[0].endpoint('jan'), await gks[2].endpoint('peter')];
  const clients = [await gks[0].status(), await gks[1].status(), await gks[2].status()];
  const [out, back] = await jan.establish(peter, 'peter');
  await back.release(16);
  expect([
    out.ending,
    ...clients.map((client) => client.take().filter((line) => line.startsWith('CDR')).length),
  ]).toEqual(['ReleaseComplete 16', 1, 1, 1]);
  expect(gks.map(({ zone }) => zone.calls.counters.fromNeighbor)).toEqual([0, 1, 1]);
});

test('a rejection from one branch does not hide the confirmation from another', async () => {
  const { gks } = await network([[2], [3, 4], [], [5], []], forwarding(0));
  const [jan, peter] = [await gks[0].endpoint('jan'), await gks[4].endpoint('peter')];
  expect(await jan.route('peter')).toBe(peter.signal);
});

test.each([
  ['through the first', [[2], [3], [1]]],
  ['beyond the first', [[2], [3], [4], [2]]],
  [
    'everywhere',
    [
      [2, 3, 4],
      [1, 3, 4],
      [1, 2, 4],
      [1, 2, 3],
    ],
  ],
])('a loop %s ends at once, without a hop count', async (_name, links) => {
  for (const response of [0, 1]) {
    const { lab, gks, datagrams } = await network(links, forwarding(response));
    expect(await (await gks[0].endpoint('jan')).route('nobody')).toMatch(/^ARJ/);
    expect(lab.clock.now()).toBe(0);
    await lab.advance(10_000);
    expect(datagrams()).toBeLessThan(40);
  }
});

test('a Setup that two gatekeepers send each other is stopped', async () => {
  const lab = new Lab();
  const bounce = (to) =>
    `${ROUTED}AcceptUnregisteredCalls=1\n[RoutingPolicy]\ndefault=catchall\n[Routing::CatchAll]\nCatchAllIP=${to}:1721`;
  const gks = [await lab.start(bounce('10.0.0.2')), await lab.start(bounce('10.0.0.1'))];
  expect((await (await gks[0].endpoint('jan')).dial('555')).ending).toBe('ReleaseComplete 25 hopCountExceeded');
  expect([gks[0].zone.calls.size, gks[1].zone.calls.size, lab.network.streams.size]).toEqual([0, 0, 0]);
});
