import type { CallFacts } from '../../auth/request.js';
import { type Eventually, whenReady } from '../../base/eventually.js';
import { fromTransport } from '../../protocol/address.js';
import type { AdmissionRequest } from '../../protocol/generated/h225.js';
import { identityOf, type NumberedRas } from '../../protocol/h225.js';
import { refusalFor } from '../../routing/shared-limits.js';
import type { Call } from '../../zone/call.js';
import { usageOf } from '../../zone/cluster.js';
import { whyFull } from '../../zone/occupancy.js';
import type { Destination } from '../../zone/route.js';
import { callingNumberOf, numberOf } from '../../zone/station-ids.js';
import { admissionKey } from '../exchange.js';
import { admissionSettings } from '../settings.js';
import type { AdmissionExchange } from './admission.js';

/** For an ARQ that answers a call. In a cluster, what it adds is reserved first. */
export function answerCall(admission: AdmissionExchange): Eventually<NumberedRas> {
  const { arq, registration } = admission;
  const { zone, pendingAdmissions } = admission.context;
  const { callId } = admission.identity;
  const { cluster } = zone;
  if (!cluster) return answer(admission, arq.bandWidth);
  const call = zone.calls.partyOf(registration, callId, 'callee')?.call;
  const granted = call?.bandwidth ?? cluster.bandwidthOfCall(callId, registration);
  if (granted !== undefined && arq.bandWidth <= granted) return answer(admission, arq.bandWidth);
  const usage = call
    ? usageOf(call)
    : { callId, caller: undefined, callee: registration, aliases: admission.dialled.aliases };
  const reserved = cluster.reserve(
    { ...usage, bandwidth: arq.bandWidth },
    call ? ['bandwidth'] : ['bandwidth', 'callee'],
  );
  const key = admissionKey(registration, callId);
  pendingAdmissions.add(key);
  return whenReady(reserved, (shortage) => {
    if (!pendingAdmissions.delete(key) && !zone.calls.partyOf(registration, callId, 'callee'))
      return admission.reject('requestDenied', 'it has disengaged meanwhile');
    if (!zone.registrations.has(registration)) return admission.reject('callerNotRegistered', 'it left meanwhile');
    if (!shortage || granted) return answer(admission, shortage && granted ? granted : arq.bandWidth);
    const isKnownNow = granted === undefined && cluster.bandwidthOfCall(callId, registration) !== undefined;
    return isKnownNow ? answerCall(admission) : admission.reject(refusalFor(shortage).arj, shortage.why);
  });
}

function answer(admission: AdmissionExchange, bandwidth: number): NumberedRas {
  const { arq, registration } = admission;
  const { zone, config, alternates } = admission.context;
  const party = zone.calls.partyOf(registration, admission.identity.callId, 'callee');
  if (party) {
    const { call } = party;
    // The callee may ask for more than the caller did, or the caller may have sent no ARQ.
    const fits = bandwidth <= call.bandwidth || zone.calls.setBandwidth(call, bandwidth);
    return fits || call.bandwidth > 0 ? admission.confirm(party) : admission.outOfBandwidth();
  }
  const callerAddress = fromTransport(arq.srcCallSignalAddress);
  const signalling = admission.ourSignalAddress;
  const viaAlternate = callerAddress !== undefined && alternates.sharesZone(callerAddress.ip);
  if (signalling && config.get(admissionSettings).routeToGatekeeper && !viaAlternate) {
    return admission.reject('routeCallToGatekeeper', 'the call did not come through us', signalling);
  }
  const full = whyFull(registration, admission.dialled.aliases) ?? admission.context.limits.whyNoCall(zone.calls.size);
  const refused =
    admission.refuseNewCall() ?? (full === undefined ? undefined : admission.reject('resourceUnavailable', full));
  if (refused) return refused;
  const route = {
    policy: 'internal',
    address: registration.signalAddress,
    aliases: admission.dialled.aliases,
    registration,
  };
  const details = {
    routed: false,
    callerRegistration: undefined,
    callerAddress,
    destination: admission.dialled,
    route,
  };
  return admission.confirm(admission.open(details, bandwidth).callee);
}

/** The call as authentication sees it. */
export function answeredCall(arq: AdmissionRequest, asked: Destination, call: Call | undefined): CallFacts {
  const destination = call?.destination ?? asked;
  return {
    identity: identityOf(arq, arq.callReferenceValue),
    sourceAliases: arq.srcInfo,
    destinationAliases: destination.aliases,
    callingNumber:
      call?.callingNumber ||
      callingNumberOf(arq.srcInfo, call?.caller.registration, fromTransport(arq.srcCallSignalAddress)),
    calledNumber: numberOf(destination),
    dialledNumber: numberOf(call?.dialled ?? asked),
    bandwidth: arq.bandWidth,
    answering: true,
  };
}
