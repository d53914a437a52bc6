import { arch, release, type } from 'node:os';
import { partyRecord } from '../../accounting/call-record.js';
import { partyFields, UNKNOWN } from '../../accounting/cdr.js';
import { oneField } from '../../base/text.js';
import { padded, rfc822 } from '../../base/timestamp.js';
import { VERSION } from '../../base/version.js';
import type { Config } from '../../config/config.js';
import { formatAddress } from '../../protocol/address.js';
import { formatAliases } from '../../protocol/alias.js';
import { formatGuid, formatRoles } from '../../protocol/h225.js';
import type { Call, Party } from '../../zone/call.js';
import type { QueuedCall } from '../../zone/events.js';
import { prefixesOf } from '../../zone/gateway-prefixes.js';
import { formatPrefixRule } from '../../zone/prefix-rules.js';
import type { Registration } from '../../zone/registration.js';
import type { ReportedCapacity } from '../../zone/reported-capacity.js';
import { formatDestination } from '../../zone/route.js';

// Clients read these lines by position, so a field is only ever appended.

/** GnuGk shows a record's reference count here. We have none, and keep the field for the clients that parse it. */
const REFERENCES = '<1>';

export function uptimeLine(startedAt: number, runningMs: number): string {
  const seconds = Math.floor(runningMs / 1000);
  const time = [Math.floor(seconds / 3600) % 24, Math.floor(seconds / 60) % 60, seconds % 60].map((part) =>
    padded(part),
  );
  return `Startup: ${rfc822(startedAt)}   Running: ${Math.floor(seconds / 86_400)} days ${time.join(':')}`;
}

export function versionLines(uptime: string): string[] {
  const product = `Gatekeeper(nodegk) Version(${VERSION}) Ext(ipv6=1,dns=1) Build(Node ${process.versions.node})`;
  return ['Version:', `${product} Sys(${type()} ${arch()} ${release()})`, uptime, ';'];
}

export function endpointLine({
  signalAddress,
  aliases,
  roles,
  id,
}: Pick<Registration, 'signalAddress' | 'aliases' | 'roles' | 'id'>): string {
  return `RCF|${formatAddress(signalAddress)}|${formatAliases(aliases)}|${formatRoles(roles)}|${oneField(id)}`;
}

function capacityLine({ records, almostOutOfResources }: ReportedCapacity): string {
  const figures = records.map(
    ({ callType, group, current, maximum }) =>
      `${callType}${group && `[${oneField(group)}]`}=${current}/${maximum ?? '?'}`,
  );
  return `Available: ${[...figures, ...(almostOutOfResources ? ['almostOutOfResources'] : [])].join(',') || '<no figures>'}`;
}

export function* endpointLines(registration: Registration, verbose: boolean, config: Config): Generator<string> {
  yield endpointLine(registration);
  if (!verbose) return;
  const { updatedAt, permanent, activeCalls, connectedCalls, totalCalls, reportedCapacity, nat, privateAddress } =
    registration;
  const natIp = nat?.behindNat ? `${registration.signalAddress.ip} ` : '';
  yield `${rfc822(updatedAt)}${permanent ? ' (permanent)' : ''} C(${activeCalls}/${connectedCalls}/${totalCalls}) ${natIp}${REFERENCES}${nat?.method === 'h46018' ? ' (H.460.18)' : ''}`;
  if (privateAddress) yield `Private address: ${formatAddress(privateAddress)}`;
  if (registration.isGateway) {
    const rules = prefixesOf(registration, config).map((rule) =>
      formatPrefixRule({ ...rule, pattern: oneField(rule.pattern) }),
    );
    yield `Prefixes: ${[...new Set(rules)].join(',') || '<none>'}`;
  }
  if (reportedCapacity) yield capacityLine(reportedCapacity);
}

const addressOf = ({ address }: Party): string => (address ? formatAddress(address) : UNKNOWN);

const aliasFields = (call: Call): string =>
  `${formatDestination(call.destination)}|${formatAliases(call.sourceAliases)}`;

export function* callLines(call: Call, verbose: boolean, now: number): Generator<string> {
  const { caller, callee, connectedAt, identity } = call;
  const seconds = Math.floor((now - (connectedAt ?? call.startedAt)) / 1000);
  const left = Math.max(Math.floor((call.limits.byPhase[call.phase] ?? 0) / 1000) - seconds, 0);
  yield `Call No. ${call.number} | CallID ${formatGuid(identity.callId, ' ')} | ${seconds} | ${left}`;
  yield `Dial ${formatDestination(call.destination)}`;
  yield `ACF|${partyFields(partyRecord(caller))}|${identity.callReference}|${aliasFields(call)}|false;`;
  yield `ACF|${partyFields(partyRecord(callee))}|${identity.callReference | 0x8000}|${aliasFields(call)}|true;`;
  if (!verbose) return;
  const names = [caller, callee].map((party) =>
    party.registration ? formatAliases(party.registration.aliases) : addressOf(party),
  );
  yield `# ${names.join('|')}|${call.bandwidth}|${connectedAt === undefined ? 'unconnected' : rfc822(call.wallTimeOf(connectedAt))} ${REFERENCES}`;
}

export function routeRequestLine({
  from,
  callerId,
  reference,
  queue,
  sourceAliases,
  callId,
  calledAddress,
}: QueuedCall): string {
  const fields = [formatAddress(from), callerId, reference, oneField(queue), formatAliases(sourceAliases)];
  return `RouteRequest|${fields.join('|')}|${callId ? formatGuid(callId, '-') : '-'}|${calledAddress ? formatAddress(calledAddress) : 'unknown'};`;
}
