/** The first bit is the top bit of the first byte. `bytes` holds exactly `ceil(length / 8)` bytes. */
export interface BitString {
  length: number;
  bytes: Buffer;
}

/** An extension that our modules do not describe, still encoded. */
export interface UnknownAddition {
  /** Counts from 0 at the extension marker. */
  index: number;
  value: Buffer;
}

export interface UnknownAlternative extends UnknownAddition {
  kind: '$unknown';
}
