import { type Call, type Party, Phase } from '../zone/call.js';
import { formatDestination } from '../zone/route.js';
import { billedNumberOf, numberOf, payerOf } from '../zone/station-ids.js';
import type { CallRecord, PartyRecord } from './record.js';

export function partyRecord({ address, registration, side, call }: Party): PartyRecord {
  return { address, endpointId: registration?.id ?? (side === 'callee' ? call.route?.remoteId : undefined) };
}

/** `now` is monotonic. */
export function callRecordOf(call: Call, sessionId: string, now: number): CallRecord {
  const { identity, caller, sourceAliases } = call;
  const wallTime = (time: number | undefined) => (time === undefined ? undefined : call.wallTimeOf(time));
  return {
    number: call.number,
    sessionId,
    callId: identity.callId,
    conferenceId: identity.conferenceId,
    linkedId: call.linkedId,
    userName: payerOf(call),
    caller: partyRecord(caller),
    callee: partyRecord(call.callee),
    sourceAliases,
    destination: formatDestination(call.destination),
    callingNumber: billedNumberOf(call),
    calledNumber: numberOf(call.destination),
    dialledNumber: numberOf(call.dialled),
    // A direct call's Setup does not pass through us.
    setupTime: wallTime(call.routed ? call.setupAt : call.startedAt),
    alertingTime: wallTime(call.alertingAt),
    connectTime: wallTime(call.connectedAt),
    disconnectTime: wallTime(call.endedAt),
    duration: call.duration(now),
    cause: call.ending?.cause ?? 0,
    translatedCause: call.ending?.translatedCause ?? call.ending?.cause ?? 0,
    isLast: call.phase === Phase.ended,
    isInterrupted: call.ending?.isInterrupted === true,
    endedBy: call.ending?.by,
    attempts: call.attempts,
    bandwidth: call.bandwidth,
    media: call.media && { ...call.media, ips: { ...call.media.ips } },
    clientAuthId: call.grant?.clientAuthId,
    radiusClass: call.grant?.radiusClass,
  };
}
