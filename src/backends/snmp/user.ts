import { timingSafeEqual } from 'node:crypto';
import { MalformedSnmp, oid } from './ber.js';
import {
  decodeMessage,
  decodeScopedPdu,
  type EngineState,
  type Envelope,
  encodeEnvelope,
  encodeScopedPdu,
  Flag,
  LEVEL_FLAGS,
  type ScopedPdu,
  type UserMessage,
  Version,
} from './message.js';

/** By the names that Net-SNMP's tools take. */
const AUTH_PROTOCOLS = {
  MD5: 'md5',
  SHA: 'sha',
  'SHA-224': 'sha224',
  'SHA-256': 'sha256',
  'SHA-384': 'sha384',
  'SHA-512': 'sha512',
} as const;
const PRIV_PROTOCOLS = { AES: 'aes', 'AES-256': 'aes256b', 'AES-256-C': 'aes256r' } as const;

/** The counters that a Report names, by their last arc (RFC 3414, 5). */
export const USM_STATS = oid('1.3.6.1.6.3.15.1.1');
export const Refusal = { level: 1, time: 2, user: 3, engine: 4, digest: 5, cipher: 6 } as const;
export type Refusal = (typeof Refusal)[keyof typeof Refusal];

export const REFUSAL_TEXTS: Readonly<Record<number, string>> = {
  [Refusal.level]: 'the security level is wrong',
  [Refusal.time]: 'the message is not in the time window',
  [Refusal.user]: 'the user is unknown',
  [Refusal.engine]: 'the engine ID is unknown',
  [Refusal.digest]: 'the authentication password or protocol is wrong',
  [Refusal.cipher]: 'the privacy password or protocol is wrong',
};

/** Seconds by which a message may be late (RFC 3414, 2.2.3). */
export const TIME_WINDOW = 150;
/** RFC 3826, 3.1.2.1. */
const SALT_BYTES = 8;
export const NO_BYTES: Buffer = Buffer.alloc(0);

interface CipherEngine {
  readonly engineID: Buffer;
  readonly engineBoots: number;
  readonly engineTime: number;
}

/**
 * All that we take from net-snmp: keys, digests and ciphers. Its agent and receiver never check a message's time, so
 * they answer a replay. It keeps a key for each engine ID for ever: give it none that a stranger chose.
 */
interface Library {
  readonly AuthProtocols: Record<(typeof AUTH_PROTOCOLS)[keyof typeof AUTH_PROTOCOLS], number>;
  readonly PrivProtocols: Record<(typeof PRIV_PROTOCOLS)[keyof typeof PRIV_PROTOCOLS], number>;
  readonly Authentication: {
    getParametersLength(auth: number): number;
    calculateDigest(message: Buffer, auth: number, password: string, engineId: Buffer): Buffer;
  };
  readonly Encryption: {
    encryptPdu(
      priv: number,
      plain: Buffer,
      password: string,
      auth: number,
      engine: CipherEngine,
    ): { encryptedPdu: Buffer; msgPrivacyParameters: Buffer };
    decryptPdu(priv: number, text: Buffer, salt: Buffer, password: string, auth: number, engine: CipherEngine): Buffer;
  };
}

export interface UserSecrets {
  readonly name: string;
  readonly authProtocol: keyof typeof AUTH_PROTOCOLS;
  readonly authPassword: string;
  readonly privProtocol: keyof typeof PRIV_PROTOCOLS;
  /** Empty for authNoPriv. */
  readonly privPassword: string;
}

type Header = Pick<Envelope, 'id' | 'flags' | 'engine'>;

const forCipher = ({ id, boots, time }: EngineState): CipherEngine => ({
  engineID: id,
  engineBoots: boots,
  engineTime: time,
});

/** A message at noAuthNoPriv, as discovery and most Reports are. */
export const plainMessage = (header: Header, user: Buffer, scoped: ScopedPdu): Buffer =>
  encodeEnvelope({ ...header, user, digest: NO_BYTES, salt: NO_BYTES, payload: encodeScopedPdu(scoped) });

/** An SNMPv3 user (RFC 3414). There is none without authentication. */
export class User {
  readonly name: Buffer;
  /** The one level at which it speaks, as flags. */
  readonly level: number;
  readonly #secrets: UserSecrets;
  readonly #library: Library;
  readonly #auth: number;
  readonly #priv: number;

  static async create(secrets: UserSecrets): Promise<User> {
    // Its published types leave out these exports.
    return new User(secrets, (await import('net-snmp')).default as unknown as Library);
  }

  private constructor(secrets: UserSecrets, library: Library) {
    this.name = Buffer.from(secrets.name);
    this.level = secrets.privPassword === '' ? Flag.authenticated : LEVEL_FLAGS;
    this.#secrets = secrets;
    this.#library = library;
    this.#auth = library.AuthProtocols[AUTH_PROTOCOLS[secrets.authProtocol]];
    this.#priv = library.PrivProtocols[PRIV_PROTOCOLS[secrets.privProtocol]];
  }

  /** Signs, and encrypts if the header's flags say so. */
  seal(header: Header, scoped: ScopedPdu): Buffer {
    const { Authentication, Encryption } = this.#library;
    const plain = encodeScopedPdu(scoped);
    const { encryptedPdu: payload, msgPrivacyParameters: salt } =
      header.flags & Flag.encrypted
        ? Encryption.encryptPdu(this.#priv, plain, this.#secrets.privPassword, this.#auth, forCipher(header.engine))
        : { encryptedPdu: plain, msgPrivacyParameters: NO_BYTES };
    const digest = Buffer.alloc(Authentication.getParametersLength(this.#auth));
    const bytes = encodeEnvelope({ ...header, user: this.name, digest, salt, payload });
    const written = decodeMessage(bytes);
    if (written.version === Version.v3) this.#digest(bytes, header.engine).copy(written.digest);
    return bytes;
  }

  hasSigned({ bytes, digest, engine, flags, user }: UserMessage): boolean {
    if (!(flags & Flag.authenticated) || !user.equals(this.name)) return false;
    if (digest.length !== this.#library.Authentication.getParametersLength(this.#auth)) return false;
    const at = digest.byteOffset - bytes.byteOffset;
    return timingSafeEqual(this.#digest(Buffer.from(bytes).fill(0, at, at + digest.length), engine), digest);
  }

  /** For a message that it has signed. Undefined if that cannot be read, as under another privacy password. */
  open({ flags, payload, salt, engine }: UserMessage): ScopedPdu | undefined {
    const { Encryption } = this.#library;
    try {
      if (!(flags & Flag.encrypted)) return decodeScopedPdu(payload);
      if (salt.length !== SALT_BYTES || this.level !== LEVEL_FLAGS) return undefined;
      const { privPassword } = this.#secrets;
      return decodeScopedPdu(
        Encryption.decryptPdu(this.#priv, payload, salt, privPassword, this.#auth, forCipher(engine)),
      );
    } catch (error) {
      if (error instanceof MalformedSnmp) return undefined;
      throw error;
    }
  }

  #digest(bytes: Buffer, engine: EngineState): Buffer {
    return this.#library.Authentication.calculateDigest(bytes, this.#auth, this.#secrets.authPassword, engine.id);
  }
}
