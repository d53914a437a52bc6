import { fromTransport } from '../protocol/address.js';
import { type Alias, aliasFromText, aliasText, firstNumber } from '../protocol/alias.js';
import type { Setup_UUIE } from '../protocol/generated/h225.js';
import { decodeQ931, ElementCode } from '../protocol/q931.js';
import { getNumber } from '../protocol/q931-elements.js';
import { bodyOf, decodeUserInfo, type SignalMessage } from '../protocol/signal-message.js';
import type { Destination } from '../zone/route.js';

/** A Setup message, with its body at hand. */
export interface Setup extends SignalMessage {
  readonly body: Setup_UUIE;
}

export function asSetup(message: SignalMessage): Setup | undefined {
  const body = bodyOf(message);
  return body?.kind === 'setup' ? { q931: message.q931, userInfo: message.userInfo, body: body.value } : undefined;
}

/** A fresh copy of a Setup that has been read before. */
export function rereadSetup(bytes: Buffer): Setup {
  const q931 = decodeQ931(bytes);
  const setup = asSetup({ q931, userInfo: decodeUserInfo(q931) });
  if (!setup) throw new Error('the stored message is not a Setup');
  return setup;
}

export const callingNumber = ({ q931, body }: Setup): string =>
  getNumber(q931, ElementCode.callingPartyNumber)?.digits || (firstNumber(body.sourceAddress ?? []) ?? '');

/** A gateway dials the party number element, so that comes first unless an alias repeats it. */
function withNumber(digits: string | undefined, aliases: readonly Alias[]): readonly Alias[] {
  const number = digits && !aliases.some((alias) => aliasText(alias) === digits) ? aliasFromText(digits) : undefined;
  return number ? [number, ...aliases] : aliases;
}

export function destinationOf({ q931, body }: Setup): Destination {
  const aliases = withNumber(getNumber(q931, ElementCode.calledPartyNumber)?.digits, body.destinationAddress ?? []);
  return { aliases, address: fromTransport(body.destCallSignalAddress) };
}

export function sourceOf({ q931, body }: Setup): readonly Alias[] {
  return body.sourceAddress?.length
    ? body.sourceAddress
    : withNumber(getNumber(q931, ElementCode.callingPartyNumber)?.digits, []);
}

/** Octet 3a of the calling party number. */
export function callingIndicators({ q931 }: Setup): number | undefined {
  const number = getNumber(q931, ElementCode.callingPartyNumber);
  return number?.presentation === undefined ? undefined : 0x80 | (number.presentation << 5) | (number.screening ?? 0);
}
