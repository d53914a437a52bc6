/** What generated codecs are written against. */
export { Alphabet } from './alphabet.js';
export type { Codec } from './codec.js';
export { noSuchAlternative, within } from './errors.js';
export type { Reader } from './reader.js';
export type { BitString, UnknownAddition, UnknownAlternative } from './values.js';
export type { Writer } from './writer.js';
