import { createHash, createHmac, randomBytes } from 'node:crypto';
import { encryptPassword } from '../../src/config/passwords.js';
import { encode } from '../../src/per/index.js';
import { RasMessage } from '../../src/protocol/generated/h225.js';
import { EPOCH } from './fake-clock.js';
import { aliases, VERSION } from './messages.js';

// Tokens as an endpoint makes them, written apart from the product's own code.

export const NOW = EPOCH / 1000;
let counter = 0;

const md5 = (...parts) => createHash('md5').update(Buffer.concat(parts)).digest();
const uint32 = (value) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
const bmp = (text) => Buffer.concat([Buffer.of(2 * text.length), Buffer.from(`${text}\0`, 'utf16le').swap16()]);
const hashed = (algorithmOID, bytes) => ({ algorithmOID, paramS: {}, hash: { length: 8 * bytes.length, bytes } });

export const passwords = (users, filler = 0) =>
  `[SimplePasswordAuth]\n${Object.entries(users)
    .map(([user, password]) => `${user}=${encryptPassword(password, user, filler)}\n`)
    .join('')}`;

export function cat(user, password, timeStamp = NOW, random = counter++ % 256) {
  const challenge = md5(Buffer.of(random & 0xff), Buffer.from(password), uint32(timeStamp));
  return { tokens: [{ tokenOID: '1.2.840.113548.10.1.2.1', generalID: `${user}\0`, timeStamp, random, challenge }] };
}

/** At the time of a lab whose clock has moved. */
export const catAt = ({ clock }, user, password) => cat(user, password, Math.floor(clock.wallTime() / 1000));

export function simpleMd5(user, password, timeStamp = NOW) {
  const digest = md5(Buffer.from('61000100c0', 'hex'), uint32(timeStamp - 1), bmp(password), bmp(user));
  const value = { alias: aliases(user)[0], timeStamp, token: hashed('1.2.840.113549.2.5', digest) };
  return { cryptoTokens: [{ kind: 'cryptoEPPwdHash', value }] };
}

export const clearText = (user, password) => ({ tokens: [{ tokenOID: '0.0', generalID: user, password }] });

function hmac(bytes, at, password) {
  const zeroed = Buffer.from(bytes).fill(0, at, at + 12);
  return createHmac('sha1', createHash('sha1').update(password).digest()).update(zeroed).digest().subarray(0, 12);
}

/** `build` is given the token fields, and returns the message's bytes. */
export function signedBy(password, values, build) {
  const marker = randomBytes(12);
  const hashedVals = { tokenOID: '0.0.8.235.0.2.5', timeStamp: NOW, random: counter++, ...values };
  const value = { tokenOID: '0.0.8.235.0.2.1', hashedVals, token: hashed('0.0.8.235.0.2.6', marker) };
  const bytes = build({ cryptoTokens: [{ kind: 'nestedcryptoToken', value: { kind: 'cryptoHashedToken', value } }] });
  hmac(bytes, bytes.indexOf(marker), password).copy(bytes, bytes.indexOf(marker));
  return bytes;
}

export const signedRas = (kind, fields, password, values) =>
  signedBy(password, values, (tokens) =>
    encode(RasMessage, {
      kind,
      value: { requestSeqNum: ++counter, protocolIdentifier: VERSION, ...fields, ...tokens },
    }),
  );

/** "SENDER to RECEIVER" if the message has an H.235.1 signature by this password. */
export function signatureOn({ kind, value }, password) {
  const { hashedVals, token } = value.cryptoTokens?.[0].value.value ?? {};
  const bytes = encode(RasMessage, { kind, value });
  const isTrue = token && hmac(bytes, bytes.indexOf(token.hash.bytes), password).equals(token.hash.bytes);
  return isTrue ? `${hashedVals.sendersID} to ${hashedVals.generalID}` : undefined;
}
