/**
 * The contents octets of an OBJECT IDENTIFIER (X.690 8.19). Nearly every message holds one of a few, so both
 * directions are cached, in tables that a peer cannot grow.
 *
 * PTLib sends an identifier that was never set as no octets at all. That is '' here, in both directions.
 */
import { Fault, wrongType } from './errors.js';
import { MAX_NUMBER_OCTETS } from './limits.js';

const CACHE_SIZE = 256;
const DOTTED = /^([01]\.[1-3]?\d|2\.(0|[1-9]\d*))(\.(0|[1-9]\d*))*$/;

const decoded = new Array<{ octets: Uint8Array; text: string } | undefined>(CACHE_SIZE).fill(undefined);
const encoded = new Map<string, Uint8Array>();

function checkLength(length: number): void {
  if (length > MAX_NUMBER_OCTETS) throw new Fault(`an object identifier of more than ${MAX_NUMBER_OCTETS} octets`);
}

function toDotted(octets: Uint8Array): string {
  if ((octets.at(-1) ?? 0) & 0x80) throw new Fault('the object identifier ends inside an arc');
  const arcs: bigint[] = [];
  let arc = 0n;
  for (const octet of octets) {
    arc = (arc << 7n) | BigInt(octet & 0x7f);
    if (octet & 0x80) continue;
    if (arcs.length > 0) arcs.push(arc);
    else if (arc < 80n) arcs.push(arc / 40n, arc % 40n);
    else arcs.push(2n, arc - 80n);
    arc = 0n;
  }
  return arcs.join('.');
}

function fromDotted(text: string): Uint8Array {
  if (typeof text !== 'string') throw wrongType(text, 'a dotted string');
  if (text === '') return new Uint8Array(0);
  if (!DOTTED.test(text)) throw new Fault('is not a dotted object identifier');
  const [first = 0n, second = 0n, ...rest] = text.split('.').map(BigInt);
  const octets = [first * 40n + second, ...rest].flatMap((arc) => {
    const groups = [Number(arc & 0x7fn)];
    for (let high = arc >> 7n; high > 0n; high >>= 7n) groups.push(Number(high & 0x7fn) | 0x80);
    return groups.reverse();
  });
  checkLength(octets.length);
  return Uint8Array.from(octets);
}

function matches(octets: Uint8Array, source: Buffer, start: number, length: number): boolean {
  if (octets.length !== length) return false;
  for (let i = 0; i < length; i++) if (octets[i] !== source[start + i]) return false;
  return true;
}

export function decodeObjectIdentifier(source: Buffer, start: number, length: number): string {
  checkLength(length);
  let slot = 0;
  for (let i = 0; i < length; i++) slot = (slot * 31 + (source[start + i] ?? 0)) & (CACHE_SIZE - 1);
  const cached = decoded[slot];
  if (cached !== undefined && matches(cached.octets, source, start, length)) return cached.text;
  const octets = new Uint8Array(source.subarray(start, start + length));
  const text = toDotted(octets);
  decoded[slot] = { octets, text };
  return text;
}

/** The result is shared: do not change it. */
export function encodeObjectIdentifier(text: string): Uint8Array {
  let octets = encoded.get(text);
  if (octets === undefined) {
    octets = fromDotted(text);
    if (encoded.size === CACHE_SIZE) encoded.clear();
    encoded.set(text, octets);
  }
  return octets;
}
