import { createHash, timingSafeEqual } from 'node:crypto';
import { aliasText, withoutTerminator } from '../alias.js';
import type { CryptoH323Token } from '../generated/h225.js';
import type { ClearToken, HASHED } from '../generated/h235.js';
import { catDigest, MAX_MD5_TEXT, md5Digest, SIGNATURE_BYTES, signatureOf } from './digests.js';
import { type Credentials, isOid, MECHANISMS, Oid, type TokenFields, type Tokens } from './tokens.js';

/** A token that claims knowledge of a password. */
export interface Proof {
  readonly mechanism: Credentials['mechanism'];
  /** Whose password; an H.235.1 token may leave that out, or give an endpoint identifier. */
  readonly sender: string | undefined;
  /** Whom an H.235.1 token is for. */
  readonly receiver?: string | undefined;
  /** Seconds since the epoch. Clear text has no time and no digest. */
  readonly timeStamp?: number;
  readonly digest?: Buffer;
  /** CAT's one byte. */
  readonly random?: number;
  /** In constant time. */
  fits(password: string): boolean;
}

/** Each costs a password lookup. Real endpoints send three at most. */
const MAX_PROOFS = 4;
/** The signature's bytes can stand elsewhere in a message only by design. */
const MAX_SIGNATURE_PLACES = 4;

const same = (a: Buffer, b: Buffer): boolean => a.length === b.length && timingSafeEqual(a, b);
const sha256 = (text: string): Buffer => createHash('sha256').update(text).digest();
const named = (text: string | undefined): string | undefined => withoutTerminator(text ?? '') || undefined;

function clearProof({ tokenOID, generalID, timeStamp, random, challenge, password }: ClearToken): Proof | undefined {
  const sender = named(generalID);
  if (sender === undefined) return undefined;
  if (tokenOID === Oid.cat) {
    if (timeStamp === undefined || random === undefined || random < -128 || random > 255) return undefined;
    if (challenge?.length !== 16) return undefined;
    const byte = Number(random) & 0xff;
    const fits = (secret: string) => same(challenge, catDigest(byte, secret, timeStamp));
    return { mechanism: 'CAT', sender, timeStamp, digest: challenge, random: byte, fits };
  }
  if (password === undefined) return undefined;
  return {
    mechanism: 'clear text',
    sender,
    fits: (secret) => same(sha256(secret), sha256(withoutTerminator(password))),
  };
}

function md5Proof(sender: string, timeStamp: number, { algorithmOID, hash }: HASHED): Proof | undefined {
  if (algorithmOID !== Oid.md5 || sender === '' || sender.length > MAX_MD5_TEXT) return undefined;
  const fits = (secret: string) =>
    secret.length <= MAX_MD5_TEXT && same(hash.bytes, md5Digest(sender, secret, timeStamp));
  return { mechanism: 'MD5', sender, timeStamp, digest: hash.bytes, fits };
}

function isSigned(message: Buffer, signature: Buffer, password: string): boolean {
  for (let at = message.indexOf(signature), tries = 0; at >= 0 && tries < MAX_SIGNATURE_PLACES; tries++) {
    if (same(signature, signatureOf(message, at, password))) return true;
    at = message.indexOf(signature, at + 1);
  }
  return false;
}

function cryptoProof(crypto: CryptoH323Token, message: Buffer): Proof | undefined {
  if (crypto.kind === 'cryptoEPPwdHash')
    return md5Proof(aliasText(crypto.value.alias), crypto.value.timeStamp, crypto.value.token);
  if (crypto.kind === 'cryptoGKPwdHash')
    return md5Proof(withoutTerminator(crypto.value.gatekeeperId), crypto.value.timeStamp, crypto.value.token);
  if (crypto.kind !== 'nestedcryptoToken' || crypto.value.kind !== 'cryptoHashedToken') return undefined;
  const { tokenOID, hashedVals, token } = crypto.value.value;
  const { sendersID, generalID, timeStamp } = hashedVals;
  const digest = token.hash.bytes;
  const isProcedureOne = isOid(tokenOID, Oid.signedMessage) && isOid(token.algorithmOID, Oid.hmacSha1);
  if (!isProcedureOne || timeStamp === undefined || digest.length !== SIGNATURE_BYTES) return undefined;
  const fits = (secret: string) => isSigned(message, digest, secret);
  return { mechanism: 'H.235.1', sender: named(sendersID), receiver: named(generalID), timeStamp, digest, fits };
}

const STRENGTH: readonly Proof['mechanism'][] = [...MECHANISMS, 'clear text'];

/** Strongest first. Tokens of other kinds, and incomplete ones, are passed over. */
export function proofsIn({ tokens = [], cryptoTokens = [], bytes }: Tokens): Proof[] {
  return [...cryptoTokens.map((token) => cryptoProof(token, bytes)), ...tokens.map(clearProof)]
    .filter((proof) => proof !== undefined)
    .sort((a, b) => STRENGTH.indexOf(a.mechanism) - STRENGTH.indexOf(b.mechanism))
    .slice(0, MAX_PROOFS);
}

/** Leaves the other tokens, such as those for media encryption. */
export function removeProofs(message: TokenFields): void {
  const tokens = message.tokens?.filter((token) => !clearProof(token));
  const cryptoTokens = message.cryptoTokens?.filter((token) => !cryptoProof(token, Buffer.alloc(0)));
  message.tokens = tokens?.length ? tokens : undefined;
  message.cryptoTokens = cryptoTokens?.length ? cryptoTokens : undefined;
}
