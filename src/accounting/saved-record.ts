import {
  loadAlias,
  loadBillingKeys,
  type SavedBillingKeys,
  saveAlias,
  saveBillingKeys,
} from '../state/saved-values.js';
import type { AcctRecord, CallRecord } from './record.js';

/** A stop record on its way, as the state file holds it. */
export interface Parcel {
  readonly record: AcctRecord;
  /** The modules that have it, by name. */
  taken: readonly string[];
  /** Why a module has last failed. */
  why?: string | undefined;
}

/** A stored format: a field of a record may be added, and none may change its meaning. */
interface SavedParcel extends Omit<Parcel, 'record'> {
  readonly record: Omit<AcctRecord, 'call'>;
  readonly call:
    | (Omit<CallRecord, keyof SavedBillingKeys | 'sourceAliases'> & SavedBillingKeys & { sourceAliases: string[] })
    | undefined;
}

export function saveParcel({ record: { call, ...record }, taken, why }: Parcel): string {
  const savedCall = call && { ...call, ...saveBillingKeys(call), sourceAliases: call.sourceAliases.map(saveAlias) };
  return JSON.stringify({ record, call: savedCall, taken, why } satisfies SavedParcel);
}

/** Throws if it is no such thing. */
export function loadParcel(json: string): Parcel {
  const { record, call, taken, why }: SavedParcel = JSON.parse(json);
  if (!call) throw new Error('it has no call');
  const loaded = { ...call, ...loadBillingKeys(call), sourceAliases: call.sourceAliases.map(loadAlias) };
  return { record: { ...record, call: loaded }, taken: [...taken], why };
}
