import { describe, expect, it } from 'vitest';
import { decode, encode } from '../../src/per/index.js';
import { compile, numbered } from '../support/asn1-schemas.js';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** A type, a value, and the encoding of a set bit followed by that value; the bit shows where padding goes. */
const VECTORS: Record<string, [string, unknown, string][]> = {
  'simple types': [
    ['NULL', true, '80'],
    ['BOOLEAN', true, 'c0'],
    ['BOOLEAN', false, '80'],
    ['ENUMERATED { a(0), b(4), c-c(9) }', 'c_c', 'c0'],
    ['ENUMERATED { a, b, ..., c }', 'b', 'a0'],
    ['ENUMERATED { a, b, ..., c }', 'c', 'c0 00'],
    ['ENUMERATED { a, b, ..., c }', 5, 'c2 80'],
  ],
  'constrained integers (11.5)': [
    ['INTEGER (7)', 7, '80'],
    ['INTEGER (3..6)', 5, 'c0'],
    ['INTEGER (0..254)', 254, 'ff 00'],
    ['INTEGER (0..255)', 254, '80 fe'],
    ['INTEGER (0..256)', 256, '80 0100'],
    ['INTEGER (1..65536)', 65536, '80 ffff'],
    ['INTEGER (0..65536)', 1, '80 01'],
    ['INTEGER (0..65536)', 65536, 'c0 010000'],
    ['INTEGER (1..4294967295)', 4294967295, 'e0 fffffffe'],
    ['INTEGER (-262144..262143)', -262144, '80 00'],
    ['INTEGER (0..1099511627776)', 2 ** 40, 'd0 010000000000'],
    ['INTEGER (0..16383, ...)', 18, '80 0012'],
    ['INTEGER (0..16383, ...)', 16384, 'c0 02 4000'],
    ['INTEGER (0..16383, ...)', -1, 'c0 01 ff'],
  ],
  'other integers (11.7, 11.8)': [
    ['INTEGER (1..MAX)', 256, '80 01 ff'],
    ['INTEGER (1..MAX)', 257, '80 02 0100'],
    ['INTEGER', 0, '80 01 00'],
    ['INTEGER', 128, '80 02 0080'],
    ['INTEGER', -128, '80 01 80'],
    ['INTEGER', -129, '80 02 ff7f'],
    ['INTEGER', -559038737, '80 04 deadbeef'],
    ['INTEGER', 0xdeadbeef, '80 05 00deadbeef'],
    ['INTEGER', Number.MAX_SAFE_INTEGER, '80 07 1fffffffffffff'],
    ['INTEGER', 2n ** 53n, '80 07 20000000000000'],
    ['INTEGER', -(2n ** 63n), '80 08 8000000000000000'],
  ],
  'object identifiers (24)': [
    ['OBJECT IDENTIFIER', '0.0.8.2250.0.7', '80 06 0008914a0007'],
    ['OBJECT IDENTIFIER', '2.999.3', '80 03 883703'],
    ['OBJECT IDENTIFIER', '1.2.4294967296', '80 06 2a 9080808000'],
    ['OBJECT IDENTIFIER', '2.25.18446744073709551617', '80 0b 69 82808080808080808001'],
  ],
  'bit and octet strings (16, 17)': [
    ['BIT STRING (SIZE (16))', { length: 16, bytes: hex('ffff') }, 'ffff80'],
    ['BIT STRING (SIZE (17))', { length: 17, bytes: hex('ffff80') }, '80 ffff80'],
    ['BIT STRING (SIZE (0..7))', { length: 3, bytes: hex('a0') }, 'b0 a0'],
    ['BIT STRING', { length: 9, bytes: hex('ff80') }, '80 09 ff80'],
    ['OCTET STRING (SIZE (0))', hex(''), '80'],
    ['OCTET STRING (SIZE (2))', hex('ffff'), 'ffff80'],
    ['OCTET STRING (SIZE (3))', hex('010203'), '80 010203'],
    ['OCTET STRING (SIZE (1..2))', hex('ff'), '80 ff'],
    ['OCTET STRING (SIZE (1..65535))', hex('ff'), '80 0000 ff'],
    ['OCTET STRING (SIZE (1..65536))', hex('ff'), '80 01 ff'],
  ],
  'character strings (30)': [
    ['IA5String', 'ab', '80 02 6162'],
    ['IA5String (SIZE (2))', 'ab', 'b0b100'],
    ['IA5String (SIZE (3))', 'abc', '80 616263'],
    ['IA5String (SIZE (0..1))', 'a', 'd840'],
    ['IA5String (SIZE (1..2))', 'a', '80 61'],
    ['IA5String (SIZE (1..128)) (FROM ("0123456789#*,"))', '1#9', '82 40c0'],
    ['IA5String (SIZE (1) ^ FROM ("0123456789#*ABCD!"))', '5', '9a80'],
    ['NumericString (SIZE (3))', '1 9', '9050'],
    ['BMPString (SIZE (1))', '\uffff', 'ffff80'],
    ['BMPString (SIZE (1..256))', 'é漢', '80 01 00e9 6f22'],
    ['GeneralString', '0-16', '80 04 302d3136'],
  ],
  'structures (19, 20, 23)': [
    ['SEQUENCE { a NULL OPTIONAL, b BOOLEAN OPTIONAL }', { b: true }, 'b0'],
    ['SEQUENCE { ..., a BOOLEAN, b NULL }', {}, '80'],
    ['SEQUENCE { ..., a BOOLEAN, b NULL }', { a: true, b: true }, 'c0e0 0180 0100'],
    [`SEQUENCE { ..., ${numbered(64, 'f', 'NULL')} }`, { f63: true }, 'df80 000000000000 0080 0100'],
    [`SEQUENCE { ..., ${numbered(65, 'f', 'NULL')} }`, { f64: true }, 'e0 41 0000000000000000 80 0100'],
    ['SEQUENCE (SIZE (2)) OF BOOLEAN', [false, true], 'a0'],
    ['SET SIZE (1..4) OF BOOLEAN', [true, true], 'b8'],
    ['SEQUENCE OF INTEGER (0..15)', [1, 2, 3], '80 03 1230'],
    ['CHOICE { a BOOLEAN }', { kind: 'a', value: true }, 'c0'],
    ['CHOICE { a NULL, b NULL, c NULL, ... }', { kind: 'c' }, 'a0'],
    ['CHOICE { a NULL, ..., b NULL, c BOOLEAN }', { kind: 'c', value: true }, 'c080 0180'],
    [`CHOICE { a NULL, ..., ${numbered(65, 'c', 'NULL')} }`, { kind: 'c64' }, 'e0 0140 0100'],
  ],
};

