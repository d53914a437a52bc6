import { describeError } from '../base/errors.js';
import { type BackendContext, BackendError, type BackendKind } from './context.js';

/** Peers set the pace, so a dead server must not cost unbounded memory. */
const MAX_WAITING = 10_000;

export interface Limits {
  /** From the moment that a job is asked for, so its wait for a turn counts. */
  readonly timeoutMs?: number;
  readonly atOnce?: number;
}

/** The requests that one client has out: it bounds their number and their time, and counts them. */
export class Workload {
  readonly #queue = new Set<() => void>();
  #running = 0;
  #done = 0;
  #failed = 0;
  #lastFailure: string | undefined;

  /** `server` names it in errors: "the LDAP server". */
  constructor(
    private readonly kind: BackendKind,
    private readonly server: string,
    private readonly context: Pick<BackendContext, 'clock' | 'observe'>,
    private readonly limits: Limits = {},
  ) {}

  get waiting(): number {
    return this.#running + this.#queue.size;
  }

  /** `signal` tells a job that its time is up, and that its result will be dropped. */
  async run<T>(job: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { clock, observe } = this.context;
    const start = clock.now();
    let failure: string | undefined;
    try {
      if (this.waiting >= MAX_WAITING) throw new BackendError(`${MAX_WAITING} requests wait for ${this.server}`);
      const result = await this.#inTurn(job);
      this.#done++;
      return result;
    } catch (error) {
      this.#failed++;
      failure = describeError(error);
      if (error instanceof BackendError) this.#lastFailure = error.message;
      throw error;
    } finally {
      observe({ kind: this.kind, durationMs: clock.now() - start, failure });
    }
  }

  describe(): string[] {
    const counts = `Requests: ${this.#done} answered, ${this.#failed} failed, ${this.waiting} waiting`;
    return this.#lastFailure === undefined ? [counts] : [counts, `Last failure: ${this.#lastFailure}`];
  }

  async #inTurn<T>(job: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { timeoutMs, atOnce = MAX_WAITING } = this.limits;
    const expiry = new AbortController();
    const timer = timeoutMs === undefined ? undefined : this.context.clock.after(timeoutMs, () => expiry.abort());
    let started = false;
    try {
      return await new Promise<T>((resolve, reject) => {
        const start = () => {
          this.#queue.delete(start);
          this.#running++;
          started = true;
          job(expiry.signal).then(resolve, reject);
        };
        expiry.signal.onabort = () => {
          this.#queue.delete(start);
          reject(new BackendError(`${this.server} did not answer in ${timeoutMs} ms`));
        };
        if (this.#running < atOnce) start();
        else this.#queue.add(start);
      });
    } finally {
      timer?.cancel();
      if (started) {
        this.#running--;
        this.#queue.values().next().value?.();
      }
    }
  }
}
