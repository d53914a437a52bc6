import type { Alphabet } from './alphabet.js';
import { BitReader } from './bit-reader.js';
import { Fault, outOfRange, within, wrongSize } from './errors.js';
import { bitsFor, octetsFor } from './layout.js';
import { BOUNDED, FRAGMENT, MAX_DEPTH, MAX_EMPTY_ELEMENTS, MAX_EXTENSIONS, MAX_NUMBER_OCTETS } from './limits.js';
import { decodeObjectIdentifier } from './object-identifier.js';
import type { BitString, UnknownAddition, UnknownAlternative } from './values.js';

/** Where characters are put in the order that Node reads. Holds any alias; a longer string gets its own. */
const SCRATCH = Buffer.alloc(1024);

function scratchFor(size: number): Buffer {
  return size <= SCRATCH.length ? SCRATCH : Buffer.allocUnsafe(size);
}

/** Decodes the ASN.1 types. `min` and `max` bound a number's value, or else a size. Throws only a Fault. */
export class Reader extends BitReader {
  private depth = 0;
  private emptyElements = 0;

  /** Brackets, with `leave`, a type that can contain itself. */
  enter(): void {
    if (++this.depth > MAX_DEPTH) throw new Fault(`is nested more than ${MAX_DEPTH} deep`);
  }

  leave(): void {
    this.depth--;
  }

  /** X.691 11.5.7.4: a constrained whole number with more than 64K values. */
  wideInteger(min: number, max: number): number {
    const value = min + this.unsigned(this.integer(1, octetsFor(max - min)));
    if (value > max) throw outOfRange(value, min, max);
    return value;
  }

  /** X.691 11.7. */
  integerFrom(min: number): number {
    const offset = this.unsigned(this.numberLength());
    if (!Number.isSafeInteger(offset) || !Number.isSafeInteger(min + offset)) throw new Fault('is too large');
    return min + offset;
  }

  /** X.691 11.8. */
  anyInteger(): number | bigint {
    const length = this.numberLength();
    if (length <= 6) {
      let value = (this.octet() << 24) >> 24;
      for (let i = 1; i < length; i++) value = value * 256 + this.octet();
      return value;
    }
    let bits = 0n;
    for (let i = 0; i < length; i++) bits = (bits << 8n) | BigInt(this.octet());
    const value = BigInt.asIntN(length * 8, bits);
    return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  }

  /** X.691 13.1: a value outside the root of an extensible range. */
  extendedInteger(): number {
    const value = this.anyInteger();
    if (typeof value === 'bigint') throw new Fault('is too large');
    return value;
  }

  private numberLength(): number {
    const length = this.length();
    if (length < 1 || length > MAX_NUMBER_OCTETS) throw wrongSize(length, 1, MAX_NUMBER_OCTETS);
    return length;
  }

  private unsigned(octets: number): number {
    let value = 0;
    for (let i = 0; i < octets; i++) value = value * 256 + this.octet();
    return value;
  }

  /** `names` holds the `rootCount` values of the root in order, then the additions. */
  enumerated<Name>(names: readonly Name[], rootCount: number): Name {
    return names[this.integer(0, rootCount - 1)] as Name;
  }

  extensibleEnumerated<Name>(names: readonly Name[], rootCount: number): Name | number {
    if (!this.boolean()) return this.enumerated(names, rootCount);
    const index = this.extensionIndex();
    return names[rootCount + index] ?? index;
  }

  objectIdentifier(): string {
    const length = this.unboundedRun(8);
    return decodeObjectIdentifier(this.runBytes, this.runStart, length);
  }

  octets(min: number, max: number): Buffer {
    return this.runView(this.run(min, max, 8, false));
  }

  bitString(min: number, max: number): BitString {
    const length = this.run(min, max, 1, false);
    const view = this.runView((length + 7) >> 3);
    if ((length & 7) === 0) return { length, bytes: view };
    const bytes = Buffer.from(view);
    bytes[length >> 3] = (view[length >> 3] ?? 0) & (0xff00 >> (length & 7));
    return { length, bytes };
  }

  private runView(length: number): Buffer {
    return this.runBytes.subarray(this.runStart, this.runStart + length);
  }

