import type { Direction, Ends } from '../../net/wire-trace.js';
import { type Address, formatAddress } from '../../protocol/address.js';
import { type Alias, aliasText } from '../../protocol/alias.js';
import type { SignallingContext } from '../../signaling/context.js';
import type { Call, Side } from '../../zone/call.js';
import type { Destination } from '../../zone/route.js';
import type { Protocol } from './json.js';
import { type CallRecord, clipped, type Verdict } from './record.js';
import type { RecordStore } from './store.js';

export type HistoryContext = Pick<SignallingContext, 'config' | 'clock' | 'log' | 'zone' | 'neighbors' | 'parent'>;

export function describeAliases(aliases: readonly Alias[] = []): string {
  return clipped([...new Set(aliases.map(aliasText))].join(', '));
}

export function describeDestination({ aliases, address }: Destination): string {
  return describeAliases(aliases) || (address ? formatAddress(address) : '');
}

/** The writing that the recorders share. Each change is counted against the store's limits at once. */
export class Journal {
  constructor(
    readonly context: HistoryContext,
    readonly store: RecordStore,
  ) {}

  /** Opens one if there is none. */
  recordOf(callId: string | undefined): CallRecord {
    return this.store.byCallId(callId) ?? this.store.open(callId, this.context.clock.wallTime());
  }

  /** The newest, if the call has come back to us. */
  liveCall({ callId }: CallRecord): Call | undefined {
    let newest: Call | undefined;
    if (callId === undefined) return undefined;
    // The table also knows a transferred call by the ID of the one that it continues.
    for (const call of this.context.zone.calls.withId(callId)) if (call.identity.callId === callId) newest = call;
    return newest;
  }

  /** If a neighbor or the parent is there. */
  peerName(address: Address): string | undefined {
    const { neighbors, parent } = this.context;
    return (
      neighbors.at(address)[0]?.config.name ?? (parent.session?.gatekeeper.ip === address.ip ? 'parent' : undefined)
    );
  }

  /** The position of a call's present caller or callee. */
  partyOf(record: CallRecord, call: Call, role: Side): number | undefined {
    const { registration, address } = call[role];
    return address && record.parties.place({ role, address, registration, name: this.peerName(address) });
  }

  /** Whom we are calling at `address`. */
  calleeOf(record: CallRecord, address: Address): number {
    const call = this.liveCall(record);
    const isThere = call && (call.callee.registration || call.callee.address?.ip === address.ip);
    return (
      (isThere ? this.partyOf(record, call, 'callee') : undefined) ??
      record.parties.place({ role: 'callee', address, name: this.peerName(address) })
    );
  }

  message(
    record: CallRecord,
    protocol: Protocol,
    direction: Direction,
    party: number,
    ends: Ends,
    bytes: Buffer,
  ): void {
    if (!this.store.has(record)) return;
    record.addMessage(this.context.clock.wallTime(), protocol, direction, party, ends, bytes);
    this.store.update(record);
  }

  note(record: CallRecord, text: string, isTrouble: boolean): void {
    if (!this.store.has(record)) return;
    record.addNote(this.context.clock.wallTime(), text, isTrouble);
    this.store.update(record);
  }

  conclude(record: CallRecord, verdict: Verdict): void {
    record.verdict = verdict;
    this.store.update(record);
  }

  /** A call has followed an LCF, or a second ARQ has succeeded. */
  resume(record: CallRecord): void {
    if (record.verdict)
      Object.assign(record, {
        verdict: undefined,
        awaitsRelease: undefined,
        connectedAt: undefined,
        endedAt: undefined,
      });
    this.store.update(record);
  }
}
