import type { Address, HostAndPort } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type { CallIdentity } from '../protocol/h225.js';
import type { Credentials, Tokens } from '../protocol/h235/tokens.js';
import type { CallGrant } from '../zone/grant.js';
import type { Registration } from '../zone/registration.js';

export const AUTH_EVENTS = ['GRQ', 'RRQ', 'URQ', 'ARQ', 'BRQ', 'DRQ', 'LRQ', 'IRQ', 'Setup', 'SetupUnreg'] as const;
export type AuthEvent = (typeof AUTH_EVENTS)[number];

/** The call that an ARQ, an LRQ or a Setup is about. */
export interface CallFacts {
  /** Undefined for an LRQ. */
  readonly identity: CallIdentity | undefined;
  readonly sourceAliases: readonly Alias[];
  /** After rewriting. */
  readonly destinationAliases: readonly Alias[];
  /** Calling-Station-Id, Called-Station-Id and Dialed-Number. */
  readonly callingNumber: string;
  readonly calledNumber: string;
  readonly dialledNumber: string;
  readonly bandwidth: number | undefined;
  /** An ARQ to answer the call. */
  readonly answering: boolean;
}

/** Where a module sends a call. With only a number, the policies then route that. */
export interface Redirection {
  readonly number?: string | undefined;
  /** What the callee is asked for, if that differs from the number that is billed. It needs `address`. */
  readonly outboundNumber?: string | undefined;
  /** Port 0 is EndpointSignalPort. */
  readonly address?: HostAndPort | undefined;
}

/** What modules add to their verdict. A later module's value replaces an earlier one's, but see `limitDuration`. */
export interface Grant extends CallGrant {
  /** For an RRQ: the aliases to register instead. */
  aliases?: readonly Alias[] | undefined;
  /** For an LRQ: the destination to route instead. */
  destination?: readonly Alias[] | undefined;
  /** Best first. */
  redirections?: readonly Redirection[] | undefined;
  /** For a rejected call: the Q.931 cause. */
  cause?: number | undefined;
  /** For a rejected call: the sender is allowed, but has too many. */
  isOverLimit?: boolean | undefined;
}

export interface AuthRequest {
  /** A Setup that no ARQ has announced is "SetupUnreg", and the rules for "Setup" apply to it too. */
  readonly event: AuthEvent;
  readonly from: Address;
  /** Our address that it came to. */
  readonly localIp: string;
  readonly tokens: Tokens;
  /** The sender's, if it has one. */
  readonly registration: Registration | undefined;
  /** The name of the neighbor that sent it. */
  readonly neighbor: string | undefined;
  /** Those that an RRQ or a GRQ offers; else the registered ones; else those that a stranger claims. */
  readonly aliases: readonly Alias[];
  /** The sender's call signal address, where known. */
  readonly signalAddress: Address | undefined;
  /** The sender's H.323 ID, else another alias, else its IP address. For a registered endpoint, one that it holds. */
  readonly userName: string;
  readonly call: CallFacts | undefined;
  readonly grant: Grant;
  /** For a new destination within a call, which comes with no token: the password that the sender proved before. */
  readonly vouchedFor?: Credentials | undefined;
}

/** The shortest limit counts. */
export function limitDuration(grant: Grant, seconds: number): void {
  grant.durationLimit = Math.min(grant.durationLimit ?? seconds, seconds);
}
