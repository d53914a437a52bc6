import { cutToBytes, oneLine } from '../../base/text.js';
import { ipToBytes, isIpv6 } from '../../protocol/ip.js';

export type Attribute = readonly [type: number, value: Buffer];

/** RFC 2865, 2866, 3162, 3579 and 6911. */
export const Type = {
  userName: 1,
  userPassword: 2,
  chapPassword: 3,
  nasIpAddress: 4,
  serviceType: 6,
  framedIpAddress: 8,
  class: 25,
  vendorSpecific: 26,
  sessionTimeout: 27,
  calledStationId: 30,
  callingStationId: 31,
  nasIdentifier: 32,
  acctStatusType: 40,
  acctDelayTime: 41,
  acctTerminateCause: 49,
  acctSessionId: 44,
  acctSessionTime: 46,
  chapChallenge: 60,
  nasPortType: 61,
  messageAuthenticator: 80,
  nasIpv6Address: 95,
  framedIpv6Address: 168,
} as const;

export const ServiceType = { login: 1, callCheck: 10 } as const;
export const VIRTUAL_PORT = 5;
const MAX_VALUE_BYTES = 253;

/** The `radius` package has no dictionary for these. The last three are GnuGk's names for the numbers. */
const CISCO_TYPES = {
  'h323-remote-address': 23,
  'h323-conf-id': 24,
  'h323-setup-time': 25,
  'h323-call-origin': 26,
  'h323-call-type': 27,
  'h323-connect-time': 28,
  'h323-disconnect-time': 29,
  'h323-disconnect-cause': 30,
  'h323-gw-id': 33,
  'h323-credit-amount': 101,
  'h323-credit-time': 102,
  'h323-return-code': 103,
  'h323-redirect-number': 106,
  'h323-redirect-ip-address': 108,
  'h323-billing-model': 109,
  'h323-currency': 110,
  'release-source': 115,
  'preferred-codec': 116,
  'rewritten-e164-num': 117,
} as const;

export type CiscoName = keyof typeof CISCO_TYPES;

const CISCO = 9;
const AV_PAIR = 1;
/** The vendor's number, then a type and a length. */
const VENDOR_HEADER_BYTES = 6;
export const MAX_CISCO_BYTES = MAX_VALUE_BYTES - VENDOR_HEADER_BYTES;

/** Builds a request. An empty or missing value adds nothing, as RFC 2865 has no empty attribute. */
export class AttributeList {
  readonly items: Attribute[] = [];
  /** Set once a text was cut to fit its attribute. */
  hasCutText = false;

  bytes(type: number, value: Buffer): this {
    this.items.push([type, value]);
    return this;
  }

  integer(type: number, value: number): this {
    const bytes = Buffer.alloc(4);
    bytes.writeUInt32BE(value);
    return this.bytes(type, bytes);
  }

  text(type: number, value: string | undefined): this {
    return value ? this.bytes(type, this.#fit(value, MAX_VALUE_BYTES)) : this;
  }

  framedAddress(ip: string | undefined): this {
    return ip ? this.bytes(isIpv6(ip) ? Type.framedIpv6Address : Type.framedIpAddress, ipToBytes(ip)) : this;
  }

  /** Cisco repeats the name inside the value. */
  cisco(name: CiscoName, value: string | number | bigint | undefined): this {
    return this.#named(CISCO_TYPES[name], name, value);
  }

  avPair(name: string, value: string | number | bigint | undefined): this {
    return this.#named(AV_PAIR, name, value);
  }

  #named(type: number, name: string, value: string | number | bigint | undefined): this {
    if (value === undefined || value === '') return this;
    const text = this.#fit(`${name}=${value}`, MAX_CISCO_BYTES);
    return this.bytes(Type.vendorSpecific, Buffer.concat([Buffer.from([0, 0, 0, CISCO, type, text.length + 2]), text]));
  }

  /** A NUL would end the text early in a server written in C, and a line feed would add a line to its detail file. */
  #fit(value: string, maxBytes: number): Buffer {
    const text = oneLine(value);
    this.hasCutText ||= Buffer.byteLength(text) > maxBytes;
    return cutToBytes(text, maxBytes);
  }
}

/** Text for a variable of an AV pair: it can end neither the variable nor an item of its list. */
export function avText(text: string): string {
  return oneLine(text).replace(/[,;=]/g, encodeURIComponent);
}

/** Cisco's form of a conference or call ID: four words in hex, without leading zeros. */
export function ciscoGuid(id: string): string {
  return (id.match(/.{8}/g) ?? []).map((word) => word.replace(/^0{1,7}/, '').toUpperCase()).join(' ');
}

/** The attributes of a reply. */
export class ReplyAttributes {
  readonly #cisco: [type: number, text: string][] = [];

  /** Throws a RangeError if one of Cisco's is malformed: it might have held a limit. */
  constructor(private readonly items: readonly Attribute[]) {
    for (const [type, value] of items) {
      if (type !== Type.vendorSpecific || value.readUInt32BE() !== CISCO) continue;
      for (let at = 4; at < value.length; ) {
        const end = at + value.readUInt8(at + 1);
        if (end < at + 2 || end > value.length) throw new RangeError('a Cisco attribute has a wrong length');
        // Some servers count a C string's terminator in.
        this.#cisco.push([value.readUInt8(at), value.toString('utf8', at + 2, end).replace(/\0+$/, '')]);
        at = end;
      }
    }
  }

  integer(type: number): number | undefined {
    return this.items.find(([other]) => other === type)?.[1].readUInt32BE();
  }

  /** Copies, so that they do not keep the packet. */
  all(type: number): Buffer[] {
    return this.items.filter(([other]) => other === type).map(([, value]) => Buffer.from(value));
  }

  /** Servers write `120` or `h323-credit-time=120`. */
  cisco(name: CiscoName): string | undefined {
    const text = this.#cisco.find(([type]) => type === CISCO_TYPES[name])?.[1];
    return text?.startsWith(`${name}=`) ? text.slice(name.length + 1) : text;
  }

  avPairs(name: string): string[] {
    return this.#cisco.flatMap(([type, text]) =>
      type === AV_PAIR && text.startsWith(`${name}=`) ? [text.slice(name.length + 1)] : [],
    );
  }
}
