import { type Codec, decodeIfValid, encode, PerError } from '../per/index.js';
import { MultimediaSystemControlMessage, OpenLogicalChannel } from './generated/h245.js';
import { type Element, ElementCode, type Q931Message } from './q931.js';

// One walk over a decoded message finds its credentials, for the log, the console and the pcap alike.

const MASK = '***';

/** Fields and alternatives that are secret as a whole. Keys pressed during a call are too: they are often a PIN. */
const SECRET = new Set([
  ...['tokens', 'cryptoTokens', 'integrityCheckValue', 'password', 'h235Key', 'escrowentry', 'encryptionSE'],
  ...['alphanumeric', 'signalType', 'encryptedAlphanumeric', 'encryptedSignalType'],
  // These two return a message that we cannot vouch for.
  ...['messageNotUnderstood', 'returnedFunction'],
]);

/** What stays readable inside a secret: who signed, when and how. A wrong clock or name shows there. */
const HARMLESS = new Set([
  ...['kind', 'index', 'length', 'type', 'elementID', 'nonStandardIdentifier', 'timeStamp'],
  ...['tokenOID', 'algorithmOID', 'keyDerivationOID', 'escrowID', 'generalID', 'sendersID', 'alias', 'gatekeeperId'],
]);

/** Octet strings that hold an encoding of their own, where more secrets may lie. */
const NESTED = new Map<string, Codec<unknown>>([
  ['fastStart', OpenLogicalChannel as Codec<unknown>],
  ['h245Control', MultimediaSystemControlMessage as Codec<unknown>],
  ['parallelH245Control', MultimediaSystemControlMessage as Codec<unknown>],
]);

interface Style {
  hide(leaf: Buffer | string | number | bigint, field: string): unknown;
  /** `masked` is `value` itself if it holds no secret. Both are undefined if the bytes cannot be read. */
  nest(codec: Codec<unknown>, bytes: Buffer, value: unknown, masked: unknown): unknown;
}

const FOR_READING: Style = {
  hide: () => MASK,
  nest: (_codec, bytes, _value, masked) => masked ?? `${bytes.length} bytes that cannot be read`,
};

/** Each stand-in fits its field's type. That of a password does not show its length. */
const FOR_ENCODING: Style = {
  hide(leaf, field) {
    if (Buffer.isBuffer(leaf)) return field === 'password' ? Buffer.from(MASK) : Buffer.alloc(leaf.length);
    return typeof leaf !== 'string' ? 0 : field === 'signalType' ? '*' : MASK;
  },
  nest(codec, bytes, value, masked) {
    if (value !== undefined && masked === value) return bytes;
    return (value !== undefined && encodeIfValid(codec, masked)) || Buffer.alloc(bytes.length);
  },
};

/** Returns the very same value if nothing in it has changed. */
function walk(value: unknown, field: string, isSecret: boolean, style: Style): unknown {
  const codec = NESTED.get(field);
  if (codec && Buffer.isBuffer(value)) {
    const inner = decodeIfValid(codec, value);
    return style.nest(codec, value, inner, walk(inner, '', false, style));
  }
  if (Buffer.isBuffer(value) || typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint')
    return isSecret ? style.hide(value, field) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    const items = value.map((item) => walk(item, field, isSecret, style));
    return items.every((item, position) => item === value[position]) ? value : items;
  }
  let result = value;
  for (const [key, item] of Object.entries(value)) {
    const name = key === 'value' && 'kind' in value ? String(value.kind) : key;
    const masked = walk(item, name, SECRET.has(name) || (isSecret && !HARMLESS.has(name)), style);
    if (masked !== item) result = { ...result, [key]: masked };
  }
  return result;
}

/** With nested encodings opened, and `MASK` for each secret. */
export const maskForReading = (value: unknown): unknown => walk(value, '', false, FOR_READING);

/** Keys pressed during a call also travel in Q.931's keypad element. The very same message if it has none. */
export function maskKeypad(q931: Q931Message): Q931Message {
  const isKeypad = ({ code }: Element) => (code & 0xff) === ElementCode.keypad;
  if (!q931.elements.some(isKeypad)) return q931;
  const hide = (element: Element) => (isKeypad(element) ? { ...element, data: Buffer.from(MASK) } : element);
  return { ...q931, elements: q931.elements.map(hide) };
}

/** Still a value of its type, and the very same one if it holds no secret. */
export const maskForEncoding = <T>(value: T): T => walk(value, '', false, FOR_ENCODING) as T;

/** The reader takes some values from sloppy peers that the writer refuses. */
export function encodeIfValid<T>(codec: Codec<T>, value: T): Buffer | undefined {
  try {
    return encode(codec, value);
  } catch (error) {
    if (!(error instanceof PerError)) throw error;
    return undefined;
  }
}
