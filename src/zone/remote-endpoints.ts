import type { Clock } from '../base/clock.js';
import { type Address, formatAddress } from '../protocol/address.js';
import { type Alias, formatAliases } from '../protocol/alias.js';

/** An endpoint of another zone, as an LCF described it. */
export interface RemoteEndpoint {
  readonly id: string;
  readonly signalAddress: Address;
  readonly aliases: readonly Alias[];
  readonly roles: number;
  /** Monotonic time. */
  readonly locatedAt: number;
}

const LIFETIME_MS = 600_000;
const MAX_ENTRIES = 10_000;

/**
 * The endpoints that neighbors have lately located for us. Routing does not read it: an LCF is a neighbor's decision
 * for one call, with its own capacity counts and tokens.
 */
export class RemoteEndpoints {
  /** Least recently located first. */
  readonly #entries = new Map<string, RemoteEndpoint>();
  #lastNumber = 0;

  constructor(private readonly clock: Clock) {}

  all(): RemoteEndpoint[] {
    this.#prune();
    return [...this.#entries.values()];
  }

  remember(signalAddress: Address, aliases: readonly Alias[], roles: number, idSuffix: string): RemoteEndpoint {
    const key = `${formatAddress(signalAddress)} ${formatAliases(aliases)}`;
    const id = this.#entries.get(key)?.id ?? `oz_${++this.#lastNumber}${idSuffix}`;
    const entry = { id, signalAddress, aliases, roles, locatedAt: this.clock.now() };
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    this.#prune();
    return entry;
  }

  #prune(): void {
    const oldest = this.clock.now() - LIFETIME_MS;
    for (const [key, { locatedAt }] of this.#entries) {
      if (locatedAt > oldest && this.#entries.size <= MAX_ENTRIES) return;
      this.#entries.delete(key);
    }
  }
}
