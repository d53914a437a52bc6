import { oneField } from '../base/text.js';
import type { TimestampFormat } from '../base/timestamp.js';
import { formatAddress } from '../protocol/address.js';
import { formatAliases } from '../protocol/alias.js';
import { formatGuid } from '../protocol/h225.js';
import type { CallRecord, PartyRecord } from './record.js';

/** GnuGk's mark for a field that it does not know. */
export const UNKNOWN = ' ';

export const partyFields = ({ address, endpointId }: PartyRecord): string =>
  `${address ? formatAddress(address) : UNKNOWN}|${endpointId === undefined ? UNKNOWN : oneField(endpointId)}`;

/** GnuGk's standard record of a call that has ended, for the status port and for FileAcct. */
export function cdrLine(call: CallRecord, timestamp: TimestampFormat, gatekeeperName: string): string {
  const times = [call.connectTime, call.disconnectTime].map((time) =>
    time === undefined ? 'unconnected' : timestamp(time),
  );
  const fields = [
    ...[call.number, formatGuid(call.callId, ' '), call.duration, ...times],
    ...[partyFields(call.caller), partyFields(call.callee)],
    ...[call.destination, formatAliases(call.sourceAliases), oneField(gatekeeperName)],
  ];
  return `CDR|${fields.join('|')};`;
}
