import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatAddress, fromTransport, parseHostAndPort, toTransport } from '../../src/protocol/address.js';
import { parseIp } from '../../src/protocol/ip.js';
import { toJson } from '../../src/protocol/json.js';
import { decodeQ931, ElementCode, encodeQ931, Q931Error } from '../../src/protocol/q931.js';
import { getCause, getNumber } from '../../src/protocol/q931-elements.js';
import { TpktError, TpktReader, tpktFrame } from '../../src/protocol/tpkt.js';

const SEEDED = { seed: 931 };
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

test('frames are the same however the stream is cut, and empty ones are skipped', () => {
  const property = fc.property(
    fc.array(fc.uint8Array({ maxLength: 20 })),
    fc.integer({ min: 1, max: 30 }),
    (arrays, size) => {
      const payloads = arrays.map((array) => Buffer.from(array));
      const [stream, reader, found] = [Buffer.concat(payloads.map(tpktFrame)), new TpktReader(), []];
      for (let at = 0; at < stream.length; at += size)
        reader.push(stream.subarray(at, at + size), (payload) => found.push(payload));
      expect(found).toEqual(payloads.filter(({ length }) => length > 0));
    },
  );
  fc.assert(property, SEEDED);
});

test.each(['04 00 00 05 00', '03 00 00 03'])('%s is no TPKT header', (text) => {
  expect(() => new TpktReader().push(hex(text), () => undefined)).toThrow(TpktError);
});

test('any bytes are either a Q.931 message that encodes to the same, or a Q931Error', () => {
  const property = fc.property(fc.uint8Array({ max: 255, maxLength: 12 }), (tail) => {
    const bytes = Buffer.concat([hex('08 02 80 01 05'), tail.map((byte, index) => (index % 2 ? byte % 4 : byte))]);
    try {
      expect(encodeQ931(decodeQ931(bytes))).toEqual(bytes);
    } catch (error) {
      expect(error).toBeInstanceOf(Q931Error);
    }
  });
  fc.assert(property, { ...SEEDED, numRuns: 2000 });
});

test('empty elements, a cause with octet 3a, and an element of another codeset', () => {
  const message = decodeQ931(hex('08 02 00 01 5a 08 03 00 80 91 6c 00 70 01 81 9e 08 02 80 90'));
  expect([
    getCause(message),
    getNumber(message, ElementCode.callingPartyNumber),
    getNumber(message, ElementCode.calledPartyNumber).digits,
  ]).toEqual([17, undefined, '']);
  expect(message.elements.at(-1).code).toBe(0x608);
});

test.each([
  ['10.0.0.1', '10.0.0.1:1720'],
  ['10.0.0.1:1', '10.0.0.1:1'],
  ['2001:DB8:0:0::1', '[2001:db8::1]:1720'],
  ['[::ffff:10.0.0.1]:5', '10.0.0.1:5'],
])('%s is %s, on the wire too', (text, wanted) => {
  const { host, port } = parseHostAndPort(text, 1720);
  expect(formatAddress(fromTransport(toTransport({ ip: host, port })))).toBe(wanted);
});

test('what names no host is no address', () => {
  expect(['10.0.0', '10.0.0.1:0', '10.0.0.1:65536', 'a b', '1234'].map((text) => parseHostAndPort(text, 1720))).toEqual(
    Array(5).fill(undefined),
  );
  expect(['0.0.0.0', '224.0.1.41', '::'].map((ip) => fromTransport(toTransport({ ip: parseIp(ip), port: 1 })))).toEqual(
    Array(3).fill(undefined),
  );
});

test('a trace shows no token', () => {
  expect(
    toJson({ kind: 'a', value: { tokens: [{ password: 'x' }], data: hex('ff'), absent: undefined } }, true),
  ).toEqual({ a: { tokens: '***', data: 'ff' } });
});
