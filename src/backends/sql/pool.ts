import type { Clock, Timer } from '../../base/clock.js';
import { describeError } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { TemplateValues } from '../../config/template.js';
import { BackendError, type BackendObserver, BackendRefusal } from '../context.js';
import { type Connection, Refused, type Result, type Script, type Target } from './driver.js';
import type { Query } from './query.js';

/** Room for the stop records of a large zone that shuts down. */
export const MAX_WAITING = 20_000;
/** How long we make do with fewer connections after the server has refused one more. */
const GROWTH_PAUSE_MS = 1000;
const GOODBYE_MS = 1000;

interface Job {
  readonly script: Script;
  readonly expiry: Timer;
  resolve(result: Result): void;
  reject(error: BackendError): void;
}

interface Link {
  readonly connection: Connection;
  readonly life: AbortController;
}

/** A name with several addresses fails with an error for each, and no message of its own. */
const reasonOf = (error: unknown): string => describeError(error instanceof AggregateError ? error.errors[0] : error);

/** One section's connections. They are opened as queries need them, so a server that comes back is found again. */
export class Pool {
  readonly #waiting = new Set<Job>();
  readonly #idle = new Set<Link>();
  /** Connecting, querying and closing. None of these rejects. */
  readonly #tasks = new Set<Promise<void>>();
  #busy = 0;
  #connecting = 0;
  #growAfter = 0;
  #isDown = false;
  #isClosed = false;
  #keepsIdle = true;

  constructor(
    private readonly target: Target,
    private readonly clock: Clock,
    private readonly log?: Log,
    private readonly observe?: BackendObserver,
  ) {}

  /** Nothing is waiting or in progress. */
  get isQuiet(): boolean {
    return this.#tasks.size === 0;
  }

