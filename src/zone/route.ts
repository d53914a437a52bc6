import { type Address, formatAddress } from '../protocol/address.js';
import { type Alias, formatAliases } from '../protocol/alias.js';
import type { CallType } from '../protocol/capabilities.js';
import type { LocationConfirm } from '../protocol/generated/h225.js';
import type { Registration } from './registration.js';

/** Whom a caller asks for: aliases, an address, or both. */
export interface Destination {
  readonly aliases: readonly Alias[];
  readonly address: Address | undefined;
}

/** What another gatekeeper gave us to show to the callee. */
export type AccessTokens = Pick<LocationConfirm, 'tokens' | 'cryptoTokens'>;

/** The parent gatekeeper's ACF for a call. It must be released, once or more, when the call ends or is given up. */
export interface ParentAdmission {
  release(): void;
}

/** One way to reach a destination. */
export interface Route {
  readonly policy: string;
  readonly address: Address;
  /** The destination as this callee is to see it. */
  readonly aliases: readonly Alias[];
  readonly registration?: Registration | undefined;
  /** The kind of call that the matched prefix was announced for. */
  readonly callType?: CallType | undefined;
  /** The identifier of an endpoint in another zone. */
  readonly remoteId?: string | undefined;
  /** The neighbor that found it. */
  readonly neighbor?: string | undefined;
  readonly viaParent?: ParentAdmission | undefined;
  /** Our address to call from, where an application has chosen it. */
  readonly localIp?: string | undefined;
  /** A cluster has set aside a call of its callee's capacity. */
  readonly isReserved?: boolean;
  readonly access?: AccessTokens | undefined;
}

/** Safe to put in a status line or a CDR. */
export function formatDestination({ aliases, address }: Destination): string {
  if (aliases.length > 0) return formatAliases(aliases);
  return address ? formatAddress(address) : 'unknown';
}
