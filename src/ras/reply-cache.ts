import type { Clock } from '../base/clock.js';
import type { Address } from '../protocol/address.js';

/** Longer than the last retry of H.225.0's recommended timers. */
const LIFETIME_MS = 20_000;
/** About 40,000 exchanges. */
const RING_BYTES = 8 << 20;
const BUCKETS = 1 << 15;
const BUCKET_SIZE = 4;

/** A slot's fields. `position` counts every byte ever written, so it also tells whether the ring has come round. */
const [HASH, EXPIRY, POSITION, REQUEST_LENGTH, REPLY_LENGTH, REPLY_PORT] = [0, 1, 2, 3, 4, 5];
const SLOT_FIELDS = 6;

/**
 * The replies to recent requests, for retransmissions. The bytes lie in one ring, and the index in one typed array: a
 * burst of registrations leaves nothing for the garbage collector to trace.
 */
export class ReplyCache {
  /** Each entry is the source's IP address, the request, and the reply. */
  readonly #ring = Buffer.alloc(RING_BYTES);
  readonly #slots = new Float64Array(BUCKETS * BUCKET_SIZE * SLOT_FIELDS);
  #written = 0;

  constructor(private readonly clock: Clock) {}

  /** Equal hashes with equal IP addresses and requests mean equal ports too. */
  static hash(sequenceNumber: number, { ip, port }: Address): number {
    let hash = 0;
    for (let at = 0; at < ip.length; at++) hash = Math.imul(hash ^ ip.charCodeAt(at), 0x01000193);
    return Math.imul(hash + (port << 16) + sequenceNumber, 0x9e3779b1);
  }

  find(hash: number, request: Buffer, ip: string): { reply: Buffer; port: number } | undefined {
    const bucket = bucketOf(hash);
    for (let slot = bucket; slot < bucket + BUCKET_SIZE * SLOT_FIELDS; slot += SLOT_FIELDS) {
      const found = this.#slots[slot + HASH] === hash ? this.#read(slot, request, ip) : undefined;
      if (found) return found;
    }
    return undefined;
  }

  /** Takes the place of an entry with the same hash, or else of the oldest in its bucket. */
  keep(hash: number, request: Buffer, ip: string, reply: Buffer, replyPort: number): void {
    const slots = this.#slots;
    const bucket = bucketOf(hash);
    let slot = bucket;
    for (
      let other = bucket;
      other < bucket + BUCKET_SIZE * SLOT_FIELDS && slots[slot + HASH] !== hash;
      other += SLOT_FIELDS
    ) {
      if (slots[other + HASH] === hash || (slots[other + EXPIRY] ?? 0) < (slots[slot + EXPIRY] ?? 0)) slot = other;
    }
    const size = ip.length + request.length + reply.length;
    const room = RING_BYTES - (this.#written % RING_BYTES);
    if (size > room) this.#written += room;
    const entry = this.#written % RING_BYTES;
    for (let at = 0; at < ip.length; at++) this.#ring[entry + at] = ip.charCodeAt(at);
    this.#ring.set(request, entry + ip.length);
    this.#ring.set(reply, entry + ip.length + request.length);
    slots[slot + HASH] = hash;
    slots[slot + EXPIRY] = this.clock.now() + LIFETIME_MS;
    slots[slot + POSITION] = this.#written;
    slots[slot + REQUEST_LENGTH] = ip.length + request.length;
    slots[slot + REPLY_LENGTH] = reply.length;
    slots[slot + REPLY_PORT] = replyPort;
    this.#written += size;
  }

  #read(slot: number, request: Buffer, ip: string): { reply: Buffer; port: number } | undefined {
    const field = (index: number) => this.#slots[slot + index] ?? 0;
    if (field(POSITION) + RING_BYTES < this.#written || field(EXPIRY) <= this.clock.now()) return undefined;
    const entry = field(POSITION) % RING_BYTES;
    const reply = entry + field(REQUEST_LENGTH);
    if (!this.#ring.subarray(entry, reply).equals(Buffer.concat([Buffer.from(ip), request]))) return undefined;
    return { reply: Buffer.from(this.#ring.subarray(reply, reply + field(REPLY_LENGTH))), port: field(REPLY_PORT) };
  }
}

const bucketOf = (hash: number): number => (hash >>> 17) * BUCKET_SIZE * SLOT_FIELDS;
