import { hostSettings } from '../../net/host.js';
import { parseHostAndPort } from '../../protocol/address.js';
import { type Alias, aliasText, isNumber } from '../../protocol/alias.js';
import { isUnicast } from '../../protocol/ip.js';
import { parseDialUri, userAliases } from '../../protocol/uri.js';
import type { Policy, PolicyContext } from '../policy.js';
import type { RouteRequest, Verdict } from '../request.js';
import { routeToAddress } from './explicit.js';
import { routeInOwnDomain } from './own-domain.js';

/** The aliases of one request that may each cost a lookup. */
export const MAX_LOOKUPS = 4;

async function resolve(alias: Alias, request: RouteRequest, context: PolicyContext): Promise<Verdict | undefined> {
  const uri = parseDialUri(alias);
  const location = uri?.location ?? parseHostAndPort(aliasText(alias), 0);
  if (!location) return undefined;
  const ip = await context.dns.ipOf(location.host);
  request.explain?.(`dns: ${location.host} ${ip === undefined ? 'has no address' : `is ${ip}`}`);
  if (ip === undefined || !isUnicast(ip)) return undefined;
  const { host, config } = context;
  const address = { ip, port: location.port || config.get(hostSettings).endpointPort };
  if (location.port === 0 ? host.isOwnIp(ip) : host.isOwnService(address)) {
    return uri && routeInOwnDomain('dns', uri, request, context);
  }
  return request.kind === 'LRQ' ? undefined : routeToAddress('dns', address, uri ? userAliases(uri) : [alias], context);
}

export const dnsPolicy: Policy = {
  name: 'dns',
  async route(request, context) {
    const names = request.destination.aliases.filter((alias) => !isNumber(alias)).slice(0, MAX_LOOKUPS);
    if (names.length === 0) request.explain?.('dns: a number is not looked up');
    for (const alias of names) {
      const verdict = await resolve(alias, request, context);
      if (verdict) return verdict;
    }
    return undefined;
  },
};
