import { formatAddress } from '../../protocol/address.js';
import type { Alias } from '../../protocol/alias.js';
import { parseIp } from '../../protocol/ip.js';
import { type DialUri, parseDialUri } from '../../protocol/uri.js';
import type { Policy, PolicyContext } from '../policy.js';
import type { RouteRequest, Verdict } from '../request.js';
import { MAX_LOOKUPS } from './dns.js';
import { routeToAddress } from './explicit.js';
import { routeInOwnDomain } from './own-domain.js';

export interface DomainUri {
  readonly alias: Alias;
  readonly uri: DialUri;
  readonly domain: string;
}

/** H.323 O.9: a URI with an IP address or a port is not for SRV records. */
export function domainUris(policy: string, request: RouteRequest): DomainUri[] {
  const found = request.destination.aliases.flatMap((alias) => {
    const uri = parseDialUri(alias);
    const isDomain = uri?.location?.port === 0 && parseIp(uri.location.host) === undefined;
    return isDomain ? [{ alias, uri, domain: uri.location.host }] : [];
  });
  if (found.length === 0) request.explain?.(`${policy}: the destination is not user@domain`);
  return found.slice(0, MAX_LOOKUPS);
}

async function* serviceAddresses(policy: string, name: string, request: RouteRequest, { dns }: PolicyContext) {
  const services = await dns.services(name);
  if (services.length === 0) request.explain?.(`${policy}: ${name} has no SRV record`);
  for (const service of services.slice(0, MAX_LOOKUPS)) {
    const address = await dns.addressOf(service);
    request.explain?.(
      `${policy}: ${name} is ${service.host}, ${address ? formatAddress(address) : 'which has no address'}`,
    );
    if (address) yield address;
  }
}

/** Asks the gatekeepers that the SRV records of `name` list, until one answers. */
export async function askLocationService(
  policy: string,
  name: string,
  { alias, uri }: DomainUri,
  request: RouteRequest,
  context: PolicyContext,
): Promise<Verdict | undefined> {
  for await (const address of serviceAddresses(policy, name, request, context)) {
    if (context.host.isOwnRas(address)) return routeInOwnDomain(policy, uri, request, context);
    // We do not search other domains on behalf of another gatekeeper.
    const verdict =
      request.kind === 'LRQ' ? undefined : await context.peers.askGatekeeper(request, address, alias, policy);
    if (verdict) return verdict;
  }
  return undefined;
}

export const srvPolicy: Policy = {
  name: 'srv',
  async route(request, context) {
    for (const target of domainUris('srv', request)) {
      for await (const address of serviceAddresses('srv', `_h323cs._tcp.${target.domain}`, request, context)) {
        if (context.host.isOwnService(address)) return routeInOwnDomain('srv', target.uri, request, context);
        if (request.kind !== 'LRQ') return routeToAddress('srv', address, [target.alias], context);
      }
      const verdict = await askLocationService('srv', `_h323ls._udp.${target.domain}`, target, request, context);
      if (verdict) return verdict;
    }
    return undefined;
  },
};
