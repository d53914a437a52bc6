import fc from 'fast-check';
import { beforeAll, expect, test, vi } from 'vitest';
import { SystemClock, TimerHeap } from '../../src/base/clock.js';
import { Emitter } from '../../src/base/emitter.js';
import { Pattern } from '../../src/base/pattern.js';
import { PrefixTrie, startsWithPattern } from '../../src/base/prefix-trie.js';
import { timestampFormat } from '../../src/base/timestamp.js';

const SEEDED = { seed: 323 };
beforeAll(() => void vi.stubEnv('TZ', 'Europe/Berlin'));

test('the trie finds what a scan finds, longest first, after any deletions', () => {
  const text = (characters) => fc.string({ unit: fc.constantFrom(...characters), maxLength: 4 });
  const property = fc.property(fc.array(fc.tuple(text('01.%'), fc.boolean())), text('012'), (entries, number) => {
    const trie = new PrefixTrie();
    for (const [index, [pattern]] of entries.entries()) trie.add(pattern, index);
    for (const [index, [pattern, kept]] of entries.entries())
      if (!kept) trie.delete(pattern, (value) => value === index);
    const found = trie.matches(number);
    const scanned = entries.flatMap(([pattern, kept], index) =>
      kept && startsWithPattern(number, pattern) ? [index] : [],
    );
    expect(found.map(({ value }) => value).sort()).toEqual(scanned.sort());
    expect(found.map(({ length }) => length)).toEqual(
      scanned
        .map((index) => entries[index][0].length)
        .sort()
        .reverse(),
    );
  });
  fc.assert(property, { ...SEEDED, numRuns: 500 });
});

test('timers come out in order, and cancelled ones never', () => {
  const property = fc.property(fc.array(fc.tuple(fc.nat(50), fc.boolean()), { maxLength: 60 }), (entries) => {
    const [heap, fired] = [new TimerHeap(), []];
    const timers = entries.map(([due]) => heap.add(due, () => fired.push(due)));
    for (const [index, [, kept]] of entries.entries()) if (!kept) timers[index].cancel();
    for (let action = heap.takeDue(50); action; action = heap.takeDue(50)) action();
    expect(fired).toEqual(entries.flatMap(([due, kept]) => (kept ? [due] : [])).sort((a, b) => a - b));
  });
  fc.assert(property, SEEDED);
});

test('a timer or a listener that throws is reported, and the others still run', async () => {
  const seen = [];
  const report = (error) => seen.push(error.message);
  const fail = (message) => () => {
    throw new Error(message);
  };
  const emitter = new Emitter(report);
  emitter.on('event', fail('listener'));
  emitter.on('event', () => seen.push('next listener'));
  emitter.emit('event');
  const clock = new SystemClock(report);
  clock.after(2 ** 40, fail('too early'));
  clock.after(0, fail('timer'));
  await new Promise((resolve) => clock.after(1, resolve));
  expect(seen).toEqual(['listener', 'next listener', 'timer']);
});

test('a pattern that would take a backtracking engine for ever finishes', () => {
  expect(new Pattern('^([[:alpha:]]+)+$').test(`${'a'.repeat(200)}!`)).toBe(false);
});

test.each([
  ['RFC822', 'Wed, 10 Nov 2004 16:02:01 +0100'],
  ['ISO8601', '2004-11-10 T 16:02:01 +0100'],
  ['Cisco', '16:02:01.534 CET Wed Nov 10 2004'],
  ['mysql', '2004-11-10 16:02:01'],
  ['%Y-%m-%d and percent %%', '2004-11-10 and percent %'],
  ['%A %B %I %y %u', 'Wednesday November 04 04 534000'],
])('the timestamp format %s', (format, wanted) => {
  expect(timestampFormat(format)(Date.UTC(2004, 10, 10, 15, 2, 1, 534))).toBe(wanted);
});