  /** Rejects with a BackendError. A query whose fate is unknown is never sent again. */
  async run<Name extends string>(query: Query<Name>, values: TemplateValues<Name>): Promise<Result> {
    const script = query.fill(values);
    const start = this.clock.now();
    let failure: string | undefined;
    try {
      return await this.#submit(script).catch((error: unknown) => {
        const cause = error instanceof BackendError ? error.cause : undefined;
        if (!(cause instanceof Refused && cause.forNull) || script.statements.length > 1) throw error;
        // A NOT NULL column that has been taking GnuGk's '' for a missing time.
        const withEmpties = query.fill(values, "''");
        if (withEmpties.statements[0] === script.statements[0]) throw error;
        return this.#submit(withEmpties);
      });
    } catch (error) {
      failure = `[${this.target.section}]: ${describeError(error)}`;
      throw error;
    } finally {
      this.observe?.({ kind: 'sql', durationMs: this.clock.now() - start, failure });
    }
  }

  /** Opens a first connection, so that a wrong setting shows in the log before a call needs it. */
  warmUp(): this {
    if (this.#keepsIdle && this.#open + this.#connecting === 0) this.#track(this.#connect());
    return this;
  }

  /** Without `keep`, it still serves those who hold it, and closes each connection that has nothing to do. */
  keepConnections(keep: boolean): void {
    this.#keepsIdle = keep && !this.#isClosed;
    this.#dispatch();
  }

  /** Queries that are waiting or running finish first. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.keepConnections(false);
    while (this.#tasks.size > 0) await Promise.all(this.#tasks);
  }

  /** The labels are GnuGk's, its double colon included. */
  describe(): string[] {
    return Object.entries({
      'Connected to an SQL Backend:': this.#open > 0 ? 'Yes' : 'No',
      'Min Connection Pool Size:': this.target.poolSize,
      'Max Connection Pool Size:': this.target.poolSize,
      'Idle Connections:': this.#idle.size,
      'Busy Connections::': this.#busy,
      'Waiting Requests:': this.#waiting.size,
    }).map(([label, value]) => `  ${label.padEnd(29)}${value}`);
  }

  get #open(): number {
    return this.#idle.size + this.#busy;
  }

  #error(what: string, cause?: unknown): BackendError {
    return new (cause instanceof Refused ? BackendRefusal : BackendError)(`${this.target.driver.name}: ${what}`, {
      cause,
    });
  }

  #submit(script: Script): Promise<Result> {
    if (this.#isClosed) return Promise.reject(this.#error('the gatekeeper is shutting down'));
    if (this.#waiting.size >= MAX_WAITING) return Promise.reject(this.#error(`${MAX_WAITING} queries are waiting`));
    const { readTimeoutMs } = this.target;
    return new Promise((resolve, reject) => {
      const expiry = this.clock.after(readTimeoutMs, () =>
        this.#take(job).reject(this.#error(`no connection was free for ${readTimeoutMs / 1000} s`)),
      );
      const job: Job = { script, expiry, resolve, reject };
      this.#waiting.add(job);
      this.#dispatch();
    });
  }

  #take(job: Job): Job {
    this.#waiting.delete(job);
    job.expiry.cancel();
    return job;
  }

  #dispatch(): void {
    for (const link of this.#idle) {
      const [job] = this.#waiting;
      if (!job && this.#keepsIdle) break;
      this.#idle.delete(link);
      this.#track(job ? this.#execute(link, this.#take(job)) : this.#hangUp(link));
    }
    if (this.#open + this.#connecting > 0 && this.clock.now() < this.#growAfter) return;
    const wanted = Math.min(this.#waiting.size, this.target.poolSize - this.#open);
    while (this.#connecting < wanted) this.#track(this.#connect());
  }

  #track(work: Promise<void>): void {
    const task = work.then(() => {
      this.#tasks.delete(task);
      this.#dispatch();
    });
    this.#tasks.add(task);
  }

  /** Cuts the connection when the time is up. It waits for no driver to notice that. */
  #within<T>(ms: number, life: AbortController, work: () => Promise<T>): Promise<T> {
    const { signal } = life;
    return new Promise((resolve, reject) => {
      const timer = this.clock.after(ms, () => life.abort(new Error(`no answer in ${ms / 1000} s`)));
      const giveUp = () => {
        timer.cancel();
        reject(signal.reason);
      };
      signal.addEventListener('abort', giveUp);
      work()
        .finally(() => {
          timer.cancel();
          signal.removeEventListener('abort', giveUp);
        })
        .then(resolve, reject);
    });
  }

  async #connect(): Promise<void> {
    const { target } = this;
    const life = new AbortController();
    this.#connecting++;
    try {
      const connection = await this.#within(target.connectTimeoutMs, life, () => target.driver.connect(target, life));
      life.signal.throwIfAborted();
      const link = { connection, life };
      life.signal.addEventListener('abort', () => this.#idle.delete(link));
      this.#idle.add(link);
      if (this.#isDown) this.log?.info(`[${target.section}]: the database is back`);
      this.#isDown = false;
    } catch (error) {
      life.abort();
      this.#growAfter = this.clock.now() + GROWTH_PAUSE_MS;
      if (this.#open === 0 && this.#connecting === 1) this.#failAll(this.#error(`cannot connect: ${reasonOf(error)}`));
    } finally {
      this.#connecting--;
    }
  }

  #failAll(error: BackendError): void {
    if (!this.#isDown) this.log?.warn(`[${this.target.section}]: ${error.message}`);
    this.#isDown = true;
    for (const job of this.#waiting) this.#take(job).reject(error);
  }

  async #execute(link: Link, { script, resolve, reject }: Job): Promise<void> {
    const { connection, life } = link;
    this.#busy++;
    try {
      resolve(await this.#within(this.target.readTimeoutMs, life, () => connection.run(script)));
    } catch (error) {
      // Several statements may have left a transaction open.
      if (!(error instanceof Refused) || script.statements.length > 1) life.abort();
      reject(this.#error(reasonOf(error), error));
    }
    this.#busy--;
    if (!life.signal.aborted) this.#idle.add(link);
  }

  async #hangUp({ connection, life }: Link): Promise<void> {
    await this.#within(GOODBYE_MS, life, () => connection.close()).catch(() => undefined);
    life.abort();
  }
}
