import type { CallerIdRule } from '../../routing/rewriting/caller-id-rules.js';
import type { Call } from '../../zone/call.js';
import type { Registration } from '../../zone/registration.js';
import type { Route } from '../../zone/route.js';
import type { SignallingContext } from '../context.js';
import type { LegPeer } from '../peer.js';
import type { Setup } from '../setup.js';
import { rewriteDestination, rewriteHop, rewriteSourceTowardsParent } from './addressing.js';
import { rewriteCallerId } from './caller-id.js';
import { screenCaller, setNumberFormats, showForwarder } from './screening.js';
import { removeExtras } from './size.js';

/** Where a Setup is going. */
export interface Dialling {
  readonly call: Call;
  readonly route: Route;
  readonly callerIp: string;
  readonly callee: LegPeer;
  /** The endpoint that has forwarded the call here. */
  readonly forwarder: Registration | undefined;
  /** The [RewriteCLI] rule that was applied when the Setup arrived. */
  readonly inboundRule: CallerIdRule | undefined;
}

/** Changes its own copy of the caller's Setup, on the way to the callee. */
export type SetupRewriter = (setup: Setup, dialling: Dialling, context: SignallingContext) => void;

export const SETUP_REWRITERS: readonly SetupRewriter[] = [
  removeExtras,
  rewriteHop,
  rewriteDestination,
  showForwarder,
  rewriteSourceTowardsParent,
  rewriteCallerId,
  screenCaller,
  setNumberFormats,
];
