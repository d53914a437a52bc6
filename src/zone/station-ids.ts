import { type Address, formatAddress } from '../protocol/address.js';
import { type Alias, aliasText, firstNumber } from '../protocol/alias.js';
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

/** Called-Station-Id, or Dialed-Number. */
export function numberOf({ aliases, address }: Destination): string {
  return bestOf(aliases) ?? (address ? formatAddress(address) : '');
}
