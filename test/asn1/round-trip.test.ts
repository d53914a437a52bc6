import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { leastBits } from '../../asn1/compiler/analysis.js';
import { decode, encode } from '../../src/per/index.js';
import { BOUNDARY_MODULE, compileTypes, projectTypes } from '../support/asn1-schemas.js';
import { ValueSource } from '../support/asn1-values.js';

const types = [...(await projectTypes()), ...(await compileTypes(BOUNDARY_MODULE))];
const values = new ValueSource({ unknown: true });

describe.each([...new Set(types.map(({ module }) => module.stem))])('%s', (stem) => {
  it.each(types.filter(({ module }) => module.stem === stem))('$name decodes to what was encoded', (named) => {
    const { type, codec } = named;
    const least = leastBits(type);
    const roundTrip = fc.property(values.of(type, 3), (value) => {
      const bytes = encode(codec, value);
      expect(decode(codec, bytes)).toEqual(value);
      expect(bytes.length * 8).toBeGreaterThanOrEqual(least);
    });
    fc.assert(roundTrip, { seed: types.indexOf(named), numRuns: 25 });
  });
});
