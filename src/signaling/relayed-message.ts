import type { Config } from '../config/config.js';
import { fromTransport } from '../protocol/address.js';
import type { CallCapacity, TransportAddress } from '../protocol/generated/h225.js';
import { identityOf } from '../protocol/h225.js';
import { Cause, getCause } from '../protocol/q931-elements.js';
import { bodyOf, releaseComplete, type SignalMessage } from '../protocol/signal-message.js';
import { releaseCauses } from '../zone/release-causes.js';
import type { Destination } from '../zone/route.js';
import type { Leg } from './leg.js';
import { asSetup } from './setup.js';

/** The fields that several message bodies share. */
export interface CommonFields {
  h245Address?: TransportAddress | undefined;
  fastStart?: Buffer[] | undefined;
  parallelH245Control?: Buffer[] | undefined;
  fastConnectRefused?: true | undefined;
  displayName?: unknown[] | undefined;
  capacity?: CallCapacity | undefined;
  multipleCalls?: boolean | undefined;
  maintainConnection?: boolean | undefined;
  protocolIdentifier?: string;
}

export function commonFields(message: SignalMessage): CommonFields {
  const body = bodyOf(message);
  return !body || body.kind === 'empty' || body.kind === '$unknown' ? {} : body.value;
}

/** Takes out what an endpoint says to us alone: its capacity, and its offer to reuse the connection. True if it did. */
export function removeHopFields(message: SignalMessage): boolean {
  const fields = commonFields(message);
  if (!fields.capacity && !fields.multipleCalls && !fields.maintainConnection) return false;
  fields.capacity &&= undefined;
  fields.multipleCalls &&= false;
  fields.maintainConnection &&= false;
  return true;
}

/** The Q.931 cause, or else the one that stands for the H.225.0 reason. */
export function releaseCauseOf(message: SignalMessage, config: Config): number {
  const body = bodyOf(message);
  const reason = body?.kind === 'releaseComplete' ? body.value.reason : undefined;
  return getCause(message.q931) ?? (reason ? config.get(releaseCauses).of(reason.kind) : Cause.normalClearing);
}

/** Where a Facility message forwards the call to, if it does. */
export function forwardingTarget(message: SignalMessage): Destination | undefined {
  const body = bodyOf(message);
  if (body?.kind !== 'facility') return undefined;
  const { reason, alternativeAliasAddress = [], alternativeAddress } = body.value;
  const forwards =
    reason.kind === 'callForwarded' || reason.kind === 'routeCallToGatekeeper' || reason.kind === 'routeCallToMC';
  const address = fromTransport(alternativeAddress);
  return forwards && (address || alternativeAliasAddress.length > 0)
    ? { aliases: alternativeAliasAddress, address }
    : undefined;
}

/** After this, the caller is bound to this callee's media, and cannot be given another. */
export function negotiatesMedia(message: SignalMessage): boolean {
  const { fastStart, h245Address } = commonFields(message);
  return Boolean(fastStart?.length || h245Address || message.userInfo?.h323_uu_pdu.h245Control?.length);
}

/** We announce one call for each connection. A repeat of the call's own Setup is dropped. */
export function refuseSecondCall(leg: Leg, message: SignalMessage, config: Config): void {
  const { callReference } = message.q931;
  if (callReference === leg.reference.callReference) return;
  const setup = asSetup(message);
  const reference = { callReference, fromCallee: true, callId: setup && identityOf(setup.body, callReference).callId };
  leg.send(releaseComplete(reference, config.get(releaseCauses).of('newConnectionNeeded'), 'newConnectionNeeded'));
}

/** H.225.0's version is the last arc of its identifier. */
export function versionOf(message: SignalMessage): number | undefined {
  return Number(/\.(\d+)$/.exec(commonFields(message).protocolIdentifier ?? '')?.[1]) || undefined;
}
