import type { BandRejectReason } from '../../protocol/generated/h225.js';
import { callIdOf, type NumberedRas, type PlainKind } from '../../protocol/h225.js';
import { ownRegistration, type RasHandler } from '../exchange.js';
import { registeredSender } from '../guard.js';
import { partyIn } from './disengage.js';

export const bandwidthHandler: RasHandler<'bandwidthRequest'> = {
  handle(brq, exchange, context) {
    const { requestSeqNum, bandWidth } = brq;
    const { zone } = context;
    const reject = (kind: PlainKind<BandRejectReason>, allowedBandWidth = 0): NumberedRas => ({
      kind: 'bandwidthReject',
      value: { requestSeqNum, rejectReason: { kind }, allowedBandWidth },
    });
    const registration = ownRegistration(brq.endpointIdentifier, exchange, context);
    if (typeof registration === 'string') return reject(registration === 'unknown' ? 'notBound' : 'securityDenial');
    const call = partyIn(zone, registration, callIdOf(brq), brq.answeredCall)?.call;
    if (!call) {
      exchange.why = 'it has no such call';
      return reject('invalidConferenceID');
    }
    if (!zone.calls.setBandwidth(call, bandWidth)) {
      exchange.why = `${zone.calls.bandwidthAvailable} of TotalBandwidth is left`;
      return reject('insufficientResources', call.bandwidth + zone.calls.bandwidthAvailable);
    }
    zone.reportCapacity(registration, brq.capacity);
    return { kind: 'bandwidthConfirm', value: { requestSeqNum, bandWidth } };
  },
  guard: {
    event: 'BRQ',
    senderOf: (brq, exchange, context) => registeredSender(brq.endpointIdentifier, exchange, context),
    deny: ({ requestSeqNum }) => ({
      kind: 'bandwidthReject',
      value: { requestSeqNum, rejectReason: { kind: 'securityDenial' }, allowedBandWidth: 0 },
    }),
  },
  keepsReply: () => true,
};
