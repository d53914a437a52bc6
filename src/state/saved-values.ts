import { decode, encode } from '../per/index.js';
import type { Alias } from '../protocol/alias.js';
import { AliasAddress } from '../protocol/generated/h225.js';

// The forms of this folder's "saved" files are stored formats: a field may be added, and none may change its meaning.

const TEXT_KINDS = ['dialedDigits', 'h323_ID', 'url_ID', 'email_ID'] as const;

/** "KIND:TEXT", or "per:HEX" for a kind that is no text. */
export function saveAlias(alias: Alias): string {
  return typeof alias.value === 'string'
    ? `${alias.kind}:${alias.value}`
    : `per:${encode(AliasAddress, alias).toString('hex')}`;
}

export function loadAlias(saved: string): Alias {
  const value = saved.slice(saved.indexOf(':') + 1);
  const kind = TEXT_KINDS.find((name) => saved.startsWith(name));
  return kind ? { kind, value } : decode(AliasAddress, Buffer.from(value, 'hex'));
}

interface BillingKeys {
  readonly clientAuthId: bigint | undefined;
  readonly radiusClass: readonly Buffer[] | undefined;
}

/** In decimal, and in hex. */
export interface SavedBillingKeys {
  readonly clientAuthId: string | undefined;
  readonly radiusClass: readonly string[] | undefined;
}

export function saveBillingKeys({ clientAuthId, radiusClass }: Partial<BillingKeys>): SavedBillingKeys {
  return { clientAuthId: clientAuthId?.toString(), radiusClass: radiusClass?.map((bytes) => bytes.toString('hex')) };
}

export function loadBillingKeys({ clientAuthId, radiusClass }: SavedBillingKeys): BillingKeys {
  return {
    clientAuthId: clientAuthId === undefined ? undefined : BigInt(clientAuthId),
    radiusClass: radiusClass?.map((hex) => Buffer.from(hex, 'hex')),
  };
}
