import type { Clock } from '../base/clock.js';
import { ipToBytes, isIpv6 } from '../protocol/ip.js';

/** Further sources share one count, so forged addresses cost no memory. */
export const MAX_SOURCES = 10_000;
const OTHERS = '';

/** An IPv4 address, or the /64 of an IPv6 one: a host can take any address in that. */
export const sourceOf = (ip: string): string => (isIpv6(ip) ? ipToBytes(ip).toString('hex', 0, 8) : ip);

/** Counts by source. All counts end together, `periodMs` after the first. */
export class SourceCounter {
  readonly #counts = new Map<string, number>();
  #periodEnds = 0;

  constructor(
    private readonly clock: Clock,
    private readonly periodMs: number,
  ) {}

  count(ip: string): number {
    return this.#counts.get(this.#keyFor(ip)) ?? 0;
  }

  /** Returns the new count. */
  add(ip: string): number {
    const key = this.#keyFor(ip);
    if (this.#counts.size === 0) this.#periodEnds = this.clock.now() + this.periodMs;
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    return count;
  }

  #keyFor(ip: string): string {
    if (this.#counts.size > 0 && this.clock.now() >= this.#periodEnds) this.#counts.clear();
    const source = sourceOf(ip);
    return this.#counts.size < MAX_SOURCES || this.#counts.has(source) ? source : OTHERS;
  }
}