const rows = Object.values(VECTORS).flat();
const codecs = await compile(`
  ${rows.map(([type], index) => `Row${index} ::= SEQUENCE { bit BOOLEAN, it ${type} }`).join('\n')}
  Nothing ::= NULL
  Octets ::= OCTET STRING
  Bits ::= BIT STRING
  Wide ::= BMPString
  Bytes ::= SEQUENCE OF INTEGER (0..255)
  Wrapped ::= SEQUENCE { ..., inner OCTET STRING, after BOOLEAN }`);

function expectEncoding(codec, value, bytes: Buffer) {
  expect(encode(codec, value).toString('hex')).toBe(bytes.toString('hex'));
  expect(decode(codec, bytes)).toEqual(value);
}

describe.each(Object.entries(VECTORS))('X.691 %s', (_, vectors) => {
  it.each(vectors.map((row) => [row[0].slice(0, 50), row[2], row]))('%s as %s', (_type, bytes, row) => {
    expectEncoding(codecs[`Row${rows.indexOf(row)}`], { bit: true, it: row[1] }, hex(bytes));
  });
});

it('sends an encoding of no bits as one octet', () => {
  expectEncoding(codecs.Nothing, true, hex('00'));
});

describe('lengths (11.9)', () => {
  const K = 1024;
  const filler = (size: number) => Buffer.alloc(size, 0x55);
  /** Strings are length determinants, and numbers are that many octets of contents. */
  const layout = (...parts) =>
    Buffer.concat(parts.map((part) => (typeof part === 'string' ? hex(part) : filler(part))));

  it.each([
    [127, ['7f', 127]],
    [128, ['8080', 128]],
    [16 * K - 1, ['bfff', 16 * K - 1]],
    [16 * K, ['c1', 16 * K, '00']],
    [48 * K + 200, ['c3', 48 * K, '80c8', 200]],
    [80 * K + 1, ['c4', 64 * K, 'c1', 16 * K, '01', 1]],
  ])('of %i octets or elements', (size, parts) => {
    expectEncoding(codecs.Octets, filler(size), layout(...parts));
    expectEncoding(codecs.Bytes, [...filler(size)], layout(...parts));
  });

  it('count bits and characters, not octets', () => {
    expectEncoding(codecs.Bits, { length: 16 * K + 8, bytes: filler(2 * K + 1) }, layout('c1', 2 * K, '08', 1));
    expectEncoding(codecs.Wide, '\u5555'.repeat(16 * K + 1), layout('c1', 32 * K, '01', 2));
  });

  it.each([
    [126, ['7f 7e', 126]],
    [127, ['8080 7f', 127]],
    [16 * K - 2, ['c1 bffe', 16 * K - 2, '00']],
    [16 * K + 5, ['c1 c1', 16 * K - 1, '07', 1, '05', 5]],
  ])('of an open type around %i octets', (size, parts) => {
    expectEncoding(codecs.Wrapped, { inner: filler(size), after: true }, layout('81c0', ...parts, '0180'));
  });
});
