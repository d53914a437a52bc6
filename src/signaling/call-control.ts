import { oneOf } from '../config/values.js';
import { toTransport } from '../protocol/address.js';
import { type CallIdentity, guidBytes } from '../protocol/h225.js';
import { type CallReference, facility, type SignalMessage, tunnelled } from '../protocol/signal-message.js';
import type { Refusal } from '../routing/refusal.js';
import { type Call, Phase, type Side } from '../zone/call.js';
import type { Destination } from '../zone/route.js';
import type { SignallingContext } from './context.js';
import type { RoutedCall } from './routed-call.js';
import { transferRequest } from './transfer/h450-transfer.js';

/** The first three ask the endpoint to make the new call itself. With the last we make it, and the endpoint need know nothing. */
export const transferMethod = oneOf('FacilityForward', 'FacilityRouteCallToMC', 'H.450.2', 'Reroute');
export type TransferMethod = ReturnType<typeof transferMethod.parse>;

type Calls = Pick<SignallingContext, 'routedCalls'>;

export function transferMessage(
  method: Exclude<TransferMethod, 'Reroute'>,
  reference: CallReference & Pick<CallIdentity, 'callId'>,
  conferenceId: string,
  destination: Destination,
): SignalMessage {
  if (method === 'H.450.2') return tunnelled(reference, { h4501SupplementaryService: [transferRequest(destination)] });
  const { aliases, address } = destination;
  return facility(reference, method === 'FacilityForward' ? 'callForwarded' : 'routeCallToMC', {
    conferenceID: guidBytes(conferenceId),
    alternativeAliasAddress: aliases.length > 0 ? [...aliases] : undefined,
    alternativeAddress: address && toTransport(address),
  });
}

/** Undefined in direct mode, and before the Setup. */
export function signallingOf(call: Call, { routedCalls }: Calls): RoutedCall | undefined {
  return routedCalls.find(call.identity.callId, (routed) => routed.call === call);
}

/** Gives `side` of a call another peer. Resolves to why that has failed, if we can tell. */
export async function transferCall(
  routed: RoutedCall,
  side: Side,
  destination: Destination,
  method: TransferMethod,
): Promise<Pick<Refusal, 'why'> | undefined> {
  const leg = routed.legs[side];
  if (method === 'Reroute')
    return routed.transfers.start(side, { destination, orderedBy: undefined, completesAt: Phase.connected });
  if (!leg?.isOpen) return { why: `it has no ${side} yet` };
  leg.isAskedToTransfer ||= method === 'H.450.2';
  leg.sendOwn(transferMessage(method, leg.reference, leg.reference.conferenceId, destination));
  return undefined;
}
