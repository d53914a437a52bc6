import type { Alphabet } from './alphabet.js';
import { BitWriter } from './bit-writer.js';
import { badCharacter, Fault, noSuchAlternative, outOfRange, within, wrongSize, wrongType } from './errors.js';
import { octetsFor } from './layout.js';
import { BOUNDED, FRAGMENT, MAX_DEPTH, MAX_EXTENSIONS, MAX_NUMBER_OCTETS } from './limits.js';
import { encodeObjectIdentifier } from './object-identifier.js';
import type { BitString, UnknownAddition } from './values.js';

/** Where characters are packed. Holds any alias; a longer string gets its own. */
const SCRATCH = new Uint8Array(1024);

function scratchFor(text: string, unit: number): Uint8Array {
  if (typeof text !== 'string') throw wrongType(text, 'a string');
  const size = Math.ceil((text.length * unit) / 8);
  return size <= SCRATCH.length ? SCRATCH : new Uint8Array(size);
}

function checkBuffer(value: unknown): void {
  if (!(value instanceof Uint8Array)) throw wrongType(value, 'a Buffer');
}

function checkExtensionIndex(index: number, lowest: number): void {
  if (Number.isInteger(index) && index >= lowest && index < MAX_EXTENSIONS) return;
  throw new Fault(`extension index ${index} is outside ${lowest}..${MAX_EXTENSIONS - 1}`);
}

/** Encodes the ASN.1 types, checking every value. `min` and `max` bound a number's value, or else a size. */
export class Writer extends BitWriter {
  private depth = 0;

  override reset(): void {
    super.reset();
    this.depth = 0;
  }

  /** Brackets, with `leave`, a type that can contain itself. */
  enter(): void {
    if (++this.depth > MAX_DEPTH) throw new Fault(`is nested more than ${MAX_DEPTH} deep`);
  }

  leave(): void {
    this.depth--;
  }

  expectObject(value: unknown): void {
    if (typeof value !== 'object' || value === null) throw wrongType(value, 'an object');
  }

  null(value: true): void {
    if (value !== true) throw wrongType(value, 'true');
  }

  boolean(value: boolean): void {
    if (typeof value !== 'boolean') throw wrongType(value, 'a boolean');
    this.bits(value ? 1 : 0, 1);
  }

  /** X.691 11.5.7.4: a constrained whole number with more than 64K values. */
  wideInteger(value: number, min: number, max: number): void {
    if (!Number.isInteger(value) || value < min || value > max) throw outOfRange(value, min, max);
    const octets = octetsFor(value - min);
    this.integer(octets, 1, octetsFor(max - min));
    this.unsigned(value - min, octets);
  }

  /** X.691 11.7. */
  integerFrom(value: number, min: number): void {
    if (!Number.isSafeInteger(value) || value < min) throw outOfRange(value, min, Number.MAX_SAFE_INTEGER);
    this.unsigned(value - min, this.length(octetsFor(value - min)));
  }

  /** X.691 11.8. */
  anyInteger(value: number | bigint): void {
    if (typeof value !== 'bigint' && !Number.isSafeInteger(value)) throw wrongType(value, 'a safe integer or a bigint');
    const exact = BigInt(value);
    let octets = 1;
    while (BigInt.asIntN(octets * 8, exact) !== exact) {
      if (++octets > MAX_NUMBER_OCTETS) throw new Fault('is too large');
    }
    this.length(octets);
    while (octets-- > 0) this.octet(Number(BigInt.asUintN(8, exact >> BigInt(octets * 8))));
  }

  /** X.691 13.1: writes the extension bit, and a value outside the root. True if the value is still to be written. */
  inRoot(value: number, min: number, max: number): boolean {
    const inside = value >= min && value <= max;
    this.bits(inside ? 0 : 1, 1);
    if (!inside) this.anyInteger(value);
    return inside;
  }

  private unsigned(value: number, octets: number): void {
    if (octets > 4) this.unsigned(Math.floor(value / 2 ** 32), octets - 4);
    for (let shift = Math.min(octets, 4) * 8 - 8; shift >= 0; shift -= 8) this.octet((value >>> shift) & 0xff);
  }

  /** `names` holds the `rootCount` values of the root in order, then the additions. */
  enumerated(value: string, names: readonly string[], rootCount: number): void {
    const index = names.indexOf(value);
    if (index < 0) throw typeof value === 'string' ? noSuchAlternative() : wrongType(value, 'a string');
    this.integer(index, 0, rootCount - 1);
  }

  extensibleEnumerated(value: string | number, names: readonly string[], rootCount: number): void {
    if (typeof value === 'number') {
      checkExtensionIndex(value, names.length - rootCount);
      this.extensionIndex(value);
    } else if (names.includes(value, rootCount)) {
      this.extensionIndex(names.indexOf(value) - rootCount);
    } else {
      this.bits(0, 1);
      this.enumerated(value, names, rootCount);
    }
  }

