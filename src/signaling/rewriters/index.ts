import type { CallerIdRule } from '../../routing/rewriting/caller-id-rules.js';
import type { Call } from '../../zone/call.js';
import type { Route } from '../../zone/route.js';
import type { SignallingContext } from '../context.js';
import type { LegPeer } from '../peer.js';
import type { Setup } from '../setup.js';
import { rewriteDestination, rewriteHop, rewriteSourceTowardsParent } from './addressing.js';
import { rewriteCallerId } from './caller-id.js';
import { removeExtras } from './size.js';

/** One try to reach a callee. */
export interface Attempt {
  readonly call: Call;
  readonly route: Route;
  readonly callerIp: string;
  readonly callee: LegPeer;
  /** The [RewriteCLI] rule that was applied when the Setup arrived. */
  readonly inboundRule: CallerIdRule | undefined;
}

/** Changes its own copy of the caller's Setup, on the way to the callee. */
export type SetupRewriter = (setup: Setup, attempt: Attempt, context: SignallingContext) => void;

export const SETUP_REWRITERS: readonly SetupRewriter[] = [
  removeExtras,
  rewriteHop,
  rewriteDestination,
  rewriteSourceTowardsParent,
  rewriteCallerId,
];
