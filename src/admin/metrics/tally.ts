import type { Sample } from './metric.js';

/** Counts by two labels, for what happens with each packet: prom-client would build a key and check it each time. */
export class Tally<First extends string = string, Second extends string | number = string> {
  readonly #rows = new Map<First, Map<Second, { count: number }>>();

  add(first: First, second: Second, amount = 1): void {
    const row = this.#rows.get(first);
    const cell = row?.get(second);
    if (cell) cell.count += amount;
    else this.#rows.set(first, (row ?? new Map<Second, { count: number }>()).set(second, { count: amount }));
  }

  *samples(): Generator<Sample> {
    for (const [first, row] of this.#rows) for (const [second, { count }] of row) yield [count, first, `${second}`];
  }
}
