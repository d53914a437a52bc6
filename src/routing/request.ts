import type { AuthRequest, Grant } from '../auth/request.js';
import type { Origin } from '../config/diagnostics.js';
import type { Address } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type { LocationRequest } from '../protocol/generated/h225.js';
import type { CallIdentity } from '../protocol/h225.js';
import type { Registration } from '../zone/registration.js';
import type { Destination, Route } from '../zone/route.js';
import type { Refusal } from './refusal.js';

const REQUEST_KINDS = ['ARQ', 'LRQ', 'Setup', 'Facility'] as const;
export type RequestKind = (typeof REQUEST_KINDS)[number];

/** Receives each step of a decision, with the line of the file that is behind it. */
export type Explain = (step: string, origin?: Origin) => void;

/** What authentication needs to know of a message, beyond what routing does. */
export interface CallCheck extends Pick<AuthRequest, 'event' | 'localIp' | 'tokens' | 'vouchedFor'> {
  readonly callingNumber?: string | undefined;
  /** A Setup's source aliases before [RewriteCLI]: its tokens name one of those. */
  readonly claimed?: readonly Alias[] | undefined;
}

/** The one form in which an ARQ, an LRQ, a Setup or a Facility asks where a call should go. */
export interface RouteRequest {
  readonly kind: RequestKind;
  /** Where the message came from. */
  readonly from: Address;
  /** Who sent it; all three are unset for a stranger. */
  readonly caller: Registration | undefined;
  readonly neighbor?: string | undefined;
  readonly fromParent?: boolean | undefined;
  readonly sourceAliases: readonly Alias[];
  /** Undefined for an LRQ. */
  readonly identity: CallIdentity | undefined;
  readonly bandwidth: number;
  /** The callee can be given other aliases than those dialled. */
  readonly canMapAlias: boolean;
  /** Octet 3a of the calling party number, which Cisco gatekeepers ask for. */
  readonly callingIndicators?: number | undefined;
  /** What authentication is to judge it as. */
  readonly checks?: readonly CallCheck[] | undefined;
  /** What authentication has said; set once it has run. */
  grant?: Grant | undefined;
  /** For an LRQ. */
  readonly location?: LocationRequest | undefined;
  /** A verdict with a route becomes a new call. */
  readonly opensCall?: boolean | undefined;
  /** Decide, but change nothing and ask no other gatekeeper. */
  readonly dryRun?: boolean | undefined;
  explain?: Explain | undefined;
  /** Starts as dialled; rewriting and policies replace it. */
  destination: Destination;
  /** The answer if no later policy finds a route. */
  fallback?: Refusal | undefined;
}

export type Verdict =
  | { readonly kind: 'routes'; readonly routes: readonly [best: Route, ...rest: Route[]] }
  | Refusal
  /** An LRQ was passed on, and other gatekeepers will answer its sender. */
  | { readonly kind: 'forwarded'; readonly count: number; readonly waitMs: number };

export function routeTo(route: Route): Verdict {
  return { kind: 'routes', routes: [route] };
}

/** For a verdict that no call will use. */
export function discard(verdict: Verdict): void {
  if (verdict.kind === 'routes') for (const route of verdict.routes) route.viaParent?.release();
}
