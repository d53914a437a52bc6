import type { Config } from '../../config/config.js';
import { type Address, formatAddress } from '../../protocol/address.js';
import { type Alias, aliasText } from '../../protocol/alias.js';
import { formatGuid, Role } from '../../protocol/h225.js';
import type { Call, Party } from '../../zone/call.js';
import { prefixesOf } from '../../zone/gateway-prefixes.js';
import { formatPrefixRule } from '../../zone/prefix-rules.js';
import type { Registration } from '../../zone/registration.js';
import type { Destination } from '../../zone/route.js';
import {
  array,
  boolean,
  integer,
  isoTime,
  named,
  nullable,
  object,
  string,
  time,
  type ValueOf,
  words,
} from './schema.js';

export const ROLES = ['terminal', 'gateway', 'mcu', 'gatekeeper'] as const;
/** By `Phase`. */
const STATES = ['admitted', 'dialling', 'alerting', 'connected', 'ended'] as const;

export const AddressJson = string('IP:PORT, or [IP]:PORT.');
export const addressJson = (address: Address | undefined): string | null => (address ? formatAddress(address) : null);

export const AliasJson = named(
  'Alias',
  object({ type: string("H.225.0's name for it: dialedDigits, h323_ID and so on."), value: string() }),
);

export const aliasesJson = (aliases: readonly Alias[]): ValueOf<typeof AliasJson>[] =>
  aliases.map((alias) => ({ type: alias.kind, value: aliasText(alias) }));

export const DestinationJson = named(
  'Destination',
  object({ aliases: array(AliasJson), address: nullable(AddressJson) }),
);

export const destinationJson = ({ aliases, address }: Destination): ValueOf<typeof DestinationJson> => ({
  aliases: aliasesJson(aliases),
  address: addressJson(address),
});

export const EndpointJson = named(
  'Endpoint',
  object({
    id: string('The endpoint identifier.'),
    name: string('Its H.323 ID, or else its first alias, or else its address.'),
    aliases: array(AliasJson),
    roles: array(words(ROLES)),
    signalAddress: AddressJson,
    rasAddress: nullable(AddressJson, 'Null for a permanent endpoint that has not registered.'),
    privateAddress: nullable(AddressJson, 'What an endpoint behind a NAT gave as its own.'),
    behindNat: boolean(),
    permanent: boolean(),
    node: nullable(
      string(),
      'The node of a cluster that it speaks to, if that is another. Only that one sees its keep-alives.',
    ),
    prefixes: array(string(), 'Of a gateway or an MCU.'),
    updatedAt: nullable(time(), 'Its last RRQ or IRR.'),
    timeToLive: nullable(integer(), 'Seconds; null if it never expires.'),
    calls: object({
      active: integer(),
      connected: integer('Since it registered.'),
      total: integer('Since it registered.'),
    }),
    capacity: nullable(
      object({
        almostOutOfResources: boolean(),
        records: array(
          object({ callType: string(), group: string(), available: integer(), maximum: nullable(integer()) }),
        ),
      }),
      'The calls that it can take, by its own reports.',
    ),
  }),
);
export type EndpointJson = ValueOf<typeof EndpointJson>;

export function endpointJson(endpoint: Registration, config: Config): EndpointJson {
  const { reportedCapacity: reported } = endpoint;
  return {
    id: endpoint.id,
    name: endpoint.name,
    aliases: aliasesJson(endpoint.aliases),
    roles: ROLES.filter((role) => endpoint.roles & Role[role]),
    signalAddress: formatAddress(endpoint.signalAddress),
    rasAddress: addressJson(endpoint.contact?.address),
    privateAddress: addressJson(endpoint.privateAddress),
    behindNat: endpoint.nat?.behindNat ?? false,
    permanent: endpoint.permanent !== undefined,
    node: endpoint.node ?? null,
    prefixes: endpoint.isGateway ? [...new Set(prefixesOf(endpoint, config).map(formatPrefixRule))] : [],
    updatedAt: endpoint.updatedAt > 0 ? isoTime(endpoint.updatedAt) : null,
    timeToLive: endpoint.timeToLive ?? null,
    calls: { active: endpoint.activeCalls, connected: endpoint.connectedCalls, total: endpoint.totalCalls },
    capacity: reported
      ? {
          almostOutOfResources: reported.almostOutOfResources,
          records: reported.records.map(({ callType, group, current, maximum }) => ({
            callType,
            group,
            available: current,
            maximum: maximum ?? null,
          })),
        }
      : null,
  };
}

const PartyJson = named(
  'Party',
  object({
    endpointId: nullable(string(), 'Null if it is not registered here.'),
    name: nullable(string()),
    address: nullable(AddressJson),
  }),
);

const partyJson = ({ registration, address }: Party): ValueOf<typeof PartyJson> => ({
  endpointId: registration?.id ?? null,
  name: registration?.name ?? null,
  address: addressJson(address),
});

export const CallJson = named(
  'Call',
  object({
    number: integer("The gatekeeper's own number for it, as on the status port."),
    callId: string('The call identifier. A call that passes the gatekeeper twice has the same one both times.'),
    state: words(STATES, 'A call that is not routed is connected as soon as it is admitted.'),
    routed: boolean(),
    caller: PartyJson,
    callee: PartyJson,
    sourceAliases: array(AliasJson),
    dialled: DestinationJson,
    destination: DestinationJson,
    policy: nullable(string(), 'The routing policy that found the callee.'),
    neighbor: nullable(string(), 'The neighbor that found the callee.'),
    attempts: integer('The callees that it has been sent to.'),
    bandwidth: integer('Bits a second, both directions together.'),
    startedAt: time(),
    connectedAt: nullable(time()),
    endedAt: nullable(time()),
    duration: integer('Seconds since it connected, as they are billed.'),
    media: nullable(
      object({
        proxied: boolean(),
        codec: nullable(string()),
        packetsLost: nullable(object({ caller: integer(), callee: integer() }), "Of the audio, by each side's RTCP."),
      }),
    ),
    ending: nullable(
      object({ by: words(['caller', 'callee', 'gatekeeper']), cause: integer('Q.850.'), why: string() }),
    ),
  }),
);
export type CallJson = ValueOf<typeof CallJson>;

/** `now` is monotonic. */
export function callJson(call: Call, now: number): CallJson {
  const { media, ending } = call;
  const at = (moment: number | undefined) => (moment === undefined ? null : isoTime(call.wallTimeOf(moment)));
  return {
    number: call.number,
    callId: formatGuid(call.identity.callId, '-'),
    state: STATES[call.phase],
    routed: call.routed,
    caller: partyJson(call.caller),
    callee: partyJson(call.callee),
    sourceAliases: aliasesJson(call.sourceAliases),
    dialled: destinationJson(call.dialled),
    destination: destinationJson(call.destination),
    policy: call.route?.policy ?? null,
    neighbor: call.route?.neighbor ?? null,
    attempts: call.attempts,
    bandwidth: 100 * call.bandwidth,
    startedAt: isoTime(call.wallTimeOf(call.startedAt)),
    connectedAt: at(call.connectedAt),
    endedAt: at(call.endedAt),
    duration: call.duration(now),
    media: media
      ? {
          proxied: media.proxied,
          codec: media.codec ?? null,
          packetsLost: media.streams ? { caller: media.streams.caller.lost, callee: media.streams.callee.lost } : null,
        }
      : null,
    ending: ending ? { by: ending.by, cause: ending.cause, why: ending.why } : null,
  };
}
