import { randomBytes } from 'node:crypto';
import { CallRecord } from './record.js';

export interface Limits {
  readonly calls: number;
  readonly bytes: number;
}

interface Slot {
  readonly record: CallRecord;
  shelf: Shelf;
  /** As its shelf has counted it. */
  bytes: number;
  older: Slot | undefined;
  newer: Slot | undefined;
}

/** Records of one kind, in the order in which they became so. */
class Shelf {
  calls = 0;
  bytes = 0;
  oldest: Slot | undefined;
  #newest: Slot | undefined;

  /** `share` weighs its claim on the room against the others'. */
  constructor(readonly share: number) {}

  add(slot: Slot): void {
    slot.shelf = this;
    slot.older = this.#newest;
    slot.newer = undefined;
    if (this.#newest) this.#newest.newer = slot;
    else this.oldest = slot;
    this.#newest = slot;
    this.calls++;
    this.bytes += slot.bytes;
  }

  remove({ older, newer, bytes }: Slot): void {
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    this.calls--;
    this.bytes -= bytes;
  }
}

/**
 * Keeps records within a count and a size. Any kind may use what room is free; once it is full, the kind that is
 * furthest over its share gives up its oldest. Failed calls can thus count on half, and each other kind on a quarter.
 */
export class RecordStore {
  readonly #current = new Shelf(1);
  readonly #good = new Shelf(1);
  readonly #failed = new Shelf(2);
  readonly #slots = new Map<string, Slot>();
  readonly #byCallId = new Map<string, CallRecord>();
  /** So that a link from before a restart leads to no other call. */
  readonly #run = randomBytes(3).toString('hex');
  #serial = 0;

  constructor(
    private limits: Limits,
    private readonly onDrop: (record: CallRecord) => void,
  ) {}

  /** Newest first. */
  all(): CallRecord[] {
    return Array.from(this.#slots.values(), ({ record }) => record).reverse();
  }

  byId(id: string): CallRecord | undefined {
    return this.#slots.get(id)?.record;
  }

  byCallId(callId: string | undefined): CallRecord | undefined {
    return callId === undefined ? undefined : this.#byCallId.get(callId);
  }

  has(record: CallRecord): boolean {
    return this.#slots.has(record.id);
  }

  /** Follow it with `update`. */
  open(callId: string | undefined, at: number): CallRecord {
    const record = new CallRecord(`${this.#run}-${++this.#serial}`, callId, at);
    const slot = { record, shelf: this.#current, bytes: 0, older: undefined, newer: undefined };
    this.#current.add(slot);
    this.#slots.set(record.id, slot);
    if (callId !== undefined) this.#byCallId.set(callId, record);
    return record;
  }

  /** After any change to a record. This one or others may be dropped. */
  update(record: CallRecord): void {
    const slot = this.#slots.get(record.id);
    if (!slot) return;
    const { verdict, size } = record;
    const shelf = !verdict ? this.#current : verdict.outcome === 'failed' ? this.#failed : this.#good;
    slot.shelf.bytes += size - slot.bytes;
    slot.bytes = size;
    if (shelf !== slot.shelf) {
      slot.shelf.remove(slot);
      shelf.add(slot);
    }
    this.#trim();
  }

  setLimits(limits: Limits): void {
    this.limits = limits;
    this.#trim();
  }

  #total(measure: keyof Limits): number {
    return this.#current[measure] + this.#good[measure] + this.#failed[measure];
  }

  #trim(): void {
    while (this.#total('calls') > this.limits.calls) this.#dropOne('calls');
    while (this.#total('bytes') > this.limits.bytes) this.#dropOne('bytes');
  }

  #dropOne(measure: keyof Limits): void {
    const fuller = (a: Shelf, b: Shelf) => (b[measure] / b.share > a[measure] / a.share ? b : a);
    const slot = fuller(fuller(this.#good, this.#failed), this.#current).oldest;
    if (!slot) throw new Error('the call history has miscounted its size');
    const { record } = slot;
    slot.shelf.remove(slot);
    this.#slots.delete(record.id);
    if (record.callId !== undefined) this.#byCallId.delete(record.callId);
    record.empty();
    this.onDrop(record);
  }
}
