import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { decode, encode } from '../../src/per/index.js';
import { compileWithErlang, encodeWithErlang } from '../support/asn1-erlang.js';
import { BOUNDARY_MODULE, compileTypes, moduleOf, projectSources, projectTypes } from '../support/asn1-schemas.js';
import { ValueSource } from '../support/asn1-values.js';

const LONG_MODULE = moduleOf(
  `Octets ::= OCTET STRING
   Bits ::= BIT STRING
   Text ::= IA5String
   Flags ::= SEQUENCE OF BOOLEAN
   Wrapped ::= SEQUENCE { ..., inner OCTET STRING OPTIONAL, after BOOLEAN OPTIONAL }`,
  'long',
);

const values = new ValueSource();
const types = await projectTypes();
const directory = mkdtempSync(join(tmpdir(), 'nodegk-erlang-'));

beforeAll(() => compileWithErlang(directory, [...projectSources(), BOUNDARY_MODULE, LONG_MODULE]));
afterAll(() => rmSync(directory, { recursive: true }));

function sampled(namedTypes, numRuns: number) {
  return namedTypes.flatMap((named, seed) => {
    return fc.sample(values.of(named.type, 3), { seed, numRuns }).map((value) => ({ ...named, value }));
  });
}

async function expectAgreement(cases) {
  const theirs = await encodeWithErlang(directory, cases);
  expect(theirs.length).toBeGreaterThan(0);
  expect(theirs).toHaveLength(cases.length);
  const differences = cases
    .map(({ name, codec, value }, index) => ({
      name,
      ours: encode(codec, value).toString('hex'),
      theirs: theirs[index],
    }))
    .filter(({ ours, theirs }) => ours !== theirs);
  expect(differences.slice(0, 5)).toEqual([]);
  for (const [index, { name, codec, value }] of cases.entries()) {
    expect(decode(codec, Buffer.from(theirs[index], 'hex')), name).toEqual(value);
  }
}

describe("Erlang's asn1ct writes the same bytes as we do", () => {
  it.each([...new Set(types.map(({ module }) => module.stem))])('for every type of %s', async (stem) => {
    const ofModule = types.filter(({ module }) => module.stem === stem);
    // Erlang pads after an empty character string, where X.691 (11.9.3.3) adds nothing.
    await expectAgreement(sampled(ofModule, 40).filter(({ value }) => value?.callIdentity !== ''));
  });

  it('on both sides of the boundaries in X.691', async () => {
    await expectAgreement(sampled(await compileTypes(BOUNDARY_MODULE), 100));
  });

  it('for lengths in two octets and in fragments', async () => {
    const [octets, bits, text, flags, wrapped] = await compileTypes(LONG_MODULE);
    const cases = [120, 128, 16_376, 16_384, 16_392, 49_152, 65_536, 81_920, 100_000].flatMap((length) => {
      const bytes = Buffer.alloc(length, 'fragment pattern.');
      return [
        { ...octets, value: bytes },
        { ...bits, value: { length, bytes: bytes.subarray(0, length / 8) } },
        { ...text, value: bytes.toString() },
        { ...flags, value: Array.from(bytes, (byte) => byte % 2 === 1) },
        { ...wrapped, value: { inner: bytes.subarray(2), after: true } },
      ];
    });
    await expectAgreement(cases);
  });
});
