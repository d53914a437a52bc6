/** The part of BER that SNMP uses (RFC 3417, 8): one-byte tags, definite lengths, primitive strings. */

export const Tag = {
  integer: 0x02,
  octets: 0x04,
  null: 0x05,
  oid: 0x06,
  sequence: 0x30,
  ipAddress: 0x40,
  counter: 0x41,
  gauge: 0x42,
  ticks: 0x43,
  noSuchObject: 0x80,
  noSuchInstance: 0x81,
  endOfMibView: 0x82,
} as const;

export type Oid = readonly number[];

/** RFC 2578, 3.5. */
const MAX_ARCS = 128;
const MAX_ARC = 2 ** 32 - 1;

/** The peer's fault. */
export class MalformedSnmp extends Error {}

export const oid = (text: string): Oid => text.split('.').map(Number);

export const startsWith = (name: Oid, prefix: Oid): boolean => prefix.every((arc, at) => name[at] === arc);

/** In the order of a walk. */
export function compareOids(a: Oid, b: Oid): number {
  const at = a.findIndex((arc, index) => arc !== b[index]);
  return at < 0 || at >= b.length ? a.length - b.length : (a[at] ?? 0) - (b[at] ?? 0);
}

export function element(tag: number, ...parts: Buffer[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const size = length < 0x80 ? 0 : Math.ceil(Math.log2(length + 1) / 8);
  const head = Buffer.alloc(2 + size);
  head[0] = tag;
  head[1] = size === 0 ? length : 0x80 | size;
  if (size > 0) head.writeUIntBE(length, 2, size);
  return Buffer.concat([head, ...parts]);
}

export function integerBytes(value: number): Buffer {
  let size = 1;
  while (value >= 2 ** (8 * size - 1) || value < -(2 ** (8 * size - 1))) size++;
  const bytes = Buffer.alloc(size);
  bytes.writeIntBE(value, 0, size);
  return bytes;
}

export function integerFrom(bytes: Buffer): number {
  if (bytes.length < 1 || bytes.length > 5) throw new MalformedSnmp('an integer has a bad length');
  return bytes.readIntBE(0, bytes.length);
}

export function oidBytes([first = 0, second = 0, ...rest]: Oid): Buffer {
  const groupsOf = (arc: number) => {
    const groups = [arc % 128];
    for (let left = Math.floor(arc / 128); left > 0; left = Math.floor(left / 128)) groups.unshift(0x80 | (left % 128));
    return groups;
  };
  return Buffer.from([40 * first + second, ...rest].flatMap(groupsOf));
}

export function oidFrom(bytes: Buffer): Oid {
  const arcs: number[] = [];
  let arc = 0;
  for (const byte of bytes) {
    arc = arc * 128 + (byte & 0x7f);
    if (arc > MAX_ARC || arcs.length >= MAX_ARCS) throw new MalformedSnmp('an object identifier is too large');
    if (byte & 0x80) continue;
    arcs.push(arc);
    arc = 0;
  }
  const [joint, ...rest] = arcs;
  if (joint === undefined || (bytes.at(-1) ?? 0) & 0x80) throw new MalformedSnmp('an object identifier is cut off');
  const first = Math.min(Math.floor(joint / 40), 2);
  return [first, joint - 40 * first, ...rest];
}

export const integer = (value: number): Buffer => element(Tag.integer, integerBytes(value));
export const octets = (bytes: Buffer): Buffer => element(Tag.octets, bytes);
export const sequence = (...parts: Buffer[]): Buffer => element(Tag.sequence, ...parts);

/** Reads elements one after another. What it returns are views of the same bytes. */
export class BerReader {
  #at = 0;

  constructor(private readonly bytes: Buffer) {}

  get isAtEnd(): boolean {
    return this.#at >= this.bytes.length;
  }

  next(): { readonly tag: number; readonly content: Buffer } {
    const [tag = 0, first = 0] = this.#take(2);
    const size = first < 0x80 ? undefined : first & 0x7f;
    if (size === 0 || (size ?? 0) > 4) throw new MalformedSnmp('an element has a bad length');
    return { tag, content: this.#take(size === undefined ? first : this.#take(size).readUIntBE(0, size)) };
  }

  read(wanted: number): Buffer {
    const { tag, content } = this.next();
    if (tag !== wanted) throw new MalformedSnmp(`tag ${tag} stands where ${wanted} belongs`);
    return content;
  }

  integer(): number {
    return integerFrom(this.read(Tag.integer));
  }

  octets(): Buffer {
    return this.read(Tag.octets);
  }

  sequence(): BerReader {
    return new BerReader(this.read(Tag.sequence));
  }

  #take(length: number): Buffer {
    if (this.#at + length > this.bytes.length) throw new MalformedSnmp('the message is cut off');
    this.#at += length;
    return this.bytes.subarray(this.#at - length, this.#at);
  }
}
