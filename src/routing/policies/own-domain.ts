import { type DialUri, userAliases } from '../../protocol/uri.js';
import type { PolicyContext } from '../policy.js';
import { type RouteRequest, routeTo, type Verdict } from '../request.js';
import { findByAlias, routeToEndpoint } from './internal.js';

/** For a URI whose domain DNS has led back to us: the endpoint that has the user part as an alias. */
export function routeInOwnDomain(
  policy: string,
  uri: DialUri,
  request: RouteRequest,
  { zone }: PolicyContext,
): Verdict | undefined {
  const aliases = userAliases(uri);
  const endpoint = findByAlias(zone.registrations, aliases);
  request.explain?.(
    `${policy}: ${uri.location?.host} is this gatekeeper, and ${uri.user} is ${endpoint ? '' : 'not '}registered`,
  );
  return endpoint && routeTo(routeToEndpoint(policy, endpoint, aliases));
}
