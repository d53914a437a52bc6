import { Fault, outOfRange, wrongSize } from './errors.js';
import { bitsFor, startsAligned } from './layout.js';
import { BOUNDED, FRAGMENT } from './limits.js';

/** What `open` returns when it had to leave the input for a reassembled copy. */
const REASSEMBLED = -1;

function truncated(): Fault {
  return new Fault('runs past the end of the data');
}

/** The encoding procedures of X.691 clause 11: bit-fields, whole numbers, lengths and open types. */
export class BitReader {
  private bytes: Buffer;
  /** In bits. */
  protected position = 0;
  /** In bits, and always on an octet boundary: the end of the input or of the innermost open type. */
  private end: number;
  private suspended: { bytes: Buffer; position: number; end: number }[] | undefined = undefined;
  /** The contents of the latest `run` start at `runBytes[runStart]`. */
  protected runBytes: Buffer;
  protected runStart = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.runBytes = bytes;
    this.end = bytes.length * 8;
  }

  /** In bits. */
  remaining(): number {
    return this.end - this.position;
  }

  /** Returns the position of the first bit skipped. */
  skip(count: number): number {
    const start = this.position;
    if (count > this.end - start) throw truncated();
    this.position = start + count;
    return start;
  }

  boolean(): boolean {
    const at = this.skip(1);
    return ((this.bytes[at >> 3] ?? 0) & (0x80 >> (at & 7))) !== 0;
  }

  /** Up to 24 bits. */
  bits(count: number): number {
    return this.bitsAt(this.skip(count), count);
  }

  /** Up to 24 bits that `skip` has passed. */
  protected bitsAt(start: number, count: number): number {
    const { bytes } = this;
    const end = start + count;
    let word = 0;
    for (let i = start >> 3; i << 3 < end; i++) word = (word << 8) | (bytes[i] ?? 0);
    return (word >> (-end & 7)) & ((1 << count) - 1);
  }

  protected align(): void {
    this.position = (this.position + 7) & ~7;
  }

  protected octet(): number {
    this.align();
    return this.bytes[this.skip(8) >> 3] ?? 0;
  }

  /** X.691 11.5.7.1-3: a constrained whole number with up to 64K values. */
  integer(min: number, max: number): number {
    const span = max - min;
    let value = min;
    if (span < 255) value += this.bits(bitsFor(span));
    else if (span === 255) value += this.octet();
    else value += (this.octet() << 8) | this.octet();
    if (value > max) throw outOfRange(value, min, max);
    return value;
  }

  /** X.691 11.9.3.5-8. A result of FRAGMENT or more means that another length follows those units. */
  protected length(): number {
    const first = this.octet();
    if (first < 0x80) return first;
    if (first < 0xc0) return ((first & 0x3f) << 8) | this.octet();
    if (first === 0xc0 || first > 0xc4) throw new Fault(`0x${first.toString(16)} is not a length`);
    return (first & 7) * FRAGMENT;
  }

  /** Passes over a string of `unit`-bit units and returns their number; see `runBytes` for the contents. */
  protected run(min: number, max: number, unit: number, isText: boolean): number {
    if (max >= BOUNDED) {
      const count = this.unboundedRun(unit);
      if (count < min || count > max) throw wrongSize(count, min, max);
      return count;
    }
    const count = this.integer(min, max);
    if (count > 0 && startsAligned(min, max, unit, isText)) this.align();
    const size = count * unit;
    const start = this.skip(size);
    if (size === 0 || (start & 7) === 0) {
      this.runBytes = this.bytes;
      this.runStart = start >> 3;
    } else {
      // Only contents of up to 16 bits go unaligned.
      const word = this.bitsAt(start, size) << (16 - size);
      this.runBytes = Buffer.from([word >> 8, word & 0xff]);
      this.runStart = 0;
    }
    return count;
  }

  protected unboundedRun(unit: number): number {
    const count = this.length();
    if (count >= FRAGMENT) return this.reassemble(count, unit);
    this.runBytes = this.bytes;
    this.runStart = this.skip(count * unit) >> 3;
    return count;
  }

  private reassemble(firstCount: number, unit: number): number {
    const fragments: Buffer[] = [];
    let total = 0;
    for (let count = firstCount; ; count = this.length()) {
      const start = this.skip(count * unit);
      fragments.push(this.bytes.subarray(start >> 3, (this.position + 7) >> 3));
      total += count;
      if (count < FRAGMENT) break;
    }
    this.runBytes = Buffer.concat(fragments);
    this.runStart = 0;
    return total;
  }

  /** Confines reading to the open type (X.691 11.2) that starts here, until the result is given to `close`. */
  open(): number {
    const size = this.unboundedRun(8) * 8;
    const { bytes, position, end } = this;
    this.position = this.runStart * 8;
    this.end = this.position + size;
    if (this.runBytes === bytes) return end;
    this.suspended ??= [];
    this.suspended.push({ bytes, position, end });
    this.bytes = this.runBytes;
    return REASSEMBLED;
  }

  /** Skips whatever is left of the open type. */
  close(outerEnd: number): void {
    const outer = outerEnd === REASSEMBLED ? this.suspended?.pop() : undefined;
    if (outer === undefined) {
      this.position = this.end;
      this.end = outerEnd;
    } else {
      this.bytes = outer.bytes;
      this.position = outer.position;
      this.end = outer.end;
    }
  }
}
