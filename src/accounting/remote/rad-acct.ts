import { AttributeList, avText, ciscoGuid, ServiceType, Type } from '../../backends/radius/attributes.js';
import { RadiusClient } from '../../backends/radius/client.js';
import { type RadiusOptions, radiusSection } from '../../backends/radius/settings.js';
import { cutToBytes } from '../../base/text.js';
import { defineSettings, setting } from '../../config/declare.js';
import type { TemplateValues } from '../../config/template.js';
import { text } from '../../config/values.js';
import { hostSettings } from '../../net/host.js';
import type { StreamFigures } from '../../zone/call-media.js';
import { zoneSettings } from '../../zone/settings.js';
import type { AcctModule } from '../module.js';
import type { AcctEvent, AcctRecord, CallRecord } from '../record.js';
import { type AcctVariable, ownTimestampFormat, timestampSettings, valuesOf } from '../variables.js';

const NAME = 'RadAcct';
const radius = radiusSection(NAME, 'acct');
const settings = defineSettings(NAME, {
  format: ownTimestampFormat,
  user: setting('FixedUsername', text(128), '', "The User-Name of every record, instead of the caller's."),
});

/** Acct-Status-Type. */
const STATUS: Partial<Record<AcctEvent, number>> = { start: 1, stop: 2, update: 3, on: 7, off: 8 };

/** Acct-Terminate-Cause (RFC 2866, 5.10). */
const NAS_REBOOT = 11;

function addCall(list: AttributeList, event: AcctEvent, call: CallRecord, options: RadiusOptions): void {
  list
    .integer(Type.serviceType, ServiceType.login)
    .text(Type.acctSessionId, call.sessionId)
    .framedAddress(call.caller.address?.ip)
    .text(Type.callingStationId, call.callingNumber)
    .text(Type.calledStationId, options.useDialledNumber ? call.dialledNumber : call.calledNumber);
  for (const value of call.radiusClass ?? []) list.bytes(Type.class, value);
  if (event !== 'start') list.integer(Type.acctSessionTime, call.duration);
  if (call.isInterrupted) list.integer(Type.acctTerminateCause, NAS_REBOOT);
}

/** Only the cause and the time are in the manual; billing servers have had the rest from GnuGk too. */
function addEnding(list: AttributeList, call: CallRecord, value: TemplateValues<AcctVariable>): void {
  list
    .cisco('h323-disconnect-time', value('disconnect-time'))
    .cisco('h323-disconnect-cause', call.cause.toString(16).toUpperCase().padStart(2, '0'))
    .cisco('release-source', value('r'))
    .cisco('preferred-codec', call.media?.codec)
    .cisco('rewritten-e164-num', call.calledNumber)
    .avPair('h323pddtime', value('p'))
    .avPair('h323ringtime', value('ring-time'))
    .avPair('h323routeattempts', call.attempts)
    .avPair('h323_rtp_proxy', Number(call.media?.proxied ?? false))
    .avPair('RTP_source_IP', call.media?.ips.caller)
    .avPair('RTP_destination_IP', call.media?.ips.callee);
  if (!call.media?.streams) return;
  addStream(list, 'RTCP_source', call.media.streams.caller);
  addStream(list, 'RTCP_destination', call.media.streams.callee);
}

/** Fourteen descriptions of full length would not fit the packet. */
const MAX_DESCRIPTION_BYTES = 64;

function addStream(list: AttributeList, name: string, { packets, lost, jitter, descriptions }: StreamFigures): void {
  list
    .avPair(`${name}_packet_count`, packets)
    .avPair(`${name}_packet_lost`, lost)
    .avPair(`${name}_jitter`, jitter.join('|'));
  for (const [item, text] of Object.entries(descriptions))
    list.avPair(`${name}_sdes_${item}`, cutToBytes(avText(text), MAX_DESCRIPTION_BYTES).toString());
}

function addCisco(
  list: AttributeList,
  { event, gatekeeperName }: AcctRecord,
  call: CallRecord,
  value: TemplateValues<AcctVariable>,
): void {
  list
    .cisco('h323-conf-id', ciscoGuid(call.conferenceId))
    .cisco('h323-gw-id', gatekeeperName)
    .cisco('h323-call-origin', 'proxy')
    .cisco('h323-call-type', 'VoIP')
    .cisco('h323-setup-time', value('setup-time'));
  if (event !== 'start') list.cisco('h323-connect-time', value('connect-time'));
  if (event === 'stop') addEnding(list, call, value);
  list
    .cisco('h323-remote-address', call.callee.address?.ip)
    .avPair('h323-ivr-out', `h323-call-id:${ciscoGuid(call.callId)}`)
    .avPair('h323-ivr-out', call.calledNumber && `rewritten-e164-num:${avText(call.calledNumber)}`);
}

export const radAcct: AcctModule = {
  name: NAME,
  events: ['start', 'update', 'stop', 'on', 'off'],
  config: [radius, settings],
  require: radius.require,
  refusesBySilence: true,
  create(context) {
    const { config, clock } = context;
    const options = config.get(radius);
    const { user, format = config.get(timestampSettings).format } = config.get(settings);
    const client = new RadiusClient(
      options,
      { name: config.get(zoneSettings).name, home: config.get(hostSettings).home },
      context,
    );
    return {
      async log(record) {
        const { event, call } = record;
        const status = STATUS[event];
        if (status === undefined) return 'next';
        // A text that is too long is cut: the call has been made, and must be billed.
        const list = new AttributeList().integer(Type.acctStatusType, status);
        if (call) {
          list.text(Type.userName, user || call.userName);
          addCall(list, event, call, options);
          if (options.appendCisco) addCisco(list, record, call, valuesOf(record, format));
          // A record may have waited behind its call's earlier ones, or for a server to come back.
          list.integer(Type.acctDelayTime, Math.max(Math.floor((clock.wallTime() - record.time) / 1000), 0));
        }
        await client.ask({ code: 'Accounting-Request', attributes: list.items });
        return 'ok';
      },
      describe: () => client.describe(),
      close: () => client.close(),
    };
  },
};
