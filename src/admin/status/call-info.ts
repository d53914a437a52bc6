import { callRecordOf } from '../../accounting/call-record.js';
import { oneLine } from '../../base/text.js';
import { rfc822 } from '../../base/timestamp.js';
import { formatAddress } from '../../protocol/address.js';
import { formatGuid } from '../../protocol/h225.js';
import type { Call } from '../../zone/call.js';

/** PrintCallInfo: a "Name: value" for each thing that we know, under GnuGk's name where it has one. */
export function callInfoLines(call: Call, now: number): string[] {
  const record = callRecordOf(call, '', now);
  const { caller, callee, media, setupTime, connectTime, linkedId } = record;
  const fields = {
    CallID: formatGuid(record.callId, '-'),
    Status: connectTime === undefined ? 'Establishing' : 'Connected',
    MediaRouting: media?.proxied ? 'Proxy' : 'Direct',
    SetupTime: setupTime && rfc822(setupTime),
    ConnectTime: connectTime && rfc822(connectTime),
    Duration: `${record.duration} sec`,
    CallerIP: caller.address && formatAddress(caller.address),
    CalledIP: callee.address && formatAddress(callee.address),
    CallerAlias: record.callingNumber,
    CalledAlias: record.calledNumber,
    DialedNumber: record.dialledNumber,
    CallingPartyNumberIE: call.callingNumber,
    GrantedBandwidth: `${Math.floor(record.bandwidth / 10)} kbps`,
    AudioCodec: media?.codec,
    AudioMediaIPCaller: media?.ips.caller,
    AudioMediaIPCalled: media?.ips.callee,
    AudioPacketsLostCaller: media?.streams?.caller.lost,
    AudioPacketsLostCalled: media?.streams?.callee.lost,
    CallNumber: record.number,
    Signalling: call.routed ? 'Routed' : 'Direct',
    Policy: call.route?.policy,
    Attempts: record.attempts,
    CallLink: linkedId && formatGuid(linkedId, '-'),
  };
  return [
    ...Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : oneLine(`${name}: ${value}`))),
    ';',
  ];
}
