import type { Config } from '../../config/config.js';
import type { DisengageRequest } from '../../protocol/generated/h225.js';
import { callIdOf } from '../../protocol/h225.js';
import { Cause, causeIn } from '../../protocol/q931-elements.js';
import type { Party } from '../../zone/call.js';
import type { Registration } from '../../zone/registration.js';
import { releaseCauses } from '../../zone/release-causes.js';
import type { Zone } from '../../zone/zone.js';
import { admissionKey, ownRegistration, type RasHandler } from '../exchange.js';
import { takeQualityReport } from '../features/quality.js';
import { registeredSender } from '../guard.js';
import { disengageSettings } from '../settings.js';

/** Many endpoints get `answered` wrong, so it only decides for one that is at both ends of the call. */
export function partyIn(
  { calls }: Zone,
  registration: Registration,
  callId: string,
  answered: boolean | undefined,
): Party | undefined {
  return (
    calls.partyOf(registration, callId, answered ? 'callee' : 'caller') ??
    calls.partyOf(registration, callId, answered ? 'caller' : 'callee')
  );
}

function causeOf({ terminationCause: given }: DisengageRequest, config: Config): number {
  if (given?.kind === 'releaseCompleteReason') return config.get(releaseCauses).of(given.value.kind);
  return (given?.kind === 'releaseCompleteCauseIE' ? causeIn(given.value) : undefined) ?? Cause.normalClearing;
}

export const disengageHandler: RasHandler<'disengageRequest'> = {
  handle(drq, exchange, context) {
    const { requestSeqNum } = drq;
    const { zone, config, pendingAdmissions } = context;
    const registration = ownRegistration(drq.endpointIdentifier, exchange, context);
    if (typeof registration === 'string') {
      const kind = registration === 'unknown' ? 'notRegistered' : 'securityDenial';
      return { kind: 'disengageReject', value: { requestSeqNum, rejectReason: { kind } } };
    }
    const callId = callIdOf(drq);
    const party = partyIn(zone, registration, callId, drq.answeredCall);
    if (drq.genericData) takeQualityReport(drq, registration, drq.conferenceID, context);
    const wasPending = pendingAdmissions.size > 0 && pendingAdmissions.delete(admissionKey(registration, callId));
    zone.reportCapacity(registration, drq.capacity, party);
    const isElsewhere = !party && zone.cluster?.disengage(callId, registration, causeOf(drq, config.current));
    if (party) {
      const { call, side } = party;
      const { removeCall, sendRelease } = config.get(disengageSettings);
      party.admission = 'disengaged';
      // Without a signalling connection, no ReleaseComplete will come. With one, its cause decides on a failover.
      if (!call.onEnd || (removeCall && !(side === 'callee' && call.failover?.isPossible()))) {
        zone.calls.end(call, {
          by: side,
          cause: causeOf(drq, config.current),
          why: `the ${side} disengaged`,
          release: sendRelease,
        });
      }
    } else if (
      !wasPending &&
      !isElsewhere &&
      [...zone.calls.withId(callId)].some(
        (call) => !call.formerCallees.includes(registration) && call.identity.callId === callId,
      )
    ) {
      exchange.why = 'it is not in that call';
      return { kind: 'disengageReject', value: { requestSeqNum, rejectReason: { kind: 'requestToDropOther' } } };
    }
    return { kind: 'disengageConfirm', value: { requestSeqNum } };
  },
  guard: {
    event: 'DRQ',
    senderOf: (drq, exchange, context) => registeredSender(drq.endpointIdentifier, exchange, context),
    deny: ({ requestSeqNum }) => ({
      kind: 'disengageReject',
      value: { requestSeqNum, rejectReason: { kind: 'securityDenial' } },
    }),
  },
  keepsReply: () => true,
};
