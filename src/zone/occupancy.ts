import { formatOrigin } from '../config/diagnostics.js';
import { type Alias, aliasText } from '../protocol/alias.js';
import type { CallType } from '../protocol/capabilities.js';
import type { Party } from './call.js';
import type { PrefixCapacity } from './endpoint-profiles.js';
import type { Registration } from './registration.js';

/** The entry of PrefixCapacities with the longest match in the destination. */
export function prefixLimit({ profile }: Registration, aliases: readonly Alias[]): PrefixCapacity | undefined {
  let best: PrefixCapacity | undefined;
  let bestLength = -1;
  for (const limit of profile?.prefixCapacities ?? []) {
    for (const alias of aliases) {
      const length = limit.prefix.matchLength(aliasText(alias));
      if (length > bestLength) [best, bestLength] = [limit, length];
    }
  }
  return best;
}

/** Why an endpoint cannot take one more call to `aliases`, or undefined if it can. */
export function whyFull(callee: Registration, aliases: readonly Alias[], callType?: CallType): string | undefined {
  const { profile } = callee;
  if (profile) {
    const where = (key: string) => `${key}, ${formatOrigin(profile.originOf(key))}`;
    if (profile.capacity >= 0 && callee.activeCalls >= profile.capacity) {
      return `${callee.name} has reached its limit of ${profile.capacity} calls (${where('Capacity')})`;
    }
    const limit = prefixLimit(callee, aliases);
    if (limit && (callee.prefixCalls?.get(limit.prefix.source) ?? 0) >= limit.calls) {
      const calls = `${limit.calls} calls to ${limit.prefix.source}`;
      return `${callee.name} has reached its limit of ${calls} (${where('PrefixCapacities')})`;
    }
  }
  return callee.reportedCapacity?.isFull(callType)
    ? `${callee.name} has no calls available, by its own report`
    : undefined;
}

function countPrefix(registration: Registration, prefix: string, change: 1 | -1): void {
  registration.prefixCalls ??= new Map();
  const count = (registration.prefixCalls.get(prefix) ?? 0) + change;
  if (count > 0) registration.prefixCalls.set(prefix, count);
  else registration.prefixCalls.delete(prefix);
}

export function occupy(party: Party): void {
  const { registration, call } = party;
  if (!registration) return;
  party.position = registration.activeCalls;
  if (registration.parties) registration.parties.push(party);
  else registration.parties = [party];
  registration.totalCalls++;
  if (party.side === 'callee') {
    party.callType = call.route?.callType;
    party.prefixCounted = registration.profile && prefixLimit(registration, call.destination.aliases)?.prefix.source;
    if (party.prefixCounted !== undefined) countPrefix(registration, party.prefixCounted, 1);
  }
  party.capacityCharged = registration.reportedCapacity?.take(party.callType);
}

/** Gives back under the keys that `occupy` took, whatever a reload has changed since. */
export function vacate(party: Party): void {
  const { registration, prefixCounted, capacityCharged } = party;
  if (!registration?.parties || party.position < 0) return;
  const last = registration.parties.pop();
  if (last && last !== party) {
    registration.parties[party.position] = last;
    last.position = party.position;
  }
  party.position = -1;
  if (registration.parties.length === 0) registration.parties = undefined;
  if (prefixCounted !== undefined) countPrefix(registration, prefixCounted, -1);
  if (capacityCharged !== 'reported') registration.reportedCapacity?.giveBack(capacityCharged, party.callType);
}
