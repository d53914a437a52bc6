import { oneField } from '../base/text.js';
import type { TimestampFormat } from '../base/timestamp.js';
import { defineSettings, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { fillTemplate, type Template, type TemplateValue, type TemplateValues, template } from '../config/template.js';
import { optional, timestamp } from '../config/values.js';
import { aliasText, formatAliases } from '../protocol/alias.js';
import { formatGuid } from '../protocol/h225.js';
import type { AcctRecord, CallRecord } from './record.js';

export const timestampSettings = defineSettings(MAIN, {
  format: setting('TimestampFormat', timestamp, 'Cisco', 'The form of times in accounting records.'),
});

export const ownTimestampFormat = setting(
  'TimestampFormat',
  optional(timestamp),
  '',
  'The form of times; if unset, as in [Gatekeeper::Main].',
);

const secondsBetween = (from: number | undefined, to: number | undefined): number =>
  from === undefined || to === undefined ? 0 : Math.max(Math.floor(to / 1000) - Math.floor(from / 1000), 0);

type Variable = (record: AcctRecord, format: TimestampFormat) => TemplateValue;

const ofCall =
  (read: (call: CallRecord, now: number) => TemplateValue): Variable =>
  ({ call, time }) =>
    call && read(call, time);

const callTime =
  (field: 'setupTime' | 'alertingTime' | 'connectTime' | 'disconnectTime'): Variable =>
  ({ call }, format) =>
    call?.[field] === undefined ? undefined : format(call[field]);

const RELEASE_SOURCES = { gatekeeper: 0, caller: 1, callee: 2 };

/** A number that a call lacks is 0, a text is empty, and only a time is undefined. */
const VARIABLES = {
  g: ({ gatekeeperName }) => gatekeeperName,
  gkip: ({ gatekeeperIp }) => gatekeeperIp,
  'event-time': ({ time }, format) => format(time),
  n: ofCall((call) => call.number),
  d: ofCall((call) => call.duration),
  t: ofCall((call, now) => Math.max(secondsBetween(call.setupTime, call.disconnectTime ?? now), call.duration)),
  c: ofCall((call) => call.cause),
  'cause-translated': ofCall((call) => call.translatedCause),
  r: ofCall((call) => (call.endedBy ? RELEASE_SOURCES[call.endedBy] : -1)),
  p: ofCall((call) => secondsBetween(call.setupTime, call.alertingTime ?? call.connectTime ?? call.disconnectTime)),
  s: ofCall((call) => call.sessionId),
  u: ofCall((call) => call.userName),
  CallId: ofCall((call) => formatGuid(call.callId, ' ')),
  ConfId: ofCall((call) => formatGuid(call.conferenceId, ' ')),
  CallLink: ofCall((call) => formatGuid(call.linkedId ?? '', ' ')),
  'setup-time': callTime('setupTime'),
  'alerting-time': callTime('alertingTime'),
  'connect-time': callTime('connectTime'),
  'disconnect-time': callTime('disconnectTime'),
  'ring-time': ofCall((call) => secondsBetween(call.alertingTime, call.connectTime ?? call.disconnectTime)),
  'caller-ip': ofCall((call) => call.caller.address?.ip ?? ''),
  'caller-port': ofCall((call) => call.caller.address?.port ?? 0),
  'callee-ip': ofCall((call) => call.callee.address?.ip ?? ''),
  'callee-port': ofCall((call) => call.callee.address?.port ?? 0),
  'src-info': ofCall((call) => formatAliases(call.sourceAliases)),
  'dest-info': ofCall((call) => call.destination),
  'Calling-Station-Id': ofCall((call) => call.callingNumber),
  'Called-Station-Id': ofCall((call) => call.calledNumber),
  'Dialed-Number': ofCall((call) => call.dialledNumber),
  'caller-epid': ofCall((call) => call.caller.endpointId ?? ''),
  'callee-epid': ofCall((call) => call.callee.endpointId ?? ''),
  'call-attempts': ofCall((call) => call.attempts),
  'last-cdr': ({ event, call }) => Number(event === 'stop' && call?.isLast),
  interrupted: ofCall((call) => Number(call.isInterrupted)),
  'media-oip': ofCall((call) => call.media?.ips.caller ?? ''),
  codec: ofCall((call) => call.media?.codec ?? ''),
  bandwidth: ofCall((call) => call.bandwidth),
  'client-auth-id': ofCall((call) => call.clientAuthId ?? 0),
  'endpoint-ip': ({ endpoint }) => endpoint?.address.ip,
  'endpoint-port': ({ endpoint }) => endpoint?.address.port,
  epid: ({ endpoint }) => endpoint?.id,
  aliases: ({ endpoint }) => endpoint?.aliases.map(aliasText).join(','),
} satisfies Record<string, Variable>;

export type AcctVariable = keyof typeof VARIABLES;
export const ACCT_VARIABLES = Object.keys(VARIABLES) as AcctVariable[];
export const acctTemplate = template(ACCT_VARIABLES);

/** Raw: a peer's text is not escaped. */
export function valuesOf(record: AcctRecord, format: TimestampFormat): TemplateValues<AcctVariable> {
  return (name) => VARIABLES[name](record, format);
}

/** These two are lists in which each alias is escaped already. */
const isList = (name: AcctVariable): boolean => name === 'src-info' || name === 'dest-info';

/** A record as one line of text, to which a peer can add no line and no field. */
export function recordLine(parts: Template<AcctVariable>, record: AcctRecord, format: TimestampFormat): string {
  return fillTemplate(parts, valuesOf(record, format), (text, name) =>
    isList(name) || name.endsWith('-time') ? text : oneField(text),
  );
}
