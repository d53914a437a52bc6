import { setImmediate as nextTurn } from 'node:timers/promises';

export { nextTurn };

/** A result that is a promise only when something had to be waited for. */
export type Eventually<T> = T | Promise<T>;

export function whenReady<T, Next>(value: Eventually<T>, next: (value: T) => Eventually<Next>): Eventually<Next> {
  return value instanceof Promise ? value.then(next) : next(value);
}

const SLICE_MS = 10;

/** Runs `action` on each item, and lets the event loop run between slices of a long job. */
export async function forEachInSlices<T>(items: Iterable<T>, action: (item: T) => void): Promise<void> {
  let sliceEnd = performance.now() + SLICE_MS;
  for (const item of items) {
    action(item);
    if (performance.now() < sliceEnd) continue;
    await nextTurn();
    sliceEnd = performance.now() + SLICE_MS;
  }
}

/** The first result that is not undefined. An item is tried only once the one before has given its result. */
export function firstResult<Item, Result>(
  items: readonly Item[],
  attempt: (item: Item) => Eventually<Result | undefined>,
  start = 0,
): Eventually<Result | undefined> {
  for (let position = start; position < items.length; position++) {
    const result = attempt(items[position] as Item);
    if (result instanceof Promise) return result.then((late) => late ?? firstResult(items, attempt, position + 1));
    if (result !== undefined) return result;
  }
  return undefined;
}

/** An item is mapped only once the one before has given its result. */
export function mapInOrder<Item, Result>(
  items: readonly Item[],
  map: (item: Item) => Eventually<Result>,
): Eventually<Result[]> {
  const results: Result[] = [];
  const collect = (item: Item) => whenReady(map(item), (result) => void results.push(result));
  return whenReady(firstResult(items, collect), () => results);
}
