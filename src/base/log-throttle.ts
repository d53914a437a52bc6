import type { Clock } from './clock.js';

/** Lets `burst` lines of one kind through in each period. */
export class LogThrottle {
  #periodEnds = Number.NEGATIVE_INFINITY;
  #written = 0;
  #skipped = 0;

  constructor(
    private readonly clock: Clock,
    private readonly periodMs: number,
    private readonly burst = 1,
  ) {}

  /** The line to write, which tells of those left out before it; or undefined, to leave this one out. */
  pass(line: string): string | undefined {
    const now = this.clock.now();
    if (now >= this.#periodEnds) {
      this.#periodEnds = now + this.periodMs;
      this.#written = 0;
    }
    if (this.#written >= this.burst) {
      this.#skipped++;
      return undefined;
    }
    const skipped = this.#skipped;
    this.#written++;
    this.#skipped = 0;
    return skipped > 0 ? `${line} (and ${skipped} more that were not logged)` : line;
  }
}
