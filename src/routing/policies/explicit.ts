import { hostSettings } from '../../net/host.js';
import { type Address, formatAddress, fromTransport } from '../../protocol/address.js';
import { type Alias, aliasText } from '../../protocol/alias.js';
import { isUnicast, parseIp } from '../../protocol/ip.js';
import { parseDialUri, userAliases } from '../../protocol/uri.js';
import type { Destination } from '../../zone/route.js';
import type { Policy, PolicyContext } from '../policy.js';
import { type RouteRequest, routeTo, type Verdict } from '../request.js';

/** A route to an address, which a registered endpoint may turn out to own. */
export function routeToAddress(
  policy: string,
  address: Address,
  aliases: Destination['aliases'],
  { zone }: PolicyContext,
): Verdict {
  return routeTo({ policy, address, aliases, registration: zone.registrations.reachedAt(address) });
}

const mayHoldAddress = (alias: Alias): boolean => alias.kind === 'transportID' || aliasText(alias).includes('##');

/** An address dialled as an alias: a transportID, or `IP##alias`. */
function addressInAliases({ destination }: RouteRequest, { config }: PolicyContext): Destination | undefined {
  for (const alias of destination.aliases.filter(mayHoldAddress)) {
    const others = () => destination.aliases.filter((other) => other !== alias);
    if (alias.kind === 'transportID') return { aliases: others(), address: fromTransport(alias.value) };
    const uri = parseDialUri(alias);
    const ip = uri?.location && parseIp(uri.location.host);
    if (!uri || ip === undefined || !isUnicast(ip)) continue;
    const port = uri.location?.port || config.get(hostSettings).endpointPort;
    return { aliases: [...userAliases(uri), ...others()], address: { ip, port } };
  }
  return undefined;
}

export const explicitPolicy: Policy = {
  name: 'explicit',
  route(request, context) {
    // An LRQ asks for an endpoint of our zone, not for a way to any address.
    const { destination } = request;
    const isInAlias = !destination.address && request.kind !== 'LRQ' && destination.aliases.some(mayHoldAddress);
    const given = isInAlias ? addressInAliases(request, context) : destination;
    if (!given?.address) {
      request.explain?.('explicit: no address was given');
      return undefined;
    }
    request.explain?.(`explicit: the caller gave ${formatAddress(given.address)}`);
    return routeToAddress('explicit', given.address, given.aliases, context);
  },
};
