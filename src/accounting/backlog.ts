import type { Clock, Timer } from '../base/clock.js';
import { describeError } from '../base/errors.js';
import type { Eventually } from '../base/eventually.js';
import type { Log } from '../base/log.js';
import type { StateStore } from '../state/store.js';
import type { Contents, Table } from '../state/tables.js';
import type { Delivery, Retry } from './chain.js';
import type { AcctRecord } from './record.js';
import { loadParcel, type Parcel, saveParcel } from './saved-record.js';

const FIRST_DELAY_MS = 1000;
const LONGEST_DELAY_MS = 30_000;
const REFUSALS_TO_PARK = 5;
/** A server that has refused everything for a while, as a read-only one does, may have come round. */
const UNPARK_INTERVAL_MS = 3_600_000;
/** From this many failed rounds on, a server that refuses by silence is tried with one of the next few records too. */
const ROUNDS_TO_PROBE = 5;
const PROBE_DEPTH = 8;
/** While a longer backlog drains, new records pass it, or it might never end. */
const LONGEST_QUEUE_TO_JOIN = 1000;

/** "SERIAL-TIME", so that keys sort in order of arrival. */
const keyFor = (serial: number, time: number): string => `${String(serial).padStart(15, '0')}-${Math.floor(time)}`;

export interface BacklogFigures {
  readonly waiting: number;
  readonly parked: number;
  /** Of the first that waits; 0 without one. */
  readonly ageSeconds: number;
}

interface Surroundings {
  readonly clock: Clock;
  readonly log: Log;
  deliver(record: AcctRecord, retry: Retry): Eventually<Delivery>;
}

type Result = 'delivered' | 'refused' | 'silent' | 'down';

/** Stop records from the moment that they are made until the chain has taken them. Only their keys are in memory. */
export class Backlog {
  /** The refusals of each, oldest first. */
  #waiting: Map<string, number>;
  readonly #parked: Set<string>;
  /** The modules that were down when last tried, and so have records coming. */
  readonly #behind = new Set<string>();
  #serial: number;
  #failedRounds = 0;
  #timer: Timer | undefined;
  #unparkTimer: Timer | undefined;
  #round: Promise<void> | undefined;
  #isStopped = false;

  constructor(
    private readonly store: StateStore,
    { records, parked }: Pick<Contents, 'records' | 'parked'>,
    private readonly surroundings: Surroundings,
  ) {
    this.#waiting = new Map(records.map((key) => [key, 0]));
    this.#parked = new Set(parked);
    this.#serial = Math.max(...[records, parked].map((keys) => Number.parseInt(keys.at(-1) ?? '', 10) || 0));
  }

  get figures(): BacklogFigures {
    const [first] = this.#waiting.keys();
    const ageMs = first === undefined ? 0 : this.surroundings.clock.wallTime() - Number(first.split('-')[1]);
    return {
      waiting: this.#waiting.size,
      parked: this.#parked.size,
      ageSeconds: Math.max(Math.floor(ageMs / 1000), 0),
    };
  }

