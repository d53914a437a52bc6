import { describe, expect, it } from 'vitest';
import { decode, encode, PerError } from '../../src/per/index.js';
import { MAX_DEPTH, MAX_MESSAGE_BYTES } from '../../src/per/limits.js';
import { compile } from '../support/asn1-schemas.js';

const codecs = await compile(`
  Octets ::= OCTET STRING
  Short ::= OCTET STRING (SIZE (1..5))
  Long ::= BIT STRING (SIZE (2049..65536))
  Bits ::= SEQUENCE { bits BIT STRING, flag BOOLEAN }
  Text ::= IA5String
  Wide ::= BMPString
  Digits ::= IA5String (SIZE (1..128)) (FROM ("0123456789#*,"))
  Small ::= INTEGER (1..5)
  Large ::= INTEGER (1..4294967295)
  Positive ::= INTEGER (1..MAX)
  Extensible ::= INTEGER (0..7, ...)
  Whole ::= INTEGER
  Oid ::= OBJECT IDENTIFIER
  Three ::= CHOICE { a NULL, b NULL, c NULL, ..., d NULL, e Small }
  Numbers ::= SEQUENCE OF INTEGER (0..255)
  Several ::= SEQUENCE (SIZE (2..MAX)) OF BOOLEAN
  Nulls ::= SEQUENCE OF SEQUENCE OF NULL
  Chain ::= SEQUENCE { next Chain OPTIONAL }
  Chains ::= SEQUENCE OF Chain
  Grown ::= SEQUENCE { ..., number INTEGER (0..65535), mark NULL }`);

const read = (type: string, hex: string) => decode(codecs[type], Buffer.from(hex.replaceAll(' ', ''), 'hex'));

describe('bytes that are refused', () => {
  it.each([
    ['Octets', '', 'Octets: runs past the end of the data'],
    ['Octets', '02 00', 'Octets: runs past the end of the data'],
    ['Octets', 'c4 00', 'Octets: runs past the end of the data'],
    ['Octets', 'c0', 'Octets: 0xc0 is not a length'],
    ['Octets', 'ff', 'Octets: 0xff is not a length'],
    ['Wide', '02 006100', 'Wide: runs past the end of the data'],
    ['Short', 'e0 0000000000000000', 'Short: 8 is outside 1..5'],
    ['Long', '08 ff', 'Long: size 8 is outside 2049..'],
    ['Digits', '00 f0', 'Digits: character number 15 is not in the alphabet'],
    ['Small', 'a0', 'Small: 6 is outside 1..5'],
    ['Large', 'c0 ffffffff', 'Large: 4294967296 is outside 1..4294967295'],
    ['Positive', '08 ffffffffffffffff', 'Positive: is too large'],
    ['Extensible', '80 08 7fffffffffffffff', 'Extensible: is too large'],
    ['Whole', '00', 'Whole: size 0 is outside 1..256'],
    ['Whole', `8101 ${'00'.repeat(257)}`, 'Whole: size 257 is outside 1..256'],
    ['Oid', '02 2a80', 'Oid: the object identifier ends inside an arc'],
    ['Oid', `8101 ${'01'.repeat(257)}`, 'Oid: an object identifier of more than 256 octets'],
    ['Three', '60', 'Three: alternative 3 is outside 0..2'],
    ['Three', 'c0 04ffffffff 00', 'Three: more than 16383 extensions'],
    ['Three', '81 00 00', 'Three.e: runs past the end of the data'],
    ['Numbers', 'c4 00', 'Numbers: 65536 elements run past the end of the data'],
    ['Several', '01 80', 'Several: size 1 is outside 2..'],
    ['Nulls', '01 c4c4c4c4', 'Nulls[0]: more than 4096 empty elements'],
    ['Nulls', '03 8800 8800 01', 'Nulls[2]: more than 4096 empty elements'],
    ['Grown', 'c0 bfff 00', 'Grown: runs past the end of the data'],
    ['Grown', 'c0 c1', 'Grown: more than 16383 extensions'],
    ['Grown', '8180 01 00 00', 'Grown.number: runs past the end of the data'],
    ['Grown', '8220 05 00', 'Grown.$unknown: runs past the end of the data'],
  ])('%s case %#', (type, hex, message) => {
    expect(() => read(type, hex)).toThrow(PerError);
    expect(() => read(type, hex)).toThrow(message);
  });

  it('nesting beyond the limit, while siblings do not add up', () => {
    const chain = (links: number) => (links === 1 ? {} : { next: chain(links - 1) });
    const deepest = Array(3).fill(chain(MAX_DEPTH));
    expect(decode(codecs.Chains, encode(codecs.Chains, deepest))).toEqual(deepest);
    expect(() => read('Chain', 'ff'.repeat(60_000))).toThrow(`Chain${'.next'.repeat(MAX_DEPTH)}: is nested more than`);
  });

  it('an input beyond the limit', () => {
    expect(() => decode(codecs.Octets, Buffer.alloc(MAX_MESSAGE_BYTES + 1))).toThrow('Octets: is longer than');
  });
});

describe('departures from X.691 that are let through', () => {
  it.each([
    ['bytes after the value', 'Small', '20 ffff', 2],
    ['padding that is not zero', 'Short', '1f aa', Buffer.from([0xaa])],
    ['a short length in two octets', 'Octets', '8001 aa', Buffer.from([0xaa])],
    ['an integer with leading zeros', 'Whole', '08 0000000000000005', 5],
    ['a NULL alternative of no octets', 'Three', '80 00', { kind: 'd' }],
    ['a NULL addition of no octets', 'Grown', '8140 00', { mark: true }],
    ['any other addition of no octets, as absent', 'Grown', '81c0 00 0100', { mark: true }],
    ['spare octets in an open type', 'Grown', '81c0 030007ff 0100', { number: 7, mark: true }],
    ['an extension bit with no additions', 'Grown', '8100', {}],
    ['an empty object identifier', 'Oid', '00', ''],
    ['octets above 127 in an IA5String', 'Text', '02 c3a9', '\xc3\xa9'],
  ])('%s', (_, type, hex, value) => {
    expect(read(type, hex)).toEqual(value);
    expect(decode(codecs[type], encode(codecs[type], value))).toEqual(value);
  });
});

describe('decoded values', () => {
  it('keep what follows a bit string out of its last byte, and leave the input alone', () => {
    const input = Buffer.from([0x03, 0xff]);
    expect(decode(codecs.Bits, input)).toEqual({ bits: { length: 3, bytes: Buffer.from([0xe0]) }, flag: true });
    expect(input[1]).toBe(0xff);
  });

  it('come from the view that was given, not from the memory around it', () => {
    const memory = Buffer.from('ff02aabbcc', 'hex');
    expect(decode(codecs.Octets, memory.subarray(1))).toEqual(Buffer.from('aabb', 'hex'));
    expect(() => decode(codecs.Octets, memory.subarray(1, 3))).toThrow(PerError);
  });

  it('are right for more object identifiers than are cached', () => {
    const identifiers = Array.from({ length: 2000 }, (_, index) => `1.2.${index % 1000}`);
    expect(identifiers.map((oid) => decode(codecs.Oid, encode(codecs.Oid, oid)))).toEqual(identifiers);
  });
});
