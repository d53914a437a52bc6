/** X.691 11.9.3.8: a run of this many units or more is sent in fragments of one to four times this size. */
export const FRAGMENT = 16_384;

/** X.691 11.9.3.3: a size whose upper bound is below this is sent as a constrained number, and never fragmented. */
export const BOUNDED = 65_536;

/** Keeps bit positions within 31 bits. TPKT and UDP carry 64 KiB at the most. */
export const MAX_MESSAGE_BYTES = 1 << 24;

/** Levels of self-containing types, such as generic data. Real messages stay below 10. */
export const MAX_DEPTH = 64;

/** List elements of no bits in one message: the remaining bytes put no bound on their number. */
export const MAX_EMPTY_ELEMENTS = 4096;

/** For an INTEGER or an OBJECT IDENTIFIER, whose conversion to digits takes more than linear time. */
export const MAX_NUMBER_OCTETS = 256;

/** Extensions in one type: the most that a bitmap holds without fragments. Setup has 28. */
export const MAX_EXTENSIONS = FRAGMENT - 1;