  /** Any octet is a character: endpoints put UTF-8 in an IA5String, and '@' in the PrintableString of a CNAME. */
  octetText(min: number, max: number): string {
    const length = this.run(min, max, 8, true);
    return this.runBytes.toString('latin1', this.runStart, this.runStart + length);
  }

  bmpText(min: number, max: number): string {
    const size = this.run(min, max, 16, true) * 2;
    const { runBytes, runStart } = this;
    const swapped = scratchFor(size);
    for (let i = 0; i < size; i += 2) {
      swapped[i] = runBytes[runStart + i + 1] ?? 0;
      swapped[i + 1] = runBytes[runStart + i] ?? 0;
    }
    return swapped.toString('utf16le', 0, size);
  }

  restrictedText(min: number, max: number, alphabet: Alphabet): string {
    const { unit } = alphabet;
    const length = this.run(min, max, unit, true);
    const { runBytes, runStart } = this;
    const codes = scratchFor(length);
    for (let i = 0, bit = 0; i < length; i++, bit += unit) {
      const octet = runBytes[runStart + (bit >> 3)] ?? 0;
      codes[i] = alphabet.codeOf(((octet << (bit & 7)) & 0xff) >> (8 - unit));
    }
    return codes.toString('latin1', 0, length);
  }

  /** No encoding of an element is shorter than `elementBits`. */
  list<T>(min: number, max: number, elementBits: number, read: (reader: Reader) => T): T[] {
    let count = max < BOUNDED ? this.integer(min, max) : this.length();
    this.admitElements(count, elementBits);
    const list = new Array<T>(count);
    for (let index = 0; ; ) {
      try {
        for (const end = index + count; index < end; index++) list[index] = read(this);
      } catch (error) {
        throw within(error, index);
      }
      if (max < BOUNDED || count < FRAGMENT) break;
      count = this.length();
      this.admitElements(count, elementBits);
    }
    if (list.length < min || list.length > max) throw wrongSize(list.length, min, max);
    return list;
  }

  private admitElements(count: number, elementBits: number): void {
    if (count * elementBits > this.remaining()) throw new Fault(`${count} elements run past the end of the data`);
    if (elementBits > 0) return;
    this.emptyElements += count;
    if (this.emptyElements > MAX_EMPTY_ELEMENTS) throw new Fault(`more than ${MAX_EMPTY_ELEMENTS} empty elements`);
  }

  /** X.691 23.6: which alternative of the root follows, from 0 to `last`. */
  choiceIndex(last: number): number {
    const index = last < 255 ? this.bits(bitsFor(last)) : this.integer(0, last);
    if (index > last) throw new Fault(`alternative ${index} is outside 0..${last}`);
    return index;
  }

  /** X.691 11.6: which addition to a CHOICE or an ENUMERATED follows. */
  extensionIndex(): number {
    const index = this.boolean() ? this.integerFrom(0) : this.bits(6);
    if (index >= MAX_EXTENSIONS) throw new Fault(`more than ${MAX_EXTENSIONS} extensions`);
    return index;
  }

  unknownAlternative(index: number): UnknownAlternative {
    return { kind: '$unknown', index, value: this.runView(this.unboundedRun(8)) };
  }

  /** X.691 19.8, 11.9.3.4: the number of bits in the bitmap of additions, which follows. */
  bitmapLength(): number {
    const length = this.boolean() ? this.length() : this.bits(6) + 1;
    if (length > MAX_EXTENSIONS) throw new Fault(`more than ${MAX_EXTENSIONS} extensions`);
    return length;
  }

  /** `count` bits (up to 24) from bit `first` of a skipped bitmap. An older peer's is shorter: the rest reads 0. */
  bitmapBits(bitmap: number, length: number, first: number, count: number): number {
    const sent = Math.min(count, length - first);
    return sent > 0 ? this.bitsAt(bitmap + first, sent) << (count - sent) : 0;
  }

  unknownAdditions(bitmap: number, length: number, knownCount: number): UnknownAddition[] | undefined {
    let additions: UnknownAddition[] | undefined;
    for (let index = knownCount; index < length; index++) {
      if (this.bitsAt(bitmap + index, 1) === 0) continue;
      additions ??= [];
      additions.push({ index, value: this.runView(this.unboundedRun(8)) });
    }
    return additions;
  }
}
