import { CALL_TYPES, CAPACITY_LISTS, type CallType } from '../protocol/capabilities.js';
import type { CallCapacity, CallCapacityInfo } from '../protocol/generated/h225.js';

/** The wire has one list of maximum and one of current values; a record joins the two. */
export interface CapacityRecord {
  readonly callType: CallType;
  readonly group: string;
  maximum: number | undefined;
  /** Calls still available: the last report, less the calls that we have seen start since, plus those that ended. */
  current: number;
}

/** Bounds what a peer can make us keep by inventing groups. */
const MAX_RECORDS = 256;

function* figuresIn(info: CallCapacityInfo | undefined): Generator<[CallType, group: string, calls: number]> {
  for (const callType of info ? CALL_TYPES : []) {
    for (const { group = '', calls } of info?.[CAPACITY_LISTS[callType]] ?? []) yield [callType, group, calls];
  }
}

/** What an endpoint has told us of its free capacity, kept current between its reports. */
export class ReportedCapacity {
  readonly records: CapacityRecord[] = [];
  almostOutOfResources = false;

  /** Figures that a report leaves out keep their value. `activeCalls` are the calls that we know it has. */
  update({ maximumCallCapacity, currentCallCapacity }: CallCapacity, activeCalls: number): void {
    let unaccounted = this.records.length === 0 ? activeCalls : 0;
    for (const [callType, group, calls] of figuresIn(maximumCallCapacity)) {
      const record = this.#record(callType, group);
      if (!record) continue;
      const busy = record.maximum === undefined ? Math.min(unaccounted, calls) : record.maximum - record.current;
      if (record.maximum !== undefined || record.current < 0) record.current = Math.max(calls - busy, 0);
      unaccounted -= Math.min(unaccounted, busy);
      record.maximum = calls;
    }
    for (const [callType, group, calls] of figuresIn(currentCallCapacity)) {
      const record = this.#record(callType, group);
      if (record) record.current = calls;
    }
  }

  /** Some kind of call has no room. */
  get isExhausted(): boolean {
    return this.records.some(({ current }) => current === 0);
  }

  isFull(callType?: CallType): boolean {
    const records = this.#serving(callType);
    return records.length > 0 && records.every(({ current }) => current === 0);
  }

  /** Counts a call that started. Returns the record to give back to. */
  take(callType: CallType | undefined): CapacityRecord | undefined {
    const record = this.#serving(callType).find(({ current }) => current > 0);
    if (record) record.current--;
    return record;
  }

  /** Counts a call that ended. One that no record was charged for began before the first report. */
  giveBack(charged: CapacityRecord | undefined, callType: CallType | undefined): void {
    const hasUsed = ({ current, maximum }: CapacityRecord) => maximum === undefined || current < maximum;
    const record = (charged ? [charged] : this.#serving(callType)).find(hasUsed);
    if (record) record.current++;
  }

  /** A call of no known type, or of one that was never reported, can use any record. */
  #serving(callType: CallType | undefined): CapacityRecord[] {
    const own = this.records.filter((record) => record.callType === callType);
    return own.length > 0 ? own : this.records;
  }

  /** A new record has `current` -1, until `update` fills it in. */
  #record(callType: CallType, group: string): CapacityRecord | undefined {
    const known = this.records.find((record) => record.callType === callType && record.group === group);
    if (known || this.records.length >= MAX_RECORDS) return known;
    const record = { callType, group, maximum: undefined, current: -1 };
    this.records.push(record);
    return record;
  }
}
