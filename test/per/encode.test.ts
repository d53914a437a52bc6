import { describe, expect, it } from 'vitest';
import { decode, encode, PerError } from '../../src/per/index.js';
import { MAX_MESSAGE_BYTES } from '../../src/per/limits.js';
import { GenericData, NonStandardParameter, RasMessage } from '../../src/protocol/generated/h225.js';

const request = (changes) => ({
  kind: 'registrationRequest',
  value: {
    requestSeqNum: 1,
    protocolIdentifier: '0.0.8.2250.0.7',
    discoveryComplete: false,
    callSignalAddress: [],
    rasAddress: [],
    terminalType: { mc: false, undefinedNode: false },
    endpointVendor: { vendor: { t35CountryCode: 255, t35Extension: 0, manufacturerCode: 0 } },
    ...changes,
  },
});

const secondAlias = (kind: string, value) => ({
  terminalAlias: [
    { kind: 'dialedDigits', value: '1' },
    { kind, value },
  ],
});
const token = (fields) => ({ tokens: [{ tokenOID: '1.2', ...fields }] });

describe('a value that is not of its type', () => {
  it.each([
    [{ requestSeqNum: 0 }, 'requestSeqNum: 0 is outside 1..65535'],
    [{ requestSeqNum: 1.5 }, 'requestSeqNum: expected an integer, not 1.5'],
    [{ requestSeqNum: Number.NaN }, 'requestSeqNum: expected an integer, not NaN'],
    [{ requestSeqNum: '1' }, 'requestSeqNum: expected an integer, not a value of type string'],
    [{ timeToLive: 2 ** 32 }, 'timeToLive: 4294967296 is outside 1..4294967295'],
    [token({ random: 2 ** 53 }), 'tokens[0].random: expected a safe integer or a bigint, not 9007199254740992'],
    [token({ random: 2n ** 4000n }), 'tokens[0].random: is too large'],
    [{ requestSeqNum: undefined }, 'requestSeqNum: is missing'],
    [{ protocolIdentifier: undefined }, 'protocolIdentifier: is missing'],
    [{ rasAddress: undefined }, 'rasAddress: is missing'],
    [{ terminalType: undefined }, 'terminalType: is missing'],
    [{ terminalType: { mc: false } }, 'terminalType.undefinedNode: is missing'],
    [{ terminalType: null }, 'terminalType: expected an object, not null'],
    [{ restart: false }, 'restart: expected true, not a value of type boolean'],
    [{ protocolIdentifier: '1.40' }, 'protocolIdentifier: is not a dotted object identifier'],
    [{ protocolIdentifier: '3.1' }, 'protocolIdentifier: is not a dotted object identifier'],
    [{ protocolIdentifier: '1.2.' }, 'protocolIdentifier: is not a dotted object identifier'],
    [secondAlias('h323_ID', ''), 'terminalAlias[1].h323_ID: size 0 is outside 1..256'],
    [secondAlias('h323_ID', undefined), 'terminalAlias[1].h323_ID: is missing'],
    [secondAlias('dialedDigits', '+1'), 'terminalAlias[1].dialedDigits: character U+002B is not in the alphabet'],
    [secondAlias('dialedDigits', '١'), 'terminalAlias[1].dialedDigits: character U+0661 is not in the alphabet'],
    [secondAlias('url_ID', '漢'), 'terminalAlias[1].url_ID: character U+6F22 is not in the alphabet'],
    [secondAlias('nickname', 'x'), 'terminalAlias[1].nickname: no such alternative'],
    [{ terminalAlias: [{ value: 'x' }] }, 'terminalAlias[0]: no such alternative'],
    [
      { rasAddress: [{ kind: 'ipAddress', value: { ip: Buffer.alloc(16), port: 1 } }] },
      'rasAddress[0].ipAddress.ip: size 16 is not 4',
    ],
    [token({ challenge: 'password' }), 'tokens[0].challenge: expected a Buffer, not a value of type string'],
    [
      { integrityCheckValue: { algorithmOID: '1.2', icv: { length: 9, bytes: Buffer.alloc(1) } } },
      'integrityCheckValue.icv: 1 bytes are not 9 bits',
    ],
    [
      { genericData: [{ id: { kind: 'standard', value: 18 }, parameters: [] }] },
      'genericData[0].parameters: size 0 is outside 1..512',
    ],
  ])('is refused by its path: %#', (changes, message) => {
    const attempt = () => encode(RasMessage, request(changes));
    expect(attempt).toThrow(PerError);
    expect(attempt).toThrow(`RasMessage.registrationRequest.${message}`);
  });

  it('is refused if it contains itself, and the next value is unharmed', () => {
    const id = { kind: 'standard', value: 1 };
    const loop = { id, parameters: [] };
    loop.parameters.push({ id, content: { kind: 'nested', value: [loop] } });
    expect(() => encode(GenericData, loop)).toThrow(/is nested more than 64 deep$/);
    expect(encode(GenericData, { id }).toString('hex')).toBe('000001');
  });

  it('is refused if it would be too long to decode', () => {
    const huge = { nonStandardIdentifier: { kind: 'object', value: '1.2' }, data: Buffer.alloc(MAX_MESSAGE_BYTES) };
    expect(() => encode(NonStandardParameter, huge)).toThrow('NonStandardParameter.data: the encoding is longer than');
  });
});

it('returns bytes that a later encoding does not touch', () => {
  const first = encode(RasMessage, request({}));
  encode(RasMessage, request({ requestSeqNum: 2 }));
  expect(decode(RasMessage, first)).toEqual(request({}));
});

it('leaves nothing of an earlier message in the padding', () => {
  const before = encode(RasMessage, request({ keepAlive: true }));
  const ones = { nonStandardIdentifier: { kind: 'object', value: '1.2' }, data: Buffer.alloc(200, 0xff) };
  encode(NonStandardParameter, ones);
  expect(encode(RasMessage, request({ keepAlive: true }))).toEqual(before);
});
