import type { Clock } from '../base/clock.js';

const MAX_CACHED = 200_000;

/**
 * Keeps what `lookup` finds for `seconds`: 0 is not at all, and a negative time is for ever. What it does not find is
 * asked again, so that a new user works at once. Concurrent lookups of one key share a query.
 */
export function cached<Value>(
  lookup: (key: string) => Promise<Value | undefined>,
  seconds: number,
  clock: Clock,
): (key: string) => Value | Promise<Value | undefined> {
  const found = new Map<string, { readonly value: Value; readonly until: number }>();
  const running = new Map<string, Promise<Value | undefined>>();
  const keep = (key: string, value: Value | undefined) => {
    if (found.size >= MAX_CACHED) found.clear();
    if (value === undefined || seconds === 0) found.delete(key);
    else found.set(key, { value, until: seconds < 0 ? Number.POSITIVE_INFINITY : clock.now() + 1000 * seconds });
    return value;
  };
  return (key) => {
    const kept = found.get(key);
    if (kept && clock.now() < kept.until) return kept.value;
    const query =
      running.get(key) ??
      lookup(key)
        .then((value) => keep(key, value))
        .finally(() => running.delete(key));
    running.set(key, query);
    return query;
  };
}
