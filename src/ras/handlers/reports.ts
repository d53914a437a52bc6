import { callIdOf, PROTOCOL_IDENTIFIER } from '../../protocol/h225.js';
import { ReportedCapacity } from '../../zone/reported-capacity.js';
import { ownRegistration, type RasHandler } from '../exchange.js';
import { takeQualityReport } from '../features/quality.js';

export const infoResponseHandler: RasHandler<'infoRequestResponse'> = {
  handle(irr, exchange, context) {
    const { requestSeqNum, needResponse } = irr;
    const { zone, leases, clock } = context;
    if (context.requests.takeReport(irr, exchange.from)) return undefined;
    const registration = ownRegistration(irr.endpointIdentifier, exchange, context);
    if (typeof registration === 'string') {
      const kind = registration === 'unknown' ? 'notRegistered' : 'securityDenial';
      return needResponse ? { kind: 'infoRequestNak', value: { requestSeqNum, nakReason: { kind } } } : undefined;
    }
    leases.renew(registration, registration.timeToLive);
    zone.reportCapacity(registration, irr.capacity);
    if (irr.genericData) takeQualityReport(irr, registration, undefined, context);
    for (const reported of irr.perCallInfo ?? []) {
      for (const { caller, callee } of zone.calls.withId(callIdOf(reported))) {
        for (const party of [caller, callee]) if (party.registration === registration) party.reportedAt = clock.now();
      }
    }
    exchange.quiet = !needResponse;
    // H323Plus repeats an unsolicited IRR until it is acknowledged, though it does not ask for that.
    return needResponse || irr.unsolicited ? { kind: 'infoRequestAck', value: { requestSeqNum } } : undefined;
  },
  // A quality report must be stored once.
  keepsReply: (irr) => irr.genericData !== undefined,
};

/** A gatekeeper has no calls of its own to report. A sender that authentication refuses is not even told that. */
export const infoRequestHandler: RasHandler<'infoRequest'> = {
  handle: ({ requestSeqNum }, { bytes }) => ({
    kind: 'unknownMessageResponse',
    value: { requestSeqNum, messageNotUnderstood: bytes },
  }),
  guard: {
    event: 'IRQ',
    senderOf: () => ({ registration: undefined, aliases: [], signalAddress: undefined }),
    deny: () => undefined,
  },
};

/** H.225.0 has no rejection for a RAI, so one from a stranger is confirmed too, and changes nothing. */
export const resourcesHandler: RasHandler<'resourcesAvailableIndicate'> = {
  handle(rai, exchange, context) {
    const registration = ownRegistration(rai.endpointIdentifier, exchange, context);
    if (typeof registration !== 'string') {
      registration.reportedCapacity ??= new ReportedCapacity();
      registration.reportedCapacity.almostOutOfResources = rai.almostOutOfResources;
      context.zone.reportCapacity(registration, rai.capacity);
      context.zone.registrations.noteChange(registration);
    }
    return {
      kind: 'resourcesAvailableConfirm',
      value: { requestSeqNum: rai.requestSeqNum, protocolIdentifier: PROTOCOL_IDENTIFIER },
    };
  },
  // A late duplicate must not undo the calls that we have counted since.
  keepsReply: () => true,
};
