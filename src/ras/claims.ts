import type { Config } from '../config/config.js';
import { type Alias, aliasText, distinctAliases, isNumber } from '../protocol/alias.js';
import { type AnnouncedPrefix, announcedPrefixes } from '../protocol/capabilities.js';
import type { AddressPattern, RegistrationRequest } from '../protocol/generated/h225.js';
import { rolesOf } from '../protocol/h225.js';
import { configKey } from '../zone/endpoint-profiles.js';
import { NOTHING } from '../zone/registration.js';
import { assignedAliases, registrationSettings } from './settings.js';

// What an RRQ claims, as far as the config lets it.

export function claimedAliases({ terminalAlias = [], terminalType }: RegistrationRequest, config: Config): Alias[] {
  const offered = terminalAlias.filter((alias) => aliasText(alias) !== '');
  const filter = config.get(registrationSettings).aliasFilters.find(({ role }) => role & rolesOf(terminalType));
  const kept = filter ? offered.filter(({ kind }) => filter.kinds.includes(kind)) : offered;
  const own = kept.length > 0 ? kept : offered;
  const assignments = config.get(assignedAliases);
  const assigned = assignments.size > 0 ? own.flatMap((alias) => assignments.get(configKey(alias)) ?? []) : NOTHING;
  return distinctAliases(assigned.length > 0 ? [...assigned, ...own] : own);
}

/** A numeric wildcard is a prefix by another name. Ranges, and wildcards for names, are not accepted. */
export function acceptedPatterns(rrq: RegistrationRequest, config: Config): AddressPattern[] | undefined {
  const { gatewayPrefixes, mcuPrefixes } = config.get(registrationSettings);
  const mayAnnounce = (rrq.terminalType.gateway && gatewayPrefixes) || (rrq.terminalType.mcu && mcuPrefixes);
  const accepted =
    mayAnnounce &&
    rrq.terminalAliasPattern?.filter((pattern) => pattern.kind === 'wildcard' && isNumber(pattern.value));
  return accepted && accepted.length > 0 ? accepted : undefined;
}

export function wildcardPrefixes(patterns: readonly AddressPattern[] = []): string[] {
  return patterns.flatMap((pattern) => (pattern.kind === 'wildcard' ? [aliasText(pattern.value)] : []));
}

export function claimedPrefixes(rrq: RegistrationRequest, config: Config): readonly AnnouncedPrefix[] {
  const { terminalType } = rrq;
  if (!terminalType.gateway && !terminalType.mcu) return NOTHING;
  const { gatewayPrefixes, mcuPrefixes } = config.get(registrationSettings);
  return distinctPrefixes([
    ...(gatewayPrefixes ? announcedPrefixes(terminalType, 'gateway') : []),
    ...(mcuPrefixes ? announcedPrefixes(terminalType, 'mcu') : []),
    ...wildcardPrefixes(acceptedPatterns(rrq, config)).map((pattern) => ({ pattern, callType: undefined })),
  ]);
}

/** A prefix that is announced for several kinds of call is for none in particular. */
export function distinctPrefixes(prefixes: readonly AnnouncedPrefix[]): AnnouncedPrefix[] {
  const byPattern = new Map<string, AnnouncedPrefix>();
  for (const prefix of prefixes) {
    const isAmbiguous = byPattern.has(prefix.pattern) && byPattern.get(prefix.pattern)?.callType !== prefix.callType;
    byPattern.set(prefix.pattern, isAmbiguous ? { ...prefix, callType: undefined } : prefix);
  }
  return [...byPattern.values()];
}
