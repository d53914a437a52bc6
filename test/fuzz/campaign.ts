/** The size of a run, and what it has found. `npm run fuzz` sets FUZZ_COUNT, the inputs for all targets together. */
import { expect } from 'vitest';
import { randomSource } from './random.js';

export const SEED = Number(process.env.FUZZ_SEED ?? 1);
export const IS_LONG = process.env.FUZZ_COUNT !== undefined;
const COUNT = Number(process.env.FUZZ_COUNT ?? 30_000);
if (!Number.isInteger(SEED) || !(COUNT > 0)) throw new Error('FUZZ_SEED and FUZZ_COUNT must be whole numbers');

export const TIMEOUT = IS_LONG ? { timeout: 0 } : {};
/** Checked only in a long run: a busy machine must not fail `npm test`. */
const SLOW_MS = 250;

const shown = (input) => (Buffer.isBuffer(input) ? input.toString('hex') : JSON.stringify(input))?.slice(0, 1500);

/** Up to a dozen items, evenly spread, for a summary. */
export const someOf = (list) => list.filter((_, at) => at % Math.ceil(list.length / 12) === 0);

export class Campaign {
  readonly random;
  readonly wanted: number;
  inputs = 0;
  /** The latest input, which a find is blamed on. */
  last: unknown;
  /** What else it takes to repeat a find. */
  note = '';
  readonly #finds = new Map<string, string>();

  constructor(
    readonly name: string,
    percent: number,
  ) {
    this.random = randomSource(SEED, name);
    this.wanted = Math.ceil((COUNT * percent) / 100);
  }

  get isOver() {
    return this.inputs >= this.wanted;
  }

  count<T>(input: T): T {
    this.inputs++;
    this.last = input;
    return input;
  }

  /** Keeps the first error from each place in the code. */
  find(error) {
    const lines = String(error?.stack ?? error).split('\n');
    const frames = lines.filter((line) => /^\s+at /.test(line)).slice(0, 8);
    const place = frames.slice(0, 5).join() || lines[0];
    if (this.#finds.has(place)) return;
    const input = `seed ${SEED}, input ${this.inputs}: ${shown(this.last)}`;
    this.#finds.set(place, [String(error?.message ?? error).slice(0, 600), ...frames, input, this.note].join('\n'));
  }

  /** Call the result after one input's work. The process's CPU time tells a slow input from a busy machine. */
  stopwatch() {
    const start = IS_LONG && process.cpuUsage();
    const before = this.inputs;
    return () => {
      const { user, system } = start ? process.cpuUsage(start) : { user: 0, system: 0 };
      if (user + system > 1000 * (SLOW_MS + this.inputs - before))
        this.find(`slow: ${Math.round((user + system) / 1000)} ms of CPU for ${this.inputs - before} inputs`);
    };
  }

  finish(summary = '') {
    if (IS_LONG) process.stdout.write(`${this.name}: ${this.inputs} inputs${summary && `; ${summary}`}\n`);
    if (this.#finds.size > 0) expect.fail([...this.#finds.values()].join('\n\n'));
  }
}
