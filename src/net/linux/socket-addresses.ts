import { ipFromBytes, ipToBytes } from '../../protocol/ip.js';
import type { PacketSource } from '../sockets.js';

export const AF_INET = 2;
/** `struct sockaddr_in` and `sockaddr_in6`. Both begin with the family, in the host's order, and the port. */
const IPV4 = { family: AF_INET, size: 16, ipAt: 4 };
const IPV6 = { family: 10, size: 28, ipAt: 8 };
const PORT_AT = 2;
export const MAX_ADDRESS_SIZE = IPV6.size;

/** Strangers' addresses are remembered too, so all are forgotten at this many. */
const MAX_REMEMBERED = 16_384;

function remember<Key, Value>(known: Map<Key, Value>, key: Key, value: Value): Value {
  if (known.size >= MAX_REMEMBERED) known.clear();
  known.set(key, value);
  return value;
}

/** Sixteen bits, without the checks of Buffer's own methods. */
const wordAt = (bytes: Buffer, at: number): number => ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);

export const familyOf = (address: Buffer): number => address[0] ?? 0;

/** Converts between our addresses and the kernel's. That is done for each packet, so it remembers each IP's forms. */
export class SocketAddresses {
  readonly #structures = new Map<string, Buffer>();
  readonly #texts = new Map<number | string, string>();

  /** The result holds until the next call. */
  encode(ip: string, port: number): Buffer {
    const address = this.#structures.get(ip) ?? remember(this.#structures, ip, structureOf(ip));
    address[PORT_AT] = port >> 8;
    address[PORT_AT + 1] = port;
    return address;
  }

  decode(address: Buffer): PacketSource {
    const isIpv4 = familyOf(address) === IPV4.family;
    const start = isIpv4 ? IPV4.ipAt : IPV6.ipAt;
    const end = start + (isIpv4 ? 4 : 16);
    const key = isIpv4
      ? (wordAt(address, start) << 16) | wordAt(address, start + 2)
      : address.toString('latin1', start, end);
    return {
      address: this.#texts.get(key) ?? remember(this.#texts, key, ipFromBytes(address.subarray(start, end))),
      port: wordAt(address, PORT_AT),
    };
  }
}

function structureOf(ip: string): Buffer {
  const bytes = ipToBytes(ip);
  const { family, size, ipAt } = bytes.length === 4 ? IPV4 : IPV6;
  const address = Buffer.alloc(size);
  address.writeUInt16LE(family);
  address.set(bytes, ipAt);
  return address;
}
