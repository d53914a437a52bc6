import { Fault, PerError } from './errors.js';
import { MAX_MESSAGE_BYTES } from './limits.js';
import { Reader } from './reader.js';
import { Writer } from './writer.js';

/** Generated for each ASN.1 type. Use it through `decode` and `encode`. */
export interface Codec<T> {
  readonly name: string;
  readonly read: (reader: Reader) => T;
  readonly write: (writer: Writer, value: T) => void;
}

/** One is enough: encoding plain data is synchronous and calls nothing outside this layer. */
const writer = new Writer();

function report(error: unknown, typeName: string): unknown {
  return error instanceof Fault ? new PerError(typeName + error.path, error.problem) : error;
}

/**
 * Throws a PerError. The Buffers in the result may be views of `bytes`: copy one before changing it or keeping it
 * for long. Bytes after the value are ignored.
 */
export function decode<T>(codec: Codec<T>, bytes: Buffer): T {
  if (bytes.length > MAX_MESSAGE_BYTES) throw new PerError(codec.name, `is longer than ${MAX_MESSAGE_BYTES} bytes`);
  try {
    return codec.read(new Reader(bytes));
  } catch (error) {
    throw report(error, codec.name);
  }
}

/** Undefined if the bytes are missing or cannot be read. */
export function decodeIfValid<T>(codec: Codec<T>, bytes: Buffer | undefined): T | undefined {
  try {
    return bytes && decode(codec, bytes);
  } catch (error) {
    if (!(error instanceof PerError)) throw error;
    return undefined;
  }
}

/** Throws a PerError. The caller owns the result. */
export function encode<T>(codec: Codec<T>, value: NoInfer<T>): Buffer {
  try {
    writer.reset();
    codec.write(writer, value);
    return writer.finish();
  } catch (error) {
    throw report(error, codec.name);
  }
}
