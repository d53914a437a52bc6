import type { Clock } from '../base/clock.js';
import type { LiveConfig } from '../config/config.js';
import { defineSettings, setting } from '../config/declare.js';
import { integer, seconds } from '../config/values.js';
import type { Limits } from '../net/limits.js';
import { ROUTED_MODE } from '../zone/settings.js';

export const rateSettings = defineSettings(ROUTED_MODE, {
  limit: setting(
    'CpsLimit',
    integer('calls a second', 0),
    '0',
    'Close the connection of a Setup that comes faster; 0 is no limit.',
  ),
  interval: setting(
    'CpsCheckInterval',
    seconds(1, 3600),
    '5',
    'A burst passes until it has used up the calls of this much time.',
  ),
});

/** Counts the Setups that were let in, by the second. */
export class CallRate {
  /** Oldest first. */
  #counts: { readonly second: number; count: number }[] = [];

  constructor(
    private readonly config: LiveConfig,
    private readonly clock: Clock,
    private readonly limits: Limits,
  ) {}

  admits(): boolean {
    const { limit, interval } = this.config.get(rateSettings);
    if (limit === 0) return true;
    const second = Math.floor(this.clock.now() / 1000);
    let current = this.#counts.at(-1);
    if (current?.second !== second) {
      current = { second, count: 0 };
      this.#counts = [...this.#counts.filter((one) => one.second > second - interval), current];
    }
    const isOver =
      current.count >= limit && this.#counts.reduce((sum, { count }) => sum + count, 0) >= limit * interval;
    if (!isOver) current.count++;
    else this.limits.reached('CpsLimit', `calls are turned away: more than ${limit} a second come (CpsLimit)`);
    return !isOver;
  }
}
