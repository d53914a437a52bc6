import type { Random } from './random.js';

/** Lengths at their limits, PER's fragment headers, BER's long lengths and telnet's escape. */
const TELLING_OCTETS = [0x00, 0x01, 0x7f, 0x80, 0x81, 0x82, 0x84, 0xbf, 0xc0, 0xc1, 0xc4, 0xfe, 0xff];

function mutateOnce({ below, pick, oneIn, bytes: noise }: Random, bytes: Buffer, other: Buffer): Buffer {
  const at = below(bytes.length);
  const span = 1 + below(oneIn(4) ? 64 : 4);
  const replaced = (count, part) => Buffer.concat([bytes.subarray(0, at), part, bytes.subarray(at + count)]);
  const set = (octet) => replaced(1, Buffer.of(octet));
  switch (below(12)) {
    case 0:
      return bytes.subarray(0, at);
    case 1:
      return replaced(span, Buffer.alloc(0));
    case 2:
      return replaced(0, noise(span));
    case 3:
      return replaced(span, Buffer.alloc(span, pick(TELLING_OCTETS)));
    case 4:
      return replaced(bytes.length, other.subarray(below(other.length)));
    case 5: {
      const run = bytes.subarray(at, at + span);
      return replaced(0, run.length > 0 ? Buffer.alloc(run.length * (1 + below(oneIn(30) ? 900 : 3)), run) : run);
    }
    case 6:
      return set(pick(TELLING_OCTETS));
    case 7:
      return set(bytes[at] + pick([-2, -1, 1, 2]));
    case 8:
      return set(below(256));
    default:
      return set(bytes[at] ^ (1 << below(8)));
  }
}

/** One to a few changes. `other` is a second message to splice from. */
export function mutateBytes(random: Random, bytes: Buffer, other = bytes): Buffer {
  const once = mutateOnce(random, bytes, other);
  return random.oneIn(3) ? mutateBytes(random, once, other) : once;
}

/** As TCP may deliver them. */
export function inChunks({ below, oneIn }: Random, bytes: Buffer): Buffer[] {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
    chunks.push(bytes.subarray(at, at + 1 + below(oneIn(2) ? 5 : bytes.length)));
  }
  return chunks;
}
