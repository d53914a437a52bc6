import { MultiMap } from '../base/multi-map.js';
import type { Limits } from '../net/limits.js';
import type { Stream } from '../net/sockets.js';
import { sourceOf } from '../net/source-counter.js';

/** A connection that has not said what it is for. */
export interface Visitor {
  readonly source: string;
  /** Drops the connection at once. */
  evict(): void;
}

/** Two legs with H.245, and audio through the relay. */
const DESCRIPTORS_PER_CALL = 8;

function first(visitors: Iterable<Visitor>): Visitor | undefined {
  for (const visitor of visitors) return visitor;
  return undefined;
}

/**
 * The signalling connections that have sent no Setup, TLS handshakes included. The oldest makes room: a real caller
 * sends its Setup at once, so idle connections cannot shut it out.
 */
export class Lobby {
  readonly #all = new Set<Visitor>();
  readonly #bySource = new MultiMap<string, Visitor>();

  constructor(private readonly limits: Limits) {}

  get size(): number {
    return this.#all.size;
  }

  /** Undefined, with the stream aborted, if there is no descriptor to spare for it. */
  enter(stream: Stream, evict: () => void): Visitor | undefined {
    const { limits } = this;
    const { ip } = stream.remote;
    const source = sourceOf(ip);
    if (this.#bySource.count(source) >= limits.settings.pendingPerSource) {
      limits.reached('MaxPendingConnectionsPerSource', `the oldest connection from ${ip} without a Setup is closed`);
      this.#evict(first(this.#bySource.all(source)));
    } else if (this.#all.size >= limits.settings.pending) {
      limits.reached('MaxPendingConnections', 'the oldest connection without a Setup is closed');
      this.#evict(first(this.#all));
    } else if (stream.isInReserve && !this.freeDescriptors()) {
      stream.abort();
      return undefined;
    }
    const visitor = { source, evict };
    this.#all.add(visitor);
    this.#bySource.add(source, visitor);
    return visitor;
  }

  leave(visitor: Visitor): void {
    if (this.#all.delete(visitor)) this.#bySource.delete(visitor.source, visitor);
  }

  /** Frees what a proxied call takes, if idle connections hold that much. False if they hold nothing. */
  freeDescriptors(): boolean {
    this.limits.reached(
      'Descriptors',
      'too many files are open (ulimit -n), so idle connections are closed, or calls fail',
    );
    const hasAny = this.#all.size > 0;
    for (let left = DESCRIPTORS_PER_CALL; left > 0; left--) this.#evict(first(this.#all));
    return hasAny;
  }

  #evict(visitor: Visitor | undefined): void {
    if (!visitor) return;
    this.leave(visitor);
    visitor.evict();
  }
}
