import { expect, test } from 'vitest';
import { zone } from '../support/lab.js';
import { verdict } from '../support/messages.js';

const ttl = (seconds, polls = 1) =>
  `[Gatekeeper::Main]\nTimeToLive=${seconds}\n[RasSrv::RRQFeatures]\nIRQPollCount=${polls}`;

test.each([
  [300, undefined, 300],
  [300, 120, 120],
  [300, 900, 300],
  [300, 5, 60],
  [20, 120, 20],
  [-1, 120, undefined],
])('TimeToLive=%i and a request for %s give %s', async (configured, timeToLive, granted) => {
  const { jan } = await zone(ttl(configured));
  expect((await jan.register({ timeToLive })).value.timeToLive).toBe(granted);
  expect((await jan.keepAlive()).value.timeToLive).toBe(granted);
});

test('a silent endpoint is polled once a minute, then dropped with its calls', async () => {
  const { lab, gk, jan, peter } = await zone(ttl(100, 2));
  const status = await gk.status();
  await jan.route('peter');
  const polls = [];
  for (let minute = 0; minute < 4; minute++) {
    await lab.advance(60_000);
    await peter.keepAlive();
    polls.push(jan.got('infoRequest').length);
  }
  expect(polls).toEqual([0, 1, 2, 2]);
  expect(jan.got('unregistrationRequest').map(({ reason }) => reason.kind)).toEqual(['ttlExpired']);
  expect([peter.got('infoRequest'), gk.zone.calls.size, gk.zone.registrations.size]).toEqual([[], 0, 1]);
  expect(status.take().filter((line) => /^[IU]RQ/.test(line))).toEqual([
    ...Array(2).fill(`IRQ|${jan.ip}:1719|${jan.id};`),
    `URQ|${jan.ip}:1719|${jan.id}|ttlExpired;`,
  ]);
});

test("an IRR extends the registration, unless it is a stranger's", async () => {
  const { lab, jan, peter } = await zone(ttl(100));
  await lab.advance(110_000);
  await jan.irr();
  await jan.irr([], { endpointIdentifier: peter.id });
  await lab.advance(90_000);
  expect([verdict(await jan.keepAlive()), verdict(await peter.keepAlive())]).toEqual([
    'RCF',
    'RRJ fullRegistrationRequired',
  ]);
});

test('IRQPollCount=0 drops it without asking', async () => {
  const { lab, jan } = await zone(ttl(100, 0));
  await lab.advance(102_000);
  expect(jan.inbox.map(verdict)).toEqual(['RCF', 'URQ']);
});

test('a new TimeToLive applies from the next keep-alive', async () => {
  const { lab, gk, jan, peter } = await zone(ttl(3600, 0));
  await gk.reload(ttl(60, 0));
  await jan.keepAlive();
  await lab.advance(62_000);
  expect([jan, peter].map((endpoint) => endpoint.got('unregistrationRequest').length)).toEqual([1, 0]);
});

test('an IRR that asks for it gets an IACK, or an INAK', async () => {
  const { jan } = await zone();
  expect(verdict(await jan.irr([], { needResponse: true }))).toBe('IACK');
  expect(verdict(await jan.irr([], { needResponse: true, endpointIdentifier: 'x' }))).toBe('INAK notRegistered');
  expect(await jan.irr()).toBeUndefined();
});
