import { parseAddress } from '../protocol/address.js';
import { aliasText, parseTypedAlias } from '../protocol/alias.js';
import type { Registration } from '../zone/registration.js';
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
