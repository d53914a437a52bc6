import { hash } from 'node:crypto';
import type { Clock } from '../base/clock.js';
import type { Proof } from '../protocol/h235/proofs.js';
import type { AuthRequest } from './request.js';

const RETRANSMISSION_MS = 60_000;
/** About 60 MB. */
const MAX_REMEMBERED = 250_000;

interface Use {
  readonly user: string;
  readonly timeStamp: number;
  readonly ip: string;
  /** Undefined over TCP, where each connection has another. */
  readonly port: number | undefined;
  readonly message: string;
  readonly at: number;
}

type Sending = Pick<AuthRequest, 'event' | 'from' | 'tokens'>;

const portOf = ({ event, from }: Sending): number | undefined => (event.startsWith('Setup') ? undefined : from.port);
const messageOf = ({ tokens }: Sending): string => hash('sha256', tokens.bytes, 'base64').slice(0, 12);

/** The tokens that have been accepted, for as long as their time would still pass. Only a true password adds one. */
export class ReplayGuard {
  /** By digest, oldest first. */
  readonly #uses = new Map<string, Use>();
  /** By user, the latest time of a token that there was no more room for. */
  readonly #forgottenUpTo = new Map<string, number>();

  constructor(
    private readonly clock: Clock,
    private readonly capacity = MAX_REMEMBERED,
  ) {}

  isReplay({ digest, timeStamp, mechanism }: Proof, user: string, sending: Sending): boolean {
    if (!digest || timeStamp === undefined) return false;
    const first = this.#uses.get(digest.toString('latin1'));
    if (!first) return timeStamp <= (this.#forgottenUpTo.get(user) ?? 0);
    const port = portOf(sending);
    if (first.ip !== sending.from.ip || (first.port ?? port) !== (port ?? first.port)) return true;
    // An MD5 token has no counter: all that an endpoint sends in one second has the same.
    if (mechanism === 'MD5') return false;
    return first.message !== messageOf(sending) || this.clock.now() - first.at > RETRANSMISSION_MS;
  }

  /** `gracePeriod` is in seconds. */
  remember({ digest, timeStamp }: Proof, user: string, sending: Sending, gracePeriod: number): void {
    const key = digest?.toString('latin1');
    if (key === undefined || timeStamp === undefined || this.#uses.has(key)) return;
    if (this.#uses.size >= this.capacity) this.#forgetOldest(gracePeriod);
    const { ip } = sending.from;
    this.#uses.set(key, {
      user,
      timeStamp,
      ip,
      port: portOf(sending),
      message: messageOf(sending),
      at: this.clock.now(),
    });
  }

  /** In batches: a Map is slow to reach its first entry after many deletions. */
  #forgetOldest(gracePeriod: number): void {
    const oldestValid = this.clock.wallTime() / 1000 - gracePeriod;
    for (const [key, { user, timeStamp }] of this.#uses) {
      if (this.#uses.size < 0.98 * this.capacity) return;
      this.#uses.delete(key);
      if (timeStamp >= oldestValid)
        this.#forgottenUpTo.set(user, Math.max(timeStamp, this.#forgottenUpTo.get(user) ?? 0));
    }
  }
}
