import { OperatorError } from '../base/errors.js';
import type { Config } from '../config/config.js';
import { hostSettings } from '../net/host.js';
import { parseAddress } from '../protocol/address.js';
import { aliasText, parseTypedAlias } from '../protocol/alias.js';
import type { Call } from '../zone/call.js';
import type { Registration } from '../zone/registration.js';
import type { Destination } from '../zone/route.js';
import type { Zone } from '../zone/zone.js';

/** By an alias as an operator types it. Without a type in front, one of any type will do. */
export function endpointNamed(text: string, { registrations }: Zone): Registration | undefined {
  const alias = parseTypedAlias(text);
  const exact = alias && registrations.byAlias(alias);
  return (
    exact ??
    [...registrations.named(text.toLowerCase())].find(({ aliases }) => aliases.some((held) => aliasText(held) === text))
  );
}

/** By `IP:PORT`, or the first on `IP`. */
export function endpointAt(text: string, { registrations }: Zone): Registration | undefined {
  const address = parseAddress(text, 0);
  if (address?.port !== 0) return address && registrations.reachedAt(address);
  const [first] = registrations.onIp(address.ip);
  return first;
}

/** An address or an alias, as an operator types it. Throws an OperatorError. */
export function parseDestination(text: string, config: Config): Destination {
  const address = parseAddress(text, config.get(hostSettings).endpointPort);
  const alias = address ? undefined : parseTypedAlias(text);
  if (!address && !alias) throw new OperatorError(`${text} cannot be dialled`);
  return { aliases: alias ? [alias] : [], address };
}

/** Any of the forms in which we write one: with dashes, with spaces, or with neither. */
export function parseCallId(text: string): string | undefined {
  return /^[\da-f]{32}$/.exec(text.replace(/[-\s]/g, '').toLowerCase())?.[0];
}

export function callWithId(text: string, { calls }: Zone): Call | undefined {
  const [call] = calls.withId(parseCallId(text) ?? '');
  return call;
}