  /** Stores the record at once. The returned function hands it to the chain, and must be called. */
  add(record: AcctRecord): () => Promise<boolean> {
    const key = keyFor(++this.#serial, record.time);
    const parcel = { record, taken: [] };
    this.store.set('records', key, saveParcel(parcel), true);
    const stored = this.store.synced();
    return async () => {
      await stored;
      const mayPass = this.#failedRounds === 0 && this.#waiting.size > LONGEST_QUEUE_TO_JOIN;
      const result = await this.#offer(key, parcel, mayPass ? [] : [...this.#behind]);
      if (result === 'delivered') return true;
      this.#waiting.set(key, Number(result === 'refused'));
      this.#scheduleRound();
      return false;
    };
  }

  /** Tries all now, the parked ones too: at a start, after a reload, and on request. */
  retryAll(): void {
    this.#failedRounds = 0;
    this.#timer?.cancel();
    this.#timer = undefined;
    this.#startRound(true);
  }

  /** The first `limit` that can be read. */
  async parked(limit: number): Promise<Parcel[]> {
    const parcels = await Promise.all([...this.#parked].slice(0, limit).map((key) => this.#load('parked', key)));
    return parcels.flatMap((parcel) => parcel ?? []);
  }

  /** Returns how many there were. `last` sees each before it goes. */
  async discardParked(last: (parcel: Parcel) => void): Promise<number> {
    const keys = [...this.#parked];
    for (const key of keys) {
      const parcel = await this.#load('parked', key);
      if (!this.#parked.delete(key)) continue;
      if (parcel) last(parcel);
      this.store.set('parked', key, undefined);
    }
    return keys.length;
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#timer?.cancel();
    this.#unparkTimer?.cancel();
    await this.#round;
  }

  /** Undefined, and logged, if it cannot be read. */
  async #load(table: Table, key: string): Promise<Parcel | undefined> {
    try {
      return loadParcel((await this.store.read(table, key)) ?? '');
    } catch (error) {
      this.surroundings.log.error(`record ${key} in ${this.store.directory} cannot be read: ${describeError(error)}`);
      return undefined;
    }
  }

  async #offer(key: string, parcel: Parcel, passedOver: readonly string[], table: Table = 'records'): Promise<Result> {
    const { taken } = parcel;
    const delivery = await this.surroundings.deliver(parcel.record, { taken, passedOver });
    const { failures } = delivery;
    if (failures.length === 0 || (delivery.succeeded && !delivery.isLost)) {
      this.store.set(table, key, undefined);
      return 'delivered';
    }
    const why = failures.findLast((failure) => failure.why !== undefined)?.why ?? parcel.why;
    if (delivery.taken.length > taken.length || why !== parcel.why)
      this.store.set(table, key, saveParcel(Object.assign(parcel, { taken: delivery.taken, why })));
    const outages = failures.filter(({ kind }) => kind !== 'refused');
    if (table === 'records') for (const { module } of outages) this.#behind.add(module);
    if (outages.length === 0) return 'refused';
    return outages.every(({ kind }) => kind === 'silent') ? 'silent' : 'down';
  }

  #scheduleRound(): void {
    const { clock } = this.surroundings;
    if (this.#isStopped || this.#round) return;
    if (this.#parked.size > 0)
      this.#unparkTimer ??= clock.after(UNPARK_INTERVAL_MS, () => {
        this.#unparkTimer = undefined;
        this.#startRound(true);
      });
    if (this.#waiting.size === 0) return;
    this.#timer ??= clock.after(Math.min(FIRST_DELAY_MS * 2 ** this.#failedRounds, LONGEST_DELAY_MS), () => {
      this.#timer = undefined;
      this.#startRound(false);
    });
  }

  #startRound(withParked: boolean): void {
    const round: Promise<void> = Promise.resolve(this.#round)
      .then(() => this.#retryWaiting())
      .then(() => (withParked ? this.#retryParked() : undefined))
      .catch((error) => this.surroundings.log.fault(error))
      .finally(() => {
        if (this.#round === round) this.#round = undefined;
        this.#scheduleRound();
      });
    this.#round = round;
  }

  /** In order, up to the first that meets an outage. One that is refused holds up no other. */
  async #retryWaiting(): Promise<void> {
    const before = this.#waiting.size;
    // A record that took long to fail has joined behind later ones.
    if (before <= LONGEST_QUEUE_TO_JOIN)
      this.#waiting = new Map([...this.#waiting].sort(([a], [b]) => (a < b ? -1 : 1)));
    for (const key of this.#waiting.keys()) {
      if (this.#isStopped) return;
      const result = await this.#retry(key);
      if (result === 'delivered' && this.#behind.size > 0) this.#failedRounds = 0;
      if (result === 'delivered') continue;
      if (result === 'refused') await this.#refused(key);
      else if (result === 'silent' && (await this.#anotherPasses(key))) {
        // The server may have come back between the two.
        if ((await this.#retry(key)) !== 'delivered') await this.#park(key);
      } else {
        this.#failedRounds++;
        return;
      }
    }
    this.#behind.clear();
    this.#failedRounds = this.#waiting.size === 0 ? 0 : this.#failedRounds + 1;
    if (before > 0 && this.#waiting.size === 0) this.surroundings.log.info('no stop record is waiting any more');
  }

  async #retry(key: string): Promise<Result> {
    const parcel = await this.#load('records', key);
    const result = parcel ? await this.#offer(key, parcel, []) : 'refused';
    if (result === 'delivered') this.#waiting.delete(key);
    return result;
  }

  /** Tries one of the next few after `silent`, another in each round. */
  async #anotherPasses(silent: string): Promise<boolean> {
    if (this.#failedRounds < ROUNDS_TO_PROBE || this.#waiting.size < 2) return false;
    let skipped = this.#failedRounds % Math.min(this.#waiting.size - 1, PROBE_DEPTH);
    for (const key of this.#waiting.keys())
      if (key !== silent && skipped-- === 0) return (await this.#retry(key)) === 'delivered';
    return false;
  }

  async #refused(key: string): Promise<void> {
    const refusals = (this.#waiting.get(key) ?? 0) + 1;
    this.#waiting.set(key, refusals);
    if (refusals >= REFUSALS_TO_PARK) await this.#park(key);
  }

  async #park(key: string): Promise<void> {
    const json = await this.store.read('records', key).catch(() => undefined);
    if (json === undefined) return;
    this.#waiting.delete(key);
    this.#parked.add(key);
    this.store.set('records', key, undefined);
    this.store.set('parked', key, json, true);
    const parcel = await this.#load('parked', key);
    this.surroundings.log.error(
      `the stop record of session ${parcel?.record.call?.sessionId ?? key} is parked: ${parcel?.why ?? 'it cannot be read'}`,
    );
  }

  async #retryParked(): Promise<void> {
    for (const key of this.#parked) {
      if (this.#isStopped) return;
      const parcel = await this.#load('parked', key);
      const result = parcel && this.#parked.has(key) && (await this.#offer(key, parcel, [], 'parked'));
      if (result === 'delivered') this.#parked.delete(key);
      if (result === 'down') return;
    }
  }
}
