import { type Eventually, whenReady } from '../base/eventually.js';
import { Cause } from '../protocol/q931-elements.js';
import type { Cluster, Shortage } from '../zone/cluster.js';
import { type Refusal, refusal } from './refusal.js';
import { discard, type RouteRequest, type Verdict } from './request.js';

/** As the same limit is refused on one node. */
export function refusalFor({ kind, why }: Shortage): Refusal {
  return kind === 'bandwidth'
    ? { ...refusal('full', why), arj: 'requestDenied', release: 'noBandwidth' }
    : refusal('full', why);
}

/**
 * Sets aside what a new call needs of the cluster's limits. `recheck` gets the routes behind one that is full. Undefined,
 * with `request.fallback` set, if all are.
 */
export function reserveRoute(
  verdict: Verdict,
  request: RouteRequest,
  cluster: Cluster,
  recheck: (rest: Verdict) => Verdict,
): Eventually<Verdict | undefined> {
  const { identity, bandwidth, caller, grant, destination } = request;
  if (verdict.kind !== 'routes' || !identity) return verdict;
  const [best, next, ...others] = verdict.routes;
  const usage = {
    ...{ bandwidth, caller, callee: best.registration },
    ...{ callId: identity.callId, aliases: destination.aliases, volume: grant?.volume },
  };
  return whenReady(
    cluster.reserve(usage, ['bandwidth', 'callee', 'volume']),
    (shortage): Eventually<Verdict | undefined> => {
      if (!shortage) {
        if (grant?.volume) grant.volume.isReserved = true;
        return { kind: 'routes', routes: [{ ...best, isReserved: true }, ...verdict.routes.slice(1)] };
      }
      request.explain?.(`cluster: ${shortage.why}`);
      if (shortage.kind === 'callee' && next)
        return reserveRoute(recheck({ kind: 'routes', routes: [next, ...others] }), request, cluster, recheck);
      discard(verdict);
      if (grant && shortage.kind === 'volume') grant.cause = Cause.noCircuitAvailable;
      if (shortage.kind !== 'callee') return refusalFor(shortage);
      request.fallback ??= refusalFor(shortage);
      return undefined;
    },
  );
}
