import type { Clock, Timer } from '../base/clock.js';
import { describeError } from '../base/errors.js';
import { nextTurn } from '../base/eventually.js';
import type { Log } from '../base/log.js';
import { Batch } from './batch.js';
import type { Change, StateAccess, Table } from './tables.js';

const BATCH_MS = 250;
const RETRY_MS = 1000;
/** Each try copies all that waits to the file's thread, so the more there is, the rarer they are. */
const RETRY_MS_PER_CHANGE = 0.2;
/** A disk that hangs holds up a record no longer than this. */
const PATIENCE_MS = 2000;
const COMPLAINT_INTERVAL_MS = 60_000;

/** Collects changes, and writes them in batches, one at a time. What a failed batch held is written with the next. */
export class StateStore {
  /** Why the last batch failed, if it did. */
  failure: string | undefined;
  failedBatches = 0;
  /** Called before each batch, to add what it has. True if it has more. */
  collect: () => boolean = () => false;
  #next = new Batch();
  #underWay: Batch | undefined;
  #writing: Promise<void> | undefined;
  #waiting: (() => void)[] = [];
  #timer: Timer | undefined;
  #complainedAt = Number.NEGATIVE_INFINITY;
  #isClosed = false;

  constructor(
    private readonly file: StateAccess,
    readonly directory: string,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Without a value, the row is deleted. `isNew` promises that there is no such row yet. */
  set(table: Table, key: string, value: string | undefined, isNew = false): void {
    this.add(table, key, value, isNew);
    this.schedule();
  }

  /** For `collect`, whose batch is about to go. */
  add(table: Table, key: string, value: string | undefined, isNew = false): void {
    this.#next.add([table, key, value], isNew);
  }

  /** Has a batch written soon. */
  schedule(): void {
    if (this.#timer || this.#isClosed) return;
    const retryMs = Math.max(RETRY_MS, RETRY_MS_PER_CHANGE * this.#next.size);
    this.#timer = this.clock.after(this.failure === undefined ? BATCH_MS : retryMs, () => {
      this.#timer = undefined;
      if (this.#writing) this.schedule();
      else this.#startWriting();
    });
  }

  /** Resolves once all that is set in this turn is on disk, or once it is clear that the disk does not take it. */
  synced(): Promise<void> {
    if (this.failure !== undefined || this.#isClosed) return Promise.resolve();
    return new Promise((resolve) => {
      const timer = this.clock.after(PATIENCE_MS, () => {
        this.#failed(`no answer in ${PATIENCE_MS} ms`);
        resolve();
      });
      this.#waiting.push(() => {
        timer.cancel();
        resolve();
      });
      if (!this.#writing) this.#startWriting();
    });
  }

  async read(table: Table, key: string): Promise<string | undefined> {
    const unwritten = this.#next.get(table, key) ?? this.#underWay?.get(table, key);
    return unwritten ? unwritten[2] : this.file.read(table, key);
  }

  /** Resolves to the changes that could not be written. */
  async close(): Promise<Change[]> {
    this.#isClosed = true;
    this.#timer?.cancel();
    await this.#writing;
    await this.#writeAll();
    await this.file.close().catch((error) => this.#failed(describeError(error)));
    return this.#next.changes;
  }

  #startWriting(): void {
    // The changes of one turn belong together: a call leaves the file in the batch that brings its record.
    this.#writing = nextTurn()
      .then(() => this.#writeAll())
      .catch((error) => this.log.fault(error))
      .finally(() => {
        this.#writing = undefined;
        if (this.#waiting.length > 0) this.#startWriting();
      });
  }

  async #writeAll(): Promise<void> {
    for (let hasMore = true; hasMore; ) {
      hasMore = this.collect();
      const [batch, waiting] = [this.#next, this.#waiting];
      this.#underWay = batch;
      this.#next = new Batch();
      this.#waiting = [];
      try {
        if (batch.size > 0) await this.file.write(batch.changes);
        if (this.failure !== undefined) this.log.warn(`${this.directory} is being written again`);
        this.failure = undefined;
      } catch (error) {
        batch.append(this.#next);
        this.#next = batch;
        this.#failed(describeError(error));
        this.schedule();
        hasMore = false;
      }
      this.#underWay = undefined;
      for (const resume of waiting) resume();
    }
  }

  #failed(why: string): void {
    const isNews = this.failure === undefined || this.clock.now() - this.#complainedAt >= COMPLAINT_INTERVAL_MS;
    this.failure = why;
    this.failedBatches++;
    if (!isNews) return;
    this.#complainedAt = this.clock.now();
    this.log.error(`cannot write to ${this.directory}: ${why}. Calls go on, but a restart now would lose records`);
  }
}
