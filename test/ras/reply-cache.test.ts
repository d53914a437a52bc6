import { expect, test } from 'vitest';
import { ReplyCache } from '../../src/ras/reply-cache.js';
import { FakeClock } from '../support/fake-clock.js';

function setUp() {
  const clock = new FakeClock();
  const cache = new ReplyCache(clock);
  const from = { ip: '10.0.0.1', port: 1719 };
  const keep = (number, request, reply) =>
    cache.keep(ReplyCache.hash(number, from), Buffer.from(request), from.ip, Buffer.from(reply), 2000);
  const find = (number, request, source = from) =>
    cache.find(ReplyCache.hash(number, source), Buffer.from(request), source.ip)?.reply.toString();
  return { clock, keep, find };
}

test('only the same bytes from the same address find a reply, and only for a while', () => {
  const { clock, keep, find } = setUp();
  keep(7, 'request', 'reply');
  expect(find(7, 'request')).toBe('reply');
  const others = [
    find(7, 'requesT'),
    find(7, 'request', { ip: '10.0.0.1', port: 1720 }),
    find(7, 'request', { ip: '10.0.0.2', port: 1719 }),
  ];
  expect(others).toEqual([undefined, undefined, undefined]);
  clock.time = 20_000;
  expect(find(7, 'request')).toBeUndefined();
});

test('when the ring comes round, old entries are gone and never garbled', () => {
  const { clock, keep, find } = setUp();
  const reply = (number) => String(number).padEnd(1000, '.');
  for (let number = 1; number <= 20_000; number++) {
    clock.time += 0.01;
    keep(number, `request ${number}`, reply(number));
  }
  const found = Array.from({ length: 20_000 }, (_, index) => find(index + 1, `request ${index + 1}`));
  expect(found.slice(0, 11_000).filter(Boolean)).toEqual([]);
  expect(found.every((text, index) => text === reply(index + 1) || (text === undefined && index < 12_000))).toBe(true);
});