  objectIdentifier(value: string): void {
    const octets = encodeObjectIdentifier(value);
    this.unboundedRun(octets, octets.length, 8);
  }

  octets(value: Buffer, min: number, max: number): void {
    checkBuffer(value);
    this.run(value, value.length, min, max, 8, false);
  }

  bitString(value: BitString, min: number, max: number): void {
    this.expectObject(value);
    const { length, bytes } = value;
    checkBuffer(bytes);
    if (!Number.isInteger(length) || Math.ceil(length / 8) !== bytes.length) {
      throw new Fault(`${bytes.length} bytes are not ${length} bits`);
    }
    this.run(bytes, length, min, max, 1, false);
  }

  /** Takes all that Reader.octetText gives, so that what a peer sent can be passed on. */
  octetText(value: string, min: number, max: number): void {
    const packed = scratchFor(value, 8);
    for (let i = 0; i < value.length; i++) {
      const code = value.charCodeAt(i);
      if (code > 0xff) throw badCharacter(code);
      packed[i] = code;
    }
    this.run(packed, value.length, min, max, 8, true);
  }

  bmpText(value: string, min: number, max: number): void {
    const packed = scratchFor(value, 16);
    for (let i = 0; i < value.length; i++) {
      const code = value.charCodeAt(i);
      packed[i * 2] = code >> 8;
      packed[i * 2 + 1] = code;
    }
    this.run(packed, value.length, min, max, 16, true);
  }

  restrictedText(value: string, min: number, max: number, alphabet: Alphabet): void {
    const { unit } = alphabet;
    const packed = scratchFor(value, unit);
    for (let i = 0, bit = 0; i < value.length; i++, bit += unit) {
      const earlier = (bit & 7) === 0 ? 0 : (packed[bit >> 3] ?? 0);
      packed[bit >> 3] = earlier | (alphabet.symbolOf(value.charCodeAt(i)) << (8 - unit - (bit & 7)));
    }
    this.run(packed, value.length, min, max, unit, true);
  }

  list<T>(list: readonly T[], min: number, max: number, write: (writer: Writer, element: T) => void): void {
    if (!Array.isArray(list)) throw wrongType(list, 'an array');
    if (list.length < min || list.length > max) throw wrongSize(list.length, min, max);
    if (max < BOUNDED) this.integer(list.length, min, max);
    let index = 0;
    let count: number;
    do {
      count = max < BOUNDED ? list.length : this.length(list.length - index);
      try {
        for (const end = index + count; index < end; index++) write(this, list[index] as T);
      } catch (error) {
        throw within(error, index);
      }
    } while (max >= BOUNDED && count >= FRAGMENT);
  }

  /** X.691 23.5-6: any extension bit, and which alternative of the root follows, from 0 to `last`. */
  choiceIndex(index: number, last: number, extensible: boolean): void {
    if (extensible) this.bits(0, 1);
    this.integer(index, 0, last);
  }

  /** The extension bit of a CHOICE or an ENUMERATED, and which addition follows (X.691 11.6). */
  extensionIndex(index: number): void {
    if (index < 64) {
      this.bits(0x80 | index, 8);
    } else {
      this.bits(0b11, 2);
      this.integerFrom(index, 0);
    }
  }

  unknownAlternative({ index, value }: UnknownAddition, knownCount: number): void {
    checkExtensionIndex(index, knownCount);
    checkBuffer(value);
    this.extensionIndex(index);
    this.unboundedRun(value, value.length, 8);
  }

  /** X.691 19.8, 11.9.3.4. `unknown` must be in ascending order, and follow the additions that we know. */
  bitmapLength(knownCount: number, unknown: readonly UnknownAddition[] | undefined): void {
    let length = knownCount;
    if (unknown !== undefined) {
      for (const { index, value } of unknown) {
        checkExtensionIndex(index, length);
        checkBuffer(value);
        length = index + 1;
      }
    }
    if (length <= 64) {
      this.bits(length - 1, 7);
    } else {
      this.bits(1, 1);
      this.length(length);
    }
  }

  /** The part of the bitmap that follows the additions that we know. */
  unknownBitmap(knownCount: number, unknown: readonly UnknownAddition[]): void {
    let next = knownCount;
    for (const { index } of unknown) {
      for (; next <= index; next++) this.bits(next === index ? 1 : 0, 1);
    }
  }

  unknownAdditions(unknown: readonly UnknownAddition[]): void {
    for (const { value } of unknown) this.unboundedRun(value, value.length, 8);
  }
}
