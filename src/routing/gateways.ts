import type { Config } from '../config/config.js';
import type { Origin } from '../config/diagnostics.js';
import { type Alias, aliasText, isNumber, looksLikeNumber } from '../protocol/alias.js';
import type { CallType } from '../protocol/capabilities.js';
import { configuredPrefixes, type PrefixLine } from '../zone/gateway-prefixes.js';
import { formatPrefixRule, type PrefixRule } from '../zone/prefix-rules.js';
import { NOTHING, type Registration } from '../zone/registration.js';
import type { RegistrationTable } from '../zone/registration-table.js';
import type { Route } from '../zone/route.js';
import type { Explain } from './request.js';

export interface GatewayMatch {
  readonly gateway: Registration;
  readonly alias: Alias;
  readonly rule: PrefixRule;
  /** Undefined for a prefix that the gateway announced. */
  readonly origin: Origin | undefined;
  callType: CallType | undefined;
}

export const priorityOf = ({ rule, gateway }: GatewayMatch): number => rule.priority ?? gateway.profile?.priority ?? 1;

const isDiallable = (alias: Alias): boolean =>
  isNumber(alias) || (alias.kind === 'h323_ID' && looksLikeNumber(aliasText(alias)));

/** Without any other number: the gateway might dial that one, which it was not chosen for. */
export function aliasesFor(match: GatewayMatch, aliases: readonly Alias[]): readonly Alias[] {
  if (aliases.length === 1 || !isDiallable(match.alias)) return aliases;
  return aliases.filter((alias) => !isDiallable(alias) || aliasText(alias) === aliasText(match.alias));
}

function owners({ owner, permanent }: PrefixLine, table: RegistrationTable): Iterable<Registration> {
  if (!permanent) return table.named(owner);
  const endpoint = table.permanent(owner);
  return endpoint ? [endpoint] : NOTHING;
}

/** The gateways with the longest prefix of a number in `aliases`. A gateway's own longer or equal "!" excludes it. */
export function matchingGateways(
  aliases: readonly Alias[],
  table: RegistrationTable,
  config: Config,
  explain?: Explain,
): GatewayMatch[] {
  const best = new Map<Registration, GatewayMatch>();
  const offer = (match: GatewayMatch) => {
    const held = best.get(match.gateway);
    const gain = match.rule.pattern.length - (held?.rule.pattern.length ?? -1);
    if (gain > 0 || (gain === 0 && match.rule.blocks)) best.set(match.gateway, match);
    else if (gain === 0 && held) held.callType ??= match.callType;
  };
  const { trie } = config.get(configuredPrefixes);
  for (const alias of aliases) {
    // Only a default gateway ("*") is offered a name.
    const number = isDiallable(alias) ? aliasText(alias) : '';
    for (const { value } of trie.matches(number)) {
      const { rule, line } = value;
      let found = false;
      for (const gateway of owners(line, table)) {
        found ||= gateway.isGateway;
        if (gateway.isGateway) offer({ gateway, alias, rule, origin: line.origin, callType: undefined });
      }
      if (!found)
        explain?.(
          `internal: ${line.owner} has prefix ${formatPrefixRule(rule)}, but is not registered as a gateway`,
          line.origin,
        );
    }
    for (const { length, value } of table.announced.matches(number)) {
      const rule = { pattern: length === 0 ? '' : value.prefix.pattern, blocks: false, priority: undefined };
      offer({ gateway: value.gateway, alias, rule, origin: undefined, callType: value.prefix.callType });
    }
  }
  let longest: GatewayMatch[] = [];
  for (const match of best.values()) {
    const gain = match.rule.pattern.length - (longest[0]?.rule.pattern.length ?? -1);
    if (match.rule.blocks) explain?.(`internal: ${match.gateway.name} excludes ${match.rule.pattern}`, match.origin);
    else if (gain > 0) longest = [match];
    else if (gain === 0) longest.push(match);
  }
  return longest;
}

export interface Setback {
  readonly why: string;
  /** With this, it holds only for the endpoint that signals from there. */
  readonly ip: string | undefined;
}

/** The gateways that should be tried last, by the key of their [EP::...] section. */
export type Setbacks = Map<string, Setback>;

/** Moves the routes to those gateways to the back. Both parts keep their order. */
export function withSetbacks(routes: readonly Route[], setbacks: Setbacks, explain?: Explain): Route[] {
  const [sound, last]: [Route[], Route[]] = [[], []];
  for (const route of routes) {
    const gateway = route.registration;
    const setback = gateway?.profile && setbacks.get(gateway.profile.key);
    const applies = gateway && setback && (setback.ip === undefined || setback.ip === gateway.signalAddress.ip);
    if (applies)
      explain?.(`${gateway.name} goes to the back of the list: ${setback.why}`, gateway.profile?.originOf(''));
    (applies ? last : sound).push(route);
  }
  return [...sound, ...last];
}
