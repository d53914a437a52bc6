/** The rules of X.691 that the reader and the writer must agree on. */

/** The width of a bit-field that holds 0 to `span`. */
export function bitsFor(span: number): number {
  return 32 - Math.clz32(span);
}

/** The octets that hold a safe integer of 0 or more. */
export function octetsFor(value: number): number {
  let octets = 1;
  for (let limit = 256; value >= limit; limit *= 256) octets++;
  return octets;
}

/**
 * Whether the contents of a string of bounded size start on an octet boundary (X.691 16.9-11, 17.6-8, 30.5.6-7).
 * `unit` is the number of bits in one of its bits, octets or characters.
 */
export function startsAligned(min: number, max: number, unit: number, isText: boolean): boolean {
  return min === max ? max * unit > 16 : !isText || max * unit >= 16;
}
