import { splitList } from '../config/values.js';
import type { HostAndPort } from '../protocol/address.js';
import type { Redirection } from './request.js';

export const redirectItems = (text = ''): string[] => splitList(text, /[;\s]/);

/** Reads "NUMBER[=OUTBOUND_NUMBER];...", as a database or a RADIUS server gives it. */
export function redirectNumbers(text: string | undefined): Redirection[] {
  return redirectItems(text).map((item) => {
    const [number, outboundNumber] = item.split('=');
    return { number: number || undefined, outboundNumber: outboundNumber || undefined };
  });
}

/** Each address takes the number in its own place, or else the last one. One that is undefined is left out. */
export function withAddresses(
  numbers: readonly Redirection[],
  addresses: readonly (HostAndPort | undefined)[],
): Redirection[] {
  return addresses.flatMap((address, at) => (address ? { ...(numbers[at] ?? numbers.at(-1)), address } : []));
}
