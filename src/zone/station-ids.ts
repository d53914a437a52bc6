import { type Address, formatAddress } from '../protocol/address.js';
import { type Alias, aliasText, firstNumber, isNumber, looksLikeNumber } from '../protocol/alias.js';
import { parseIp } from '../protocol/ip.js';
import { parseDialUri } from '../protocol/uri.js';
import type { Call } from './call.js';
import type { Registration } from './registration.js';
import type { Destination } from './route.js';

// The single names by which billing systems know the parties.

const bestOf = (aliases: readonly Alias[]): string | undefined =>
  firstNumber(aliases) ?? (aliases[0] && aliasText(aliases[0]));

function bestName(aliases: readonly Alias[]): string | undefined {
  const named =
    aliases.find(({ kind }) => kind === 'h323_ID') ??
    aliases.find(({ kind }) => kind === 'email_ID' || kind === 'url_ID') ??
    aliases[0];
  return named && aliasText(named);
}

/** The account. A registered endpoint cannot bill another by claiming its name. */
export function userNameOf(
  claimed: readonly Alias[],
  registration: Registration | undefined,
  ip: string | undefined,
): string {
  if (registration?.account !== undefined) return registration.account;
  const name = bestName(claimed);
  if (!registration) return name ?? ip ?? '';
  const isItsOwn =
    claimed.some((alias) => aliasText(alias) === name && alias.kind !== 'dialedDigits') &&
    registration.aliases.some((alias) => aliasText(alias) === name);
  return (isItsOwn ? name : bestName(registration.aliases)) ?? ip ?? '';
}

/** Calling-Station-Id. */
export function callingNumberOf(
  claimed: readonly Alias[],
  registration: Registration | undefined,
  address: Address | undefined,
): string {
  const held = registration?.aliases ?? [];
  return (
    firstNumber(claimed) ??
    firstNumber(held) ??
    bestOf(claimed) ??
    bestOf(held) ??
    (address ? formatAddress(address) : '')
  );
}

/** The number that a gateway would dial for an alias, which may be the user part of a URI. */
export function numberIn(alias: Alias): string | undefined {
  const text = parseDialUri(alias)?.user ?? aliasText(alias);
  return isNumber(alias) || looksLikeNumber(text) ? text : undefined;
}

/** The alias of a destination that is authorized and billed. */
export const billedAlias = (aliases: readonly Alias[]): Alias | undefined =>
  aliases.find(isNumber) ?? aliases.find(numberIn) ?? aliases[0];

/** Called-Station-Id, or Dialed-Number. `IP##NUMBER` is that number at an address. */
export function numberOf({ aliases, address }: Destination): string {
  const alias = billedAlias(aliases);
  if (!alias) return address ? formatAddress(address) : '';
  const text = aliasText(alias);
  const host = text.includes('##') ? parseDialUri(alias)?.location?.host : undefined;
  return (host !== undefined && parseIp(host) !== undefined && numberIn(alias)) || text;
}

/** Whom a call is billed to. */
export function payerOf({ grant, sourceAliases, caller }: Call): string {
  return grant?.account ?? userNameOf(sourceAliases, caller.registration, caller.address?.ip);
}

/** The calling number in a call's record. */
export function billedNumberOf({ callingNumber, sourceAliases, caller }: Call): string {
  return callingNumber || callingNumberOf(sourceAliases, caller.registration, caller.address);
}
