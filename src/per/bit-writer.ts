import { Fault, outOfRange, wrongSize } from './errors.js';
import { bitsFor, startsAligned } from './layout.js';
import { BOUNDED, FRAGMENT, MAX_MESSAGE_BYTES } from './limits.js';

const INITIAL_BYTES = 4096;
/** Below this, a loop beats making the view that `set` needs. */
const SHORT_COPY = 64;

function copy(source: Uint8Array, from: number, size: number, target: Uint8Array, to: number): void {
  if (size < SHORT_COPY) for (let i = 0; i < size; i++) target[to + i] = source[from + i] ?? 0;
  else target.set(new Uint8Array(source.buffer, source.byteOffset + from, size), to);
}

/**
 * The encoding procedures of X.691 clause 11, the mirror of BitReader. The buffer is reused without being cleared:
 * every write leaves the rest of its last octet zero, and assumes nothing of later octets.
 */
export class BitWriter {
  private bytes = new Uint8Array(INITIAL_BYTES);
  /** In bits. */
  private position = 0;

  reset(): void {
    this.position = 0;
  }

  /** X.691 11.1.3: an encoding of no bits is sent as one zero octet. */
  finish(): Buffer {
    if (this.position === 0) this.octet(0);
    const size = (this.position + 7) >> 3;
    const result = Buffer.allocUnsafe(size);
    copy(this.bytes, 0, size, result, 0);
    return result;
  }

  private reserve(size: number): Uint8Array {
    if (size > this.bytes.length) this.grow(size);
    return this.bytes;
  }

  private grow(size: number): void {
    if (size > MAX_MESSAGE_BYTES) throw new Fault(`the encoding is longer than ${MAX_MESSAGE_BYTES} bytes`);
    const larger = new Uint8Array(Math.min(size * 2, MAX_MESSAGE_BYTES));
    larger.set(this.bytes);
    this.bytes = larger;
  }

  /** Up to 24 bits, in which `value` must fit. */
  bits(value: number, count: number): void {
    const at = this.position >> 3;
    const used = this.position & 7;
    const bytes = this.reserve(at + 4);
    const word = value << (32 - used - count);
    bytes[at] = (used === 0 ? 0 : (bytes[at] ?? 0)) | (word >>> 24);
    bytes[at + 1] = word >>> 16;
    bytes[at + 2] = word >>> 8;
    bytes[at + 3] = word;
    this.position += count;
  }

  /** Aligns first. */
  protected octet(value: number): void {
    const at = (this.position + 7) >> 3;
    this.reserve(at + 1)[at] = value;
    this.position = (at + 1) << 3;
  }

  /** X.691 11.5.7.1-3: a constrained whole number with up to 64K values. */
  integer(value: number, min: number, max: number): void {
    if (!Number.isInteger(value) || value < min || value > max) throw outOfRange(value, min, max);
    const span = max - min;
    const offset = value - min;
    if (span < 255) {
      this.bits(offset, bitsFor(span));
      return;
    }
    if (span > 255) this.octet(offset >> 8);
    this.octet(offset);
  }

  /** X.691 11.9.3.5-8. Returns how many of the units it announced; after FRAGMENT or more, another length is due. */
  protected length(count: number): number {
    if (count >= FRAGMENT) {
      const multiple = Math.min(4, Math.floor(count / FRAGMENT));
      this.octet(0xc0 | multiple);
      return multiple * FRAGMENT;
    }
    if (count >= 0x80) this.octet(0x80 | (count >> 8));
    this.octet(count);
    return count;
  }

  /** A string of `count` units of `unit` bits, which are packed in `source`. */
  protected run(source: Uint8Array, count: number, min: number, max: number, unit: number, isText: boolean): void {
    if (count < min || count > max) throw wrongSize(count, min, max);
    if (max >= BOUNDED) {
      this.unboundedRun(source, count, unit);
      return;
    }
    this.integer(count, min, max);
    const size = count * unit;
    if (size === 0) return;
    if (startsAligned(min, max, unit, isText)) this.alignedBits(source, 0, size);
    else this.bits((((source[0] ?? 0) << 8) | (source[1] ?? 0)) >> (16 - size), size);
  }

  protected unboundedRun(source: Uint8Array, count: number, unit: number): void {
    for (let done = 0, part = FRAGMENT; part >= FRAGMENT; done += part) {
      part = this.length(count - done);
      this.alignedBits(source, (done * unit) >> 3, part * unit);
    }
  }

  private alignedBits(source: Uint8Array, from: number, count: number): void {
    const at = (this.position + 7) >> 3;
    const size = count >> 3;
    copy(source, from, size, this.reserve(at + size), at);
    this.position = (at + size) << 3;
    const rest = count & 7;
    if (rest > 0) this.bits((source[from + size] ?? 0) >> (8 - rest), rest);
  }

  /** Starts an open type (X.691 11.2), guessing that its length takes one octet. Give the result to `close`. */
  open(): number {
    this.octet(0);
    return this.position >> 3;
  }

  close(start: number): void {
    if (this.position === start << 3) this.octet(0);
    const end = (this.position + 7) >> 3;
    const size = end - start;
    if (size < 0x80) {
      this.bytes[start - 1] = size;
      this.position = end << 3;
      return;
    }
    this.position = (start - 1) << 3;
    if (size >= FRAGMENT) {
      this.unboundedRun(this.bytes.slice(start, end), size, 8);
      return;
    }
    this.reserve(end + 1).copyWithin(start + 1, start, end);
    this.length(size);
    this.position = (end + 1) << 3;
  }
}
