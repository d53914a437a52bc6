import type { Clock } from '../base/clock.js';
import { type Address, formatAddress, fromTransport } from '../protocol/address.js';
import { formatAliases } from '../protocol/alias.js';
import type { LocationRequest } from '../protocol/generated/h225.js';

/** Searches for one destination that may be open at once, of LRQs that carry nothing to know them by. */
const MAX_ANONYMOUS_SEARCHES = 16;
const MAX_REMEMBERED = 50_000;

/** Recognises an LRQ that has been here before. */
export class LoopGuard {
  /** Open searches, by call ID or else by destination. */
  readonly #searches = new Map<string, number>();
  /** The sender of each LRQ lately passed on, by reply address and sequence number; oldest first. */
  readonly #passedOn = new Map<string, { readonly sender: string; readonly until: number }>();

  constructor(private readonly clock: Clock) {}

  isCircling(lrq: LocationRequest, from: Address): boolean {
    const open = this.#searches.get(searchKey(lrq)) ?? 0;
    if (open > 0 && (lrq.callIdentifier || (lrq.hopCount === undefined && open >= MAX_ANONYMOUS_SEARCHES))) return true;
    const earlier = this.#passedOn.get(transactionKey(lrq));
    // From the same sender, it is a retransmission.
    return earlier !== undefined && earlier.until > this.clock.now() && earlier.sender !== formatAddress(from);
  }

  notePassedOn(lrq: LocationRequest, from: Address, lifetimeMs: number): void {
    const now = this.clock.now();
    this.#passedOn.delete(transactionKey(lrq));
    this.#passedOn.set(transactionKey(lrq), { sender: formatAddress(from), until: now + lifetimeMs });
    for (const [key, { until }] of this.#passedOn) {
      if (until > now && this.#passedOn.size <= MAX_REMEMBERED) break;
      this.#passedOn.delete(key);
    }
  }

  /** Counts the searches as open while `search` runs. */
  async during<T>(lrqs: readonly SearchFields[], search: () => Promise<T>): Promise<T> {
    const keys = new Set(lrqs.map(searchKey));
    const count = (change: number) => {
      for (const key of keys) {
        const open = (this.#searches.get(key) ?? 0) + change;
        if (open > 0) this.#searches.set(key, open);
        else this.#searches.delete(key);
      }
    };
    count(1);
    try {
      return await search();
    } finally {
      count(-1);
    }
  }
}

type SearchFields = Pick<LocationRequest, 'callIdentifier' | 'destinationInfo'>;

export function searchKey({ callIdentifier, destinationInfo }: SearchFields): string {
  return callIdentifier?.guid.toString('hex') ?? formatAliases(destinationInfo);
}

function transactionKey({ replyAddress, requestSeqNum }: LocationRequest): string {
  const address = fromTransport(replyAddress);
  return `${address && formatAddress(address)} ${requestSeqNum}`;
}
