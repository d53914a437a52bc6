import { createHash, pbkdf2, randomBytes, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { OperatorError } from '../base/errors.js';
import { defineSettings, setting } from './declare.js';
import { type ConfigReader, MAIN } from './reader.js';
import { flag, integer, optional } from './values.js';

export const keyFilled = (description: string) => setting('KeyFilled', optional(integer('byte', 0)), '', description);

export const passwordSettings = defineSettings(MAIN, {
  keyFilled: keyFilled('Pads the key that addpasswd encrypts with, unless a section has its own; 0 if unset.'),
  encryptAll: setting(
    'EncryptAllPasswords',
    flag,
    '0',
    'Every password in the file is encrypted. Setting KeyFilled here means the same.',
  ),
});

/**
 * The clear text of a password that we present to a server. `stored` and `sectionFiller` are the values of `key` and of
 * KeyFilled in `section`. It is encrypted if there is any KeyFilled, or with EncryptAllPasswords.
 */
export async function revealPassword(
  reader: ConfigReader,
  section: string,
  key: string,
  stored: string,
  sectionFiller: number | undefined,
): Promise<string> {
  const { keyFilled: mainFiller, encryptAll } = await reader.get(passwordSettings);
  const filler = sectionFiller ?? mainFiller ?? (encryptAll ? 0 : undefined);
  if (stored === '' || filler === undefined) return stored;
  const entry = { ...reader.origin(section, key), key, value: stored };
  return reader.attempt(entry, () => decryptPassword(stored, key, filler).toString()) ?? '';
}

// GnuGk's stored passwords: TEA in ECB mode, keyed by the setting's own name. It hides a password from a glance only.
const BLOCK_SIZE = 8;
const CYCLES = 32;
const DELTA = 0x9e3779b9;

function cipherKey(name: string, filler: number): Buffer {
  const key = Buffer.alloc(16, filler & 0xff);
  Buffer.from(name).copy(key);
  return key;
}

function teaRound(half: number, sum: number, key: Buffer, offset: 0 | 8): number {
  return ((half << 4) + key.readInt32LE(offset)) ^ (half + sum) ^ ((half >>> 5) + key.readInt32LE(offset + 4));
}

function tea(data: Buffer, key: Buffer, direction: 'encrypt' | 'decrypt'): Buffer {
  const result = Buffer.alloc(data.length);
  for (let at = 0; at < data.length; at += BLOCK_SIZE) {
    let left = data.readInt32BE(at);
    let right = data.readInt32BE(at + 4);
    for (let cycle = 1; cycle <= CYCLES; cycle++) {
      if (direction === 'encrypt') {
        left = (left + teaRound(right, DELTA * cycle, key, 0)) | 0;
        right = (right + teaRound(left, DELTA * cycle, key, 8)) | 0;
      } else {
        const sum = DELTA * (CYCLES + 1 - cycle);
        right = (right - teaRound(left, sum, key, 8)) | 0;
        left = (left - teaRound(right, sum, key, 0)) | 0;
      }
    }
    result.writeInt32BE(left, at);
    result.writeInt32BE(right, at + 4);
  }
  return result;
}

/** The last block holds the 0 to 7 leftover bytes, random filler, and the leftover count. */
export function encryptPassword(password: string, name: string, filler: number): string {
  const plain = Buffer.from(password);
  const leftover = plain.length % BLOCK_SIZE;
  const whole = Buffer.concat([plain, randomBytes(BLOCK_SIZE - 1 - leftover), Buffer.from([leftover])]);
  return tea(whole, cipherKey(name, filler), 'encrypt').toString('base64');
}

export function decryptPassword(stored: string, name: string, filler: number): Buffer {
  const data = Buffer.from(/^[A-Za-z0-9+/]+={0,2}$/.test(stored) ? stored : '', 'base64');
  if (data.length > 0 && data.length % BLOCK_SIZE === 0) {
    const plain = tea(data, cipherKey(name, filler), 'decrypt');
    const leftover = plain.readUInt8(plain.length - 1);
    if (leftover < BLOCK_SIZE) return plain.subarray(0, plain.length - BLOCK_SIZE + leftover);
  }
  throw new OperatorError('not a password that addpasswd wrote for this name and this KeyFilled');
}

const HASHED = /^PBKDF2:([0-9a-f]{16})-([0-9a-f]{64})$/;

/** GnuGk's parameters. The salt that goes in is the hex text itself. */
function deriveKey(password: Buffer, salt: string): Promise<Buffer> {
  return promisify(pbkdf2)(password, salt, 65_536, 32, 'sha512');
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(8).toString('hex');
  return `PBKDF2:${salt}-${(await deriveKey(Buffer.from(password), salt)).toString('hex')}`;
}

export type PasswordCheck = (attempt: Buffer) => Promise<boolean>;

/** Reads a hashed or an encrypted password. Each check takes the same time, whichever it is. */
export function passwordCheck(stored: string, name: string, filler: number): PasswordCheck {
  const [, salt, hash] = HASHED.exec(stored) ?? [];
  if (salt && hash) return async (attempt) => timingSafeEqual(await deriveKey(attempt, salt), Buffer.from(hash, 'hex'));
  const digest = (password: Buffer) => createHash('sha256').update(password).digest();
  const wanted = digest(decryptPassword(stored, name, filler));
  return async (attempt) => !(await refusePassword(attempt)) && timingSafeEqual(digest(attempt), wanted);
}

/** For a user who does not exist: as slow as a real check, so that timing does not reveal the names. */
export const refusePassword: PasswordCheck = async (attempt) => {
  await deriveKey(attempt, '0'.repeat(16));
  return false;
};
