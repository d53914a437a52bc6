import type { Clock } from '../base/clock.js';
import type { Address } from '../protocol/address.js';

/** Longer than the last retry of H.225.0's recommended timers. */
const LIFETIME_MS = 20_000;
/** About 30,000 exchanges. */
const RING_BYTES = 8 << 20;
const BUCKETS = 1 << 15;
const BUCKET_SIZE = 4;
/** An entry starts with the source port, the lengths of the IP address, the request and the reply, and the reply port. */
const HEADER_BYTES = 10;

/**
 * The replies to recent requests, for retransmissions. The bytes lie in one ring, and the index in typed arrays: a
 * burst of registrations leaves nothing for the garbage collector to trace.
 */
export class ReplyCache {
  readonly #ring = Buffer.alloc(RING_BYTES);
  /** For each slot, the count of bytes written before its entry, and when it expires. */
  readonly #positions = new Float64Array(BUCKETS * BUCKET_SIZE);
  readonly #expiries = new Float64Array(BUCKETS * BUCKET_SIZE);
  readonly #hashes = new Int32Array(BUCKETS * BUCKET_SIZE);
  #written = 0;

  constructor(private readonly clock: Clock) {}

  find(request: Buffer, sequenceNumber: number, from: Address): { reply: Buffer; port: number } | undefined {
    const slot = this.#slotOf(request, hashOf(sequenceNumber, from), from);
    if (slot < 0) return undefined;
    const entry = (this.#positions[slot] ?? 0) % RING_BYTES;
    const start = entry + HEADER_BYTES + from.ip.length + request.length;
    const reply = Buffer.from(this.#ring.subarray(start, start + this.#ring.readUInt16LE(entry + 6)));
    return { reply, port: this.#ring.readUInt16LE(entry + 8) };
  }

  keep(request: Buffer, sequenceNumber: number, from: Address, reply: Buffer, replyPort: number): void {
    if (reply.length > 0xffff) return;
    const ring = this.#ring;
    const hash = hashOf(sequenceNumber, from);
    const known = this.#slotOf(request, hash, from);
    const slot = known >= 0 ? known : this.#oldestSlot(hash);
    const size = HEADER_BYTES + from.ip.length + request.length + reply.length;
    const room = RING_BYTES - (this.#written % RING_BYTES);
    if (size > room) this.#written += room;
    let at = this.#written % RING_BYTES;
    at = ring.writeUInt16LE(from.port, at);
    at = ring.writeUInt16LE(from.ip.length, at);
    at = ring.writeUInt16LE(request.length, at);
    at = ring.writeUInt16LE(reply.length, at);
    at = ring.writeUInt16LE(replyPort, at);
    for (let index = 0; index < from.ip.length; index++) ring[at++] = from.ip.charCodeAt(index);
    ring.set(request, at);
    ring.set(reply, at + request.length);
    this.#positions[slot] = this.#written;
    this.#expiries[slot] = this.clock.now() + LIFETIME_MS;
    this.#hashes[slot] = hash;
    this.#written += size;
  }

  #slotOf(request: Buffer, hash: number, from: Address): number {
    const ring = this.#ring;
    for (let slot = firstSlot(hash), end = slot + BUCKET_SIZE; slot < end; slot++) {
      if (this.#hashes[slot] !== hash) continue;
      const position = this.#positions[slot] ?? 0;
      if (position + RING_BYTES < this.#written || (this.#expiries[slot] ?? 0) <= this.clock.now()) continue;
      const entry = position % RING_BYTES;
      const start = entry + HEADER_BYTES + ring.readUInt16LE(entry + 2);
      const sameSource =
        ring.readUInt16LE(entry) === from.port && ring.toString('latin1', entry + HEADER_BYTES, start) === from.ip;
      if (sameSource && request.compare(ring, start, start + ring.readUInt16LE(entry + 4)) === 0) return slot;
    }
    return -1;
  }

  #oldestSlot(hash: number): number {
    let oldest = firstSlot(hash);
    for (let slot = oldest + 1, end = oldest + BUCKET_SIZE; slot < end; slot++) {
      if ((this.#expiries[slot] ?? 0) < (this.#expiries[oldest] ?? 0)) oldest = slot;
    }
    return oldest;
  }
}

const firstSlot = (hash: number): number => (hash >>> 17) * BUCKET_SIZE;

function hashOf(sequenceNumber: number, { ip, port }: Address): number {
  let hash = Math.imul(port, 0x85ebca6b);
  for (let at = 0; at < ip.length; at++) hash = Math.imul(hash ^ ip.charCodeAt(at), 0x01000193);
  return Math.imul(hash + sequenceNumber, 0x9e3779b1);
}
