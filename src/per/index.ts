/** Aligned PER (ITU-T X.691), as the rest of the program sees it. Generated codecs import runtime.ts instead. */
export { type Codec, decode, decodeIfValid, encode } from './codec.js';
export { PerError } from './errors.js';
export type { BitString, UnknownAddition, UnknownAlternative } from './values.js';
