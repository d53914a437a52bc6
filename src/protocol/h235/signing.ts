import { randomBytes, randomInt } from 'node:crypto';
import { encode } from '../../per/index.js';
import { type CryptoH323Token, RasMessage } from '../generated/h225.js';
import type { ClearToken, HASHED } from '../generated/h235.js';
import type { NumberedRas } from '../h225.js';
import { catDigest, md5Digest, SIGNATURE_BYTES, signatureOf } from './digests.js';
import { type Mechanism, Oid, type TokenFields } from './tokens.js';

/** How to prove a password in a message that we send. */
export interface Signer {
  /** "GK MD5" is the MD5 token that names a gatekeeper, where the other names an alias. */
  readonly mechanisms: readonly (Mechanism | 'GK MD5')[];
  readonly user: string;
  readonly password: string;
  /** For H.235.1: who sends, if not `user`, and to whom. */
  readonly sender?: string | undefined;
  readonly receiver?: string | undefined;
}

/** Receivers refuse a repeat of the time and this number. */
let lastRandom = randomInt(2 ** 30);

const hashed = (algorithmOID: string, bytes: Buffer): HASHED => ({
  algorithmOID,
  paramS: {},
  hash: { length: 8 * bytes.length, bytes },
});

function cryptoToken(
  mechanism: Signer['mechanisms'][number],
  signer: Signer,
  timeStamp: number,
  marker: Buffer,
): CryptoH323Token[] {
  const { user, password, sender = user, receiver } = signer;
  if (mechanism === 'CAT') return [];
  if (mechanism === 'H.235.1') {
    const hashedVals = {
      tokenOID: Oid.signedValues,
      timeStamp,
      random: lastRandom,
      generalID: receiver || undefined,
      sendersID: sender || undefined,
    };
    const value = { tokenOID: Oid.signedMessage, hashedVals, token: hashed(Oid.hmacSha1, marker) };
    return [{ kind: 'nestedcryptoToken', value: { kind: 'cryptoHashedToken', value } }];
  }
  const token = hashed(Oid.md5, md5Digest(user, password, timeStamp));
  return mechanism === 'MD5'
    ? [{ kind: 'cryptoEPPwdHash', value: { alias: { kind: 'h323_ID', value: user }, timeStamp, token } }]
    : [{ kind: 'cryptoGKPwdHash', value: { gatekeeperId: user, timeStamp, token } }];
}

function catToken({ user, password }: Signer, timeStamp: number): ClearToken {
  const random = lastRandom & 0xff;
  return { tokenOID: Oid.cat, generalID: user, timeStamp, random, challenge: catDigest(random, password, timeStamp) };
}

/** Adds the signer's tokens to those that the message has. `time` is in milliseconds since the epoch. */
export function encodeSigned(message: NumberedRas, signer: Signer, time: number): Buffer {
  lastRandom = (lastRandom + 1) % 2 ** 31;
  const timeStamp = Math.floor(time / 1000);
  const marker = randomBytes(SIGNATURE_BYTES);
  const own: TokenFields = message.value;
  const tokens = [...(own.tokens ?? []), ...(signer.mechanisms.includes('CAT') ? [catToken(signer, timeStamp)] : [])];
  const cryptoTokens = [
    ...signer.mechanisms.flatMap((one) => cryptoToken(one, signer, timeStamp, marker)),
    ...(own.cryptoTokens ?? []),
  ];
  const value = {
    ...message.value,
    tokens: tokens.length > 0 ? tokens : undefined,
    cryptoTokens: cryptoTokens.length > 0 ? cryptoTokens : undefined,
  };
  const bytes = encode(RasMessage, { kind: message.kind, value } as NumberedRas);
  const at = bytes.indexOf(marker);
  if (at >= 0) signatureOf(bytes, at, signer.password).copy(bytes, at);
  return bytes;
}
