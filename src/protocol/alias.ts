import { oneField } from '../base/text.js';
import { CALL_SIGNAL_PORT, formatAddress, fromTransport, parseAddress, toTransport } from './address.js';
import type { AliasAddress, IsupNumber, PartyNumber } from './generated/h225.js';

export type Alias = AliasAddress;
export type AliasKind = Alias['kind'];

const ALIAS_KINDS: readonly AliasKind[] = [
  'dialedDigits',
  'h323_ID',
  'url_ID',
  'transportID',
  'email_ID',
  'partyNumber',
  'mobileUIM',
  'isupNumber',
];

const DIGITS = /^[0-9#*,]{1,128}$/;
const ASCII = /^[ -~]{1,512}$/;
/** Whatever a peer can register as a URL or an email address. */
const OCTETS = /^[^\u0100-\uffff]{1,512}$/;
const MAX_H323_ID_LENGTH = 256;

/** Some stacks count a C string's terminator into a BMPString. */
export function withoutTerminator(text: string): string {
  let end = text.length;
  while (end > 0 && text.charCodeAt(end - 1) === 0) end--;
  return end === text.length ? text : text.slice(0, end);
}

export function isDialedDigits(text: string): boolean {
  return DIGITS.test(text);
}

function partyDigits(number: PartyNumber): string {
  if (number.kind === 'e164Number') return number.value.publicNumberDigits;
  if (number.kind === 'privateNumber') return number.value.privateNumberDigits;
  return number.kind === '$unknown' ? '' : number.value;
}

function isupDigits(number: IsupNumber): string {
  if (number.kind === '$unknown') return '';
  return typeof number.value === 'string' ? number.value : number.value.address;
}

/** The text by which an alias is matched; "" for a kind that has none. */
export function aliasText(alias: Alias): string {
  switch (alias.kind) {
    case 'dialedDigits':
      return alias.value;
    case 'h323_ID':
    case 'email_ID':
      return withoutTerminator(alias.value);
    case 'url_ID':
      return withoutTerminator(alias.value).replace(/^h323:/i, '');
    case 'transportID': {
      const address = fromTransport(alias.value);
      return address ? formatAddress(address) : '';
    }
    case 'partyNumber':
      return partyDigits(alias.value);
    case 'isupNumber':
      return isupDigits(alias.value);
    default:
      return '';
  }
}

export function isNumber(alias: Alias): boolean {
  return alias.kind === 'dialedDigits' || alias.kind === 'partyNumber';
}

export function firstNumber(aliases: readonly Alias[]): string | undefined {
  const number = aliases.find(isNumber);
  return number && aliasText(number);
}

const keyOf = (alias: Alias): string => `${alias.kind} ${aliasText(alias)}`;

function sameAlias(a: Alias, b: Alias): boolean {
  return a.kind === b.kind && aliasText(a) === aliasText(b);
}

/** Digits become dialedDigits, anything else an H.323 ID. Undefined if no alias can hold the text. */
export function aliasFromText(text: string): Alias | undefined {
  if (isDialedDigits(text)) return { kind: 'dialedDigits', value: text };
  if (/^h323:./i.test(text) && ASCII.test(text)) return { kind: 'url_ID', value: text };
  return text && text.length <= MAX_H323_ID_LENGTH ? { kind: 'h323_ID', value: text } : undefined;
}

/**
 * Reads the status port's form, in which `h323:`, `e164:`, `url:`, `email:` or `ip:` fixes the type. Undefined if the
 * type cannot hold the text.
 */
export function parseTypedAlias(text: string): Alias | undefined {
  const [, type = '', value = ''] = /^(h323|e164|url|email|ip):(.+)$/i.exec(text) ?? [];
  switch (type.toLowerCase()) {
    case 'h323':
      return value.length <= MAX_H323_ID_LENGTH ? { kind: 'h323_ID', value } : undefined;
    case 'e164':
      return isDialedDigits(value) ? { kind: 'dialedDigits', value } : undefined;
    case 'url':
      return OCTETS.test(value) ? { kind: 'url_ID', value } : undefined;
    case 'email':
      return OCTETS.test(value) ? { kind: 'email_ID', value } : undefined;
    case 'ip': {
      const address = parseAddress(value, CALL_SIGNAL_PORT);
      return address && { kind: 'transportID', value: toTransport(address) };
    }
    default:
      return aliasFromText(text);
  }
}

/** `800:dialedDigits=Wei:h323_ID`, safe to put in a status line or a CDR. */
export function formatAliases(aliases: readonly Alias[] = []): string {
  return aliases
    .map((alias) => (alias.kind === '$unknown' ? 'none:UnknownType' : `${oneField(aliasText(alias))}:${alias.kind}`))
    .join('=');
}

/** The first of each. The list is kept for every endpoint, so it is copied to drop the room that `filter` leaves. */
export function distinctAliases(aliases: readonly Alias[]): Alias[] {
  const seen = new Set<string>();
  return aliases.filter((alias) => seen.size < seen.add(keyOf(alias)).size).slice();
}

/** In linear time: both lists may hold thousands. */
export function withoutAliases(aliases: readonly Alias[], unwanted: readonly Alias[]): Alias[] {
  const keys = new Set(unwanted.map(keyOf));
  return aliases.filter((alias) => !keys.has(keyOf(alias)));
}

export function sameAliases(a: readonly Alias[], b: readonly Alias[]): boolean {
  return a === b || (a.length === b.length && a.every((alias, index) => b[index] && sameAlias(alias, b[index])));
}

/** Some endpoints send a number as an H.323 ID, with a "+" that dialedDigits cannot hold. */
export function looksLikeNumber(text: string): boolean {
  return /^[0-9#*,+]+$/.test(text);
}

/** The kind that a word in the config names, such as "h323_ID". */
export function aliasKindNamed(word: string): AliasKind | undefined {
  return ALIAS_KINDS.find((kind) => kind.toLowerCase() === word.toLowerCase());
}

/** The alias that a rewritten text makes. A party number keeps its type and plan, and a URI becomes a url_ID. */
export function withText(alias: Alias, text: string): Alias | undefined {
  if (alias.kind === 'partyNumber' && isDialedDigits(text)) {
    const { value: number } = alias;
    if (number.kind === 'e164Number') {
      return { ...alias, value: { ...number, value: { ...number.value, publicNumberDigits: text } } };
    }
    if (number.kind === 'privateNumber') {
      return { ...alias, value: { ...number, value: { ...number.value, privateNumberDigits: text } } };
    }
  }
  return text.includes('@') && ASCII.test(text) ? { kind: 'url_ID', value: text } : aliasFromText(text);
}
