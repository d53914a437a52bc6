import type { CryptoH323Token } from '../generated/h225.js';
import type { AuthenticationMechanism, ClearToken } from '../generated/h235.js';

/** The ways to prove a password without sending it, strongest first. */
export const MECHANISMS = ['H.235.1', 'MD5', 'CAT'] as const;
export type Mechanism = (typeof MECHANISMS)[number];

export const Oid = {
  md5: '1.2.840.113549.2.5',
  cat: '1.2.840.113548.10.1.2.1',
  /** H.235.1's "A", "T" and "U". */
  signedMessage: '0.0.8.235.0.2.1',
  signedValues: '0.0.8.235.0.2.5',
  hmacSha1: '0.0.8.235.0.2.6',
} as const;

/** The sixth arc of H.235's identifiers is a version, and any will do. */
export function isOid(given: string, wanted: string): boolean {
  return given.replace(/^0\.0\.8\.235\.0\.\d+\./, '0.0.8.235.0.2.') === wanted;
}

/** How a GRQ offers each mechanism, and a GCF chooses it. */
export const NEGOTIATED_AS: Record<Mechanism, { readonly mode: AuthenticationMechanism; readonly oid: string }> = {
  'H.235.1': { mode: { kind: 'pwdHash' }, oid: Oid.hmacSha1 },
  MD5: { mode: { kind: 'pwdHash' }, oid: Oid.md5 },
  CAT: { mode: { kind: 'authenticationBES', value: { kind: 'radius' } }, oid: Oid.cat },
};

export interface TokenFields {
  tokens?: ClearToken[] | undefined;
  cryptoTokens?: CryptoH323Token[] | undefined;
}

/** A message's tokens. H.235.1 covers `bytes`, the whole message as it arrived. */
export interface Tokens extends TokenFields {
  readonly bytes: Buffer;
}

/** A password that its owner has proved. */
export interface Credentials {
  readonly user: string;
  readonly password: string;
  readonly mechanism: Mechanism | 'clear text';
}
