import { createHash, createHmac } from 'node:crypto';
import { encode } from '../../per/index.js';
import { ClearToken } from '../generated/h235.js';

export const SIGNATURE_BYTES = 12;
/** A ClearToken's texts hold 128 characters, and one of those is the NUL. */
export const MAX_MD5_TEXT = 127;

/** CAT is CHAP (RFC 1994), with the time as the challenge. */
export function catDigest(random: number, password: string, timeStamp: number): Buffer {
  const time = Buffer.alloc(4);
  time.writeUInt32BE(timeStamp);
  return createHash('md5').update(Buffer.of(random)).update(password).update(time).digest();
}

/** Cisco hashed both texts with their terminating NUL, and every vendor since does. */
export function md5Digest(user: string, password: string, timeStamp: number): Buffer {
  const token = { tokenOID: '0.0', timeStamp, password: `${password}\0`, generalID: `${user}\0` };
  return createHash('md5').update(encode(ClearToken, token)).digest();
}

/** H.235.1's HMAC-SHA1-96, with the signature's own place, at `offset`, taken as zeros. */
export function signatureOf(message: Buffer, offset: number, password: string): Buffer {
  return createHmac('sha1', createHash('sha1').update(password).digest())
    .update(message.subarray(0, offset))
    .update(Buffer.alloc(SIGNATURE_BYTES))
    .update(message.subarray(offset + SIGNATURE_BYTES))
    .digest()
    .subarray(0, SIGNATURE_BYTES);
}
