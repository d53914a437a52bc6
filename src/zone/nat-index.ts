import { MultiMap } from '../base/multi-map.js';
import { type Address, formatAddress } from '../protocol/address.js';
import type { Registration } from './registration.js';

const privateKey = (natIp: string, privateAddress: Address): string => `${natIp} ${formatAddress(privateAddress)}`;

/**
 * The endpoints that gave an address behind a NAT. Neither that nor the NAT's address is unique: two sites may use the
 * same private addresses, and so may two homes behind one carrier's NAT.
 */
export class NatIndex {
  /** Three kinds of key, which cannot be mistaken for one another. */
  readonly #entries = new MultiMap<string, Registration>();

  add(registration: Registration): void {
    for (const key of keysOf(registration)) this.#entries.add(key, registration);
  }

  delete(registration: Registration): void {
    for (const key of keysOf(registration)) this.#entries.delete(key, registration);
  }

  behind(natIp: string): Iterable<Registration> {
    return this.#entries.all(natIp);
  }

  claiming(natIp: string, privateAddress: Address): Registration[] {
    return [...this.#entries.all(privateKey(natIp, privateAddress))];
  }

  /** The oldest that has this `signalAddress`. */
  at(address: Address): Registration | undefined {
    const [first] = this.#entries.all(formatAddress(address));
    return first;
  }
}

function keysOf({ signalAddress, privateAddress }: Registration): string[] {
  const { ip } = signalAddress;
  return privateAddress ? [ip, formatAddress(signalAddress), privateKey(ip, privateAddress)] : [];
}
