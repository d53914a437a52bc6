import { type Eventually, mapInOrder, whenReady } from '../base/eventually.js';
import { removeProofs } from '../protocol/h235/proofs.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import type { CallerIdRule } from '../routing/rewriting/caller-id-rules.js';
import type { Call, Side } from '../zone/call.js';
import type { Registration } from '../zone/registration.js';
import type { Route } from '../zone/route.js';
import { Bridge } from './bridge.js';
import type { CallerProgress } from './caller-progress.js';
import { connectorFor } from './connectors.js';
import type { SignallingContext } from './context.js';
import { Leg, type LegEvents } from './leg.js';
import type { Link } from './link.js';
import { planMedia } from './media-plan.js';
import { calleeAddress, describeCallee } from './peer.js';
import { removeHopFields } from './relayed-message.js';
import { SETUP_REWRITERS } from './rewriters/index.js';
import { rereadSetup } from './setup.js';
import { Splice } from './transfer/splice.js';

/** What stays the same for each callee of one call. */
export interface Origin {
  /** As it arrived, but for the inbound rules: each callee gets its own copy of this. */
  readonly setupBytes: Buffer;
  readonly inboundRule: CallerIdRule | undefined;
  readonly progress: CallerProgress;
  readonly isTransfer: boolean;
  readonly events: LegEvents;
  relayFailed(why: string): void;
}

export interface Target {
  readonly call: Call;
  readonly route: Route;
  readonly caller: Leg;
  /** The Setup has proved a password that was meant for us, and which the callee could use. */
  readonly hasProofs: boolean;
  readonly forwarder: Registration | undefined;
}

/** One try to reach a callee. */
export interface Attempt {
  readonly legs: Record<Side, Leg>;
  readonly link: Link;
  /** Throws a RelayError. */
  start(): Eventually<void>;
}

export function prepareAttempt(
  origin: Origin,
  { call, route, caller, hasProofs, forwarder }: Target,
  context: SignallingContext,
): Attempt | Refusal {
  const { host, neighbors } = context;
  const setup = rereadSetup(origin.setupBytes);
  if (hasProofs) removeProofs(setup.body);
  if (setup.body.hopCount === 1) return refusal('loop', 'the Setup has no hops left');
  const address = calleeAddress(route, context);
  const preferred = route.localIp ?? (route.registration?.contact ?? neighbors.named(route.neighbor)?.pinhole)?.localIp;
  const localIp = host.socketFor(address.ip, preferred)?.local.ip;
  if (localIp === undefined) return refusal('unreachable', `no address of ours reaches ${address.ip}`);

  const peer = describeCallee(route, address.ip, localIp, context);
  const legs = {
    caller,
    callee: new Leg(address, peer, { ...call.identity, fromCallee: false }, origin.events, context),
  };
  const plan = planMedia(call, legs, setup, context, origin.relayFailed);
  origin.progress.adapt(setup);
  const details = { call, route, callee: peer, callerIp: caller.remote.ip, inboundRule: origin.inboundRule, forwarder };
  for (const rewrite of SETUP_REWRITERS) rewrite(setup, details, context);
  const bridge = new Bridge(call, legs, plan, origin.progress, context);
  const link = origin.isTransfer ? new Splice(bridge, legs, plan) : bridge;
  const replay = () =>
    mapInOrder(origin.progress.said(), ([message, bytes]) =>
      link.relay('caller', message, removeHopFields(message) ? undefined : bytes),
    );
  return {
    legs,
    link,
    // A call that cannot have its ports disturbs nobody.
    start: () =>
      whenReady(whenReady(link.relay('caller', setup, undefined), replay), () => {
        if (legs.callee.isOpen) legs.callee.connect(connectorFor(route, peer, call.identity.callId, context));
      }),
  };
}
