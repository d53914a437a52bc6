import { addCounts, isFree, progressOf } from './counters.js';
import {
  CHANNEL_COUNTERS,
  type H320Counter,
  type H320Device,
  type H320Entity,
  type H320Notification,
  type H320Tree,
  LINE_COUNTERS,
} from './types.js';

export interface Limits {
  /** Percent; 100 is never reached. */
  readonly threshold: number;
  /** Seconds. */
  readonly recovery: number;
}

/** What the polls and notifications of one device add up to. Times are monotonic milliseconds. */
export class DeviceHistory {
  /** Null until two polls have given the counter. */
  readonly totals = Object.fromEntries([...LINE_COUNTERS, ...CHANNEL_COUNTERS].map((name) => [name, null])) as Record<
    H320Counter,
    number | null
  >;
  readonly notifications = { tooManyErrors: 0, connectionEstablished: 0, connectionTerminated: 0 };
  state: H320Device['state'] = 'waiting';
  problem: string | undefined = 'it has not been polled yet';
  /** Wall time. */
  polledAt: number | undefined;
  #last: { readonly tree: H320Tree; readonly entities: readonly H320Entity[] } | undefined;
  #errorPercent: number | undefined;
  #lineErrors: { readonly at: number; readonly why: string } | undefined;

  /** Where it was last found. */
  get tree(): H320Tree | undefined {
    return this.#last?.tree;
  }

  get entities(): readonly H320Entity[] {
    return (this.state === 'up' && this.#last?.entities) || [];
  }

  /** Undefined unless it has said how every entity stands, or that one is free. */
  get freeEntities(): number | undefined {
    const { entities } = this;
    const free = entities.filter(isFree).length;
    return free > 0 || (entities.length > 0 && entities.every(({ status }) => status !== null)) ? free : undefined;
  }

  get errorPercent(): number | undefined {
    return this.state === 'up' ? this.#errorPercent : undefined;
  }

  answered(tree: H320Tree, entities: readonly H320Entity[], now: number, { threshold }: Limits): void {
    const { gains, worst } = progressOf(tree, this.#last?.tree === tree ? this.#last.entities : [], entities);
    addCounts(this.totals, gains);
    this.#last = { tree, entities };
    this.#errorPercent = worst && Math.round(worst.percent * 100) / 100;
    if (worst && worst.percent > threshold)
      this.#lineErrors = { at: now, why: `H.320 entity ${worst.entity} had ${this.#errorPercent}% line errors` };
    this.state = 'up';
    this.problem = undefined;
  }

  failed(state: 'waiting' | 'down', problem: string): void {
    this.state = state;
    this.problem = problem;
  }

  /** Another device may stand at the new address. */
  moved(): void {
    this.#last = undefined;
    this.#lineErrors = undefined;
    this.failed('waiting', 'it has not been polled yet');
  }

  notified(notification: H320Notification, now: number): void {
    this.notifications[notification]++;
    if (notification === 'tooManyErrors') this.#lineErrors = { at: now, why: 'it reported too many H.221 errors' };
  }

  /** Why it should go last. Line errors are held for a time: a gateway that gets no calls cannot show that they ended. */
  setback(now: number, { threshold, recovery }: Limits): string | undefined {
    if (this.state !== 'up') return undefined;
    if (this.freeEntities === 0) return 'it has no free H.320 entity';
    const errors = threshold < 100 ? this.#lineErrors : undefined;
    return errors && now - errors.at < recovery * 1000 ? errors.why : undefined;
  }
}
