import { defineSettings, setting } from '../../config/declare.js';
import { flag } from '../../config/values.js';
import { type Alias, aliasText } from '../../protocol/alias.js';
import { URI_KINDS } from '../../protocol/uri.js';
import { whyFull } from '../../zone/occupancy.js';
import { formatPrefixRule } from '../../zone/prefix-rules.js';
import type { Registration } from '../../zone/registration.js';
import type { RegistrationTable } from '../../zone/registration-table.js';
import type { Route } from '../../zone/route.js';
import { aliasesFor, type GatewayMatch, matchingGateways, priorityOf } from '../gateways.js';
import type { Policy, PolicyContext } from '../policy.js';
import { refusal } from '../refusal.js';
import { type RouteRequest, routeTo, type Verdict } from '../request.js';

const settings = defineSettings('RasSrv::ARQFeatures', {
  roundRobin: setting('RoundRobinGateways', flag, '1', 'Gateways of equal priority take turns.'),
});

/** `user@domain` is found in whichever kind of alias it was registered. */
export function findByAlias(table: RegistrationTable, aliases: readonly Alias[]): Registration | undefined {
  for (const alias of aliases) {
    const exact = table.byAlias(alias);
    if (exact) return exact;
    if (!aliasText(alias).includes('@')) continue;
    const value = aliasText(alias).replace(/^h323:/i, '');
    for (const kind of URI_KINDS) {
      const found = table.byAlias({ kind, value });
      if (found) return found;
    }
  }
  return undefined;
}

export function routeToEndpoint(policy: string, registration: Registration, aliases: readonly Alias[]): Route {
  return { policy, address: registration.signalAddress, aliases, registration };
}

const isStrained = ({ gateway }: GatewayMatch): number =>
  Number(gateway.reportedCapacity?.almostOutOfResources ?? false);

/** A full endpoint does not end the chain: a neighbor or the parent may still have room. */
function hasRoom(request: RouteRequest, endpoint: Registration, match?: GatewayMatch): boolean {
  const why = whyFull(endpoint, request.destination.aliases, match?.callType);
  if (why === undefined) return true;
  request.explain?.(`internal: ${why}`);
  request.fallback ??= refusal('full', why);
  return false;
}

function viaGateways(request: RouteRequest, { zone, config }: PolicyContext): Verdict | undefined {
  const { aliases } = request.destination;
  const matches = matchingGateways(aliases, zone.registrations, config.current, request.explain);
  if (matches.length === 0) request.explain?.('internal: no registered endpoint has this alias or a prefix of it');
  const { roundRobin } = config.get(settings);
  const turn = ({ gateway }: GatewayMatch) => (roundRobin ? gateway.lastTurn : 0);
  const open = matches
    .filter((match) => hasRoom(request, match.gateway, match))
    .sort((a, b) => isStrained(a) - isStrained(b) || priorityOf(a) - priorityOf(b) || turn(a) - turn(b));
  const [best, ...rest] = open.map((match): Route => {
    const { gateway, rule, origin, callType } = match;
    request.explain?.(
      `internal: ${gateway.name} ${origin ? 'has' : 'announced'} prefix ${formatPrefixRule({ ...rule, priority: undefined })}, ` +
        `priority ${priorityOf(match)}${isStrained(match) ? ', and is almost out of resources' : ''}`,
      origin,
    );
    return {
      policy: 'internal',
      address: gateway.signalAddress,
      aliases: aliasesFor(match, aliases),
      registration: gateway,
      callType,
    };
  });
  if (!best) return undefined;
  // The record must name the number that the gateway dials.
  if (best.aliases !== aliases) request.destination = { ...request.destination, aliases: best.aliases };
  // An LRQ is only a question: the call, if it comes, takes the turn.
  if (best.registration && !request.dryRun && request.kind !== 'LRQ') zone.registrations.giveTurn(best.registration);
  return { kind: 'routes', routes: [best, ...rest] };
}

export const internalPolicy: Policy = {
  name: 'internal',
  config: [settings],
  route(request, context) {
    const { aliases } = request.destination;
    const endpoint = findByAlias(context.zone.registrations, aliases);
    if (!endpoint) return viaGateways(request, context);
    request.explain?.(`internal: ${endpoint.name} has this alias`, endpoint.permanent?.origin);
    return hasRoom(request, endpoint) ? routeTo(routeToEndpoint('internal', endpoint, aliases)) : undefined;
  },
};
