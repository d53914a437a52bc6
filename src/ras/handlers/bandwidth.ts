import { whenReady } from '../../base/eventually.js';
import type { BandRejectReason, BandwidthRequest } from '../../protocol/generated/h225.js';
import { callIdOf, type NumberedRas, type PlainKind } from '../../protocol/h225.js';
import { Phase } from '../../zone/call.js';
import { usageOf } from '../../zone/cluster.js';
import { ownRegistration, type RasHandler } from '../exchange.js';
import { registeredSender } from '../guard.js';
import { partyIn } from './disengage.js';

function reject(
  { requestSeqNum }: BandwidthRequest,
  kind: PlainKind<BandRejectReason>,
  allowedBandWidth = 0,
): NumberedRas {
  return { kind: 'bandwidthReject', value: { requestSeqNum, rejectReason: { kind }, allowedBandWidth } };
}

export const bandwidthHandler: RasHandler<'bandwidthRequest'> = {
  handle(brq, exchange, context) {
    const { requestSeqNum, bandWidth } = brq;
    const { zone } = context;
    const registration = ownRegistration(brq.endpointIdentifier, exchange, context);
    if (typeof registration === 'string')
      return reject(brq, registration === 'unknown' ? 'notBound' : 'securityDenial');
    const call = partyIn(zone, registration, callIdOf(brq), brq.answeredCall)?.call;
    if (!call) {
      exchange.why = 'it has no such call';
      return reject(brq, 'invalidConferenceID');
    }
    const reserved =
      bandWidth > call.bandwidth
        ? zone.cluster?.reserve({ ...usageOf(call), bandwidth: bandWidth }, ['bandwidth'])
        : undefined;
    return whenReady(reserved, (shortage): NumberedRas => {
      if (shortage || call.phase === Phase.ended) {
        exchange.why = shortage?.why ?? 'the call has ended meanwhile';
        return reject(brq, shortage ? 'insufficientResources' : 'invalidConferenceID', call.bandwidth);
      }
      if (!zone.calls.setBandwidth(call, bandWidth)) {
        exchange.why = `${zone.calls.bandwidthAvailable} of TotalBandwidth is left`;
        return reject(brq, 'insufficientResources', call.bandwidth + zone.calls.bandwidthAvailable);
      }
      zone.reportCapacity(registration, brq.capacity);
      return { kind: 'bandwidthConfirm', value: { requestSeqNum, bandWidth } };
    });
  },
  guard: {
    event: 'BRQ',
    senderOf: (brq, exchange, context) => registeredSender(brq.endpointIdentifier, exchange, context),
    deny: (brq) => reject(brq, 'securityDenial'),
  },
  keepsReply: () => true,
};
