import { callIdOf } from '../../protocol/h225.js';
import { AdmissionExchange, dialledIn } from '../admission/admission.js';
import { answerCall, answeredCall } from '../admission/answering.js';
import { placeCall } from '../admission/placing.js';
import { ownRegistration, type RasHandler } from '../exchange.js';
import { registeredSender } from '../guard.js';

export const admissionHandler: RasHandler<'admissionRequest'> = {
  handle(arq, exchange, context) {
    const registration = ownRegistration(arq.endpointIdentifier, exchange, context);
    if (typeof registration === 'string') {
      exchange.destination = dialledIn(arq);
      const kind = registration === 'unknown' ? 'callerNotRegistered' : 'securityDenial';
      return { kind: 'admissionReject', value: { requestSeqNum: arq.requestSeqNum, rejectReason: { kind } } };
    }
    const admission = new AdmissionExchange(arq, registration, exchange, context);
    return arq.answerCall ? answerCall(admission) : placeCall(admission);
  },
  // An ARQ that places a call is checked by the router, once its number is rewritten.
  guard: {
    event: 'ARQ',
    senderOf(arq, exchange, context) {
      const sender = arq.answerCall ? registeredSender(arq.endpointIdentifier, exchange, context) : undefined;
      if (!sender) return undefined;
      const asked = { aliases: arq.destinationInfo ?? sender.aliases, address: undefined };
      exchange.destination = asked;
      return {
        ...sender,
        call: answeredCall(
          arq,
          asked,
          sender.registration && context.zone.calls.partyOf(sender.registration, callIdOf(arq), 'callee')?.call,
        ),
      };
    },
    deny: ({ requestSeqNum }, _exchange, _context, kind) => ({
      kind: 'admissionReject',
      value: { requestSeqNum, rejectReason: { kind } },
    }),
  },
  keepsReply: () => true,
};
