import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decode, encode, PerError } from '../../src/per/index.js';
import { projectTypes } from '../support/asn1-schemas.js';
import { ValueSource } from '../support/asn1-values.js';

const TOP_TYPES = ['RasMessage', 'H323-UserInformation', 'MultimediaSystemControlMessage', 'OpenLogicalChannel'];
const tops = (await projectTypes()).filter(({ name }) => TOP_TYPES.includes(name));
const values = new ValueSource({ unknown: true });

/** Lengths at their limits, and fragment headers. */
const TELLING_OCTETS = [0x00, 0x7f, 0x80, 0xbf, 0xc1, 0xc4, 0xff];

function* mutationsOf(bytes: Buffer) {
  for (let at = 0; at < bytes.length; at += Math.ceil(bytes.length / 40)) {
    const replaced = (...octets: number[]) =>
      Buffer.concat([bytes.subarray(0, at), Buffer.from(octets), bytes.subarray(at + 1)]);
    yield bytes.subarray(0, at);
    yield replaced();
    yield replaced(bytes[at] ^ (1 << ((at + bytes.length) % 8)));
    yield replaced(TELLING_OCTETS[(at + bytes.length) % TELLING_OCTETS.length]);
  }
}

function decodeOrRefuse(codec, bytes: Buffer) {
  try {
    return decode(codec, bytes);
  } catch (error) {
    if (error instanceof PerError) return undefined;
    throw new Error(`${bytes.toString('hex')} let another error escape`, { cause: error });
  }
}

it.each(tops)('a damaged $name is refused with a PerError, or can be passed on', ({ type, codec }) => {
  const messages = fc.sample(values.of(type, 5), { seed: 1, numRuns: 150 }).map((value) => encode(codec, value));
  const noise = fc.sample(fc.uint8Array({ maxLength: 200, size: 'max' }), { seed: 1, numRuns: 2000 });
  const inputs = [...messages.flatMap((bytes) => [...mutationsOf(bytes)]), ...noise.map((bytes) => Buffer.from(bytes))];
  const accepted = inputs.map((bytes) => decodeOrRefuse(codec, bytes)).filter((value) => value !== undefined);

  const changedByRelay = accepted.filter((value) => {
    const relayed = encode(codec, value);
    return !encode(codec, decode(codec, relayed)).equals(relayed);
  });
  expect(changedByRelay).toEqual([]);
  expect(accepted.length).toBeGreaterThan(inputs.length / 20);
  expect(accepted.length).toBeLessThan(inputs.length * 0.8);
});
