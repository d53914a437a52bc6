import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decode, encode } from '../../src/per/index.js';
import { compile, compileTypes, moduleOf, numbered } from '../support/asn1-schemas.js';
import { ValueSource } from '../support/asn1-values.js';

const old = await compile(`
  Message ::= SEQUENCE { reason Reason, colour Colour, ..., count INTEGER (0..255) }
  Reason ::= CHOICE { busy NULL, ..., away NULL }
  Colour ::= ENUMERATED { red, ..., green }`);

const [newer] = await compileTypes(
  moduleOf(`
  Message ::= SEQUENCE {
    reason Reason, colour Colour, ..., count INTEGER (0..255), ${numbered(70, 'f', 'IA5String')}, last BOOLEAN
  }
  Reason ::= CHOICE { busy NULL, ..., away NULL, ${numbered(70, 'c', 'IA5String')} }
  Colour ::= ENUMERATED { red, ..., green, blue }`),
);

const plain = { reason: { kind: 'busy' }, colour: 'red' };

describe('a newer peer', () => {
  it('has its additions kept, with their places', () => {
    const bytes = encode(newer.codec, { ...plain, count: 1, f0: 'a', f40: '', last: true });
    expect(decode(old.Message, bytes)).toEqual({
      ...plain,
      count: 1,
      $unknown: [
        { index: 1, value: Buffer.from('\x01a') },
        { index: 41, value: Buffer.from([0]) },
        { index: 71, value: Buffer.from([0x80]) },
      ],
    });
  });

  it('has its alternatives and enumerated values kept', () => {
    const bytes = encode(newer.codec, { reason: { kind: 'c69', value: 'a' }, colour: 'blue' });
    expect(decode(old.Message, bytes)).toEqual({
      reason: { kind: '$unknown', index: 70, value: Buffer.from('\x01a') },
      colour: 1,
    });
  });

  it('gets back all that it sent, with our change', () => {
    const relayed = fc.property(new ValueSource().of(newer.type, 2), (sent) => {
      const changed = { ...decode(old.Message, encode(newer.codec, sent)), count: 9 };
      expect(decode(newer.codec, encode(old.Message, changed))).toEqual({ ...sent, count: 9 });
    });
    fc.assert(relayed, { seed: 1, numRuns: 200 });
  });
});

describe('an older peer', () => {
  it('may leave out additions that are not OPTIONAL', () => {
    expect(decode(newer.codec, encode(old.Message, plain))).toEqual(plain);
  });

  it('has a shorter bitmap, and what follows it is not taken for more', () => {
    expect(decode(newer.codec, encode(old.Message, { ...plain, count: 255 }))).toEqual({ ...plain, count: 255 });
  });
});

describe('our own $unknown', () => {
  const addition = (index: number) => ({ index, value: Buffer.from([0]) });

  it('sets no extension bit when empty', () => {
    expect(encode(old.Message, { ...plain, $unknown: [] })).toEqual(encode(old.Message, plain));
  });

  it.each([
    [{ $unknown: [addition(0)] }, 'Message.$unknown: extension index 0 is outside 1..16382'],
    [{ $unknown: [addition(5), addition(5)] }, 'Message.$unknown: extension index 5 is outside 6..16382'],
    [{ reason: { kind: '$unknown', ...addition(0) } }, 'Message.reason.$unknown: extension index 0 is outside'],
    [{ colour: 0 }, 'Message.colour: extension index 0 is outside'],
  ])('cannot take a place that is taken: %#', (change, message) => {
    expect(() => encode(old.Message, { ...plain, ...change })).toThrow(message);
  });
});
