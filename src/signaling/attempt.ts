import { type Eventually, mapInOrder, whenReady } from '../base/eventually.js';
import { removeProofs } from '../protocol/h235/proofs.js';
import { Cause } from '../protocol/q931-elements.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import type { CallerIdRule } from '../routing/rewriting/caller-id-rules.js';
import { refusalFor } from '../routing/shared-limits.js';
import { type Call, Phase, type Side } from '../zone/call.js';
import { type LimitKind, usageOf } from '../zone/cluster.js';
import type { Registration } from '../zone/registration.js';
import type { Route } from '../zone/route.js';
import { Bridge } from './bridge.js';
import type { CallerProgress } from './caller-progress.js';
import { connectorFor, dial } from './connectors.js';
import type { SignallingContext } from './context.js';
import { Leg, type LegEvents } from './leg.js';
import type { Link } from './link.js';
import { planMedia } from './media-plan.js';
import { calleeAddress, describeCallee } from './peer.js';
import { removeHopFields } from './relayed-message.js';
import { rewriteHop } from './rewriters/addressing.js';
import { SETUP_REWRITERS } from './rewriters/index.js';
import { rereadSetup } from './setup.js';
import { Splice } from './transfer/splice.js';
import { addTicket, hopFor, removeTicket } from './transit.js';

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
  /** The Setup proves a password to us, which the callee must not be able to replay. */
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

/** With a `cause` it ends the call. Without, it concerns only this callee. */
type Obstacle = Refusal & { readonly cause?: number };

/** No call goes out unless a cluster's limits allow it, and its start is on record. */
export function clearAttempt(
  call: Call,
  route: Route,
  { zone, accounting }: SignallingContext,
): Eventually<Obstacle | undefined> {
  const volume = call.grant?.volume;
  const unchecked: LimitKind[] = [];
  if (!route.isReserved) unchecked.push('callee');
  if (volume && !volume.isReserved) unchecked.push('volume');
  const reserved = call.isMirror ? undefined : zone.cluster?.reserve(usageOf(call), unchecked);
  return whenReady(reserved, (shortage): Eventually<Obstacle | undefined> => {
    if (shortage)
      return { ...refusalFor(shortage), ...(shortage.kind === 'volume' && { cause: Cause.noCircuitAvailable }) };
    if (volume) volume.isReserved = true;
    if (call.phase === Phase.ended) return undefined;
    return whenReady(accounting.start(call), (isRecorded) =>
      isRecorded
        ? undefined
        : { ...refusal('full', 'accounting could not record its start'), cause: Cause.temporaryFailure },
    );
  });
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
  const hop = hopFor(route, context);
  if (hop && 'kind' in hop) return hop;
  const address = hop?.address ?? calleeAddress(route, context);
  const preferred = route.localIp ?? (route.registration?.contact ?? neighbors.named(route.neighbor)?.pinhole)?.localIp;
  const localIp = host.socketFor(address.ip, preferred)?.local.ip;
  if (localIp === undefined) return refusal('unreachable', `no address of ours reaches ${address.ip}`);

  const peer = describeCallee(hop ? { ...route, registration: undefined } : route, address.ip, localIp, context);
  const legs = {
    caller,
    callee: new Leg(address, peer, { fromCallee: false, ...call.identity }, origin.events, context),
  };
  const plan = planMedia(call, legs, setup, context, origin.relayFailed);
  origin.progress.adapt(setup);
  const details = { call, route, callee: peer, callerIp: caller.remote.ip, inboundRule: origin.inboundRule, forwarder };
  for (const rewrite of call.isMirror ? [removeTicket, rewriteHop] : SETUP_REWRITERS) rewrite(setup, details, context);
  if (hop) addTicket(setup, hop);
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
        if (!legs.callee.isOpen) return;
        legs.callee.connect(
          hop ? dial(address, localIp, hop.usesTls, context) : connectorFor(route, peer, call.identity.callId, context),
        );
      }),
  };
}
