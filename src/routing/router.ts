import { type Eventually, whenReady } from '../base/eventually.js';
import type { Log } from '../base/log.js';
import { formatOrigin, type Origin } from '../config/diagnostics.js';
import { formatAddress } from '../protocol/address.js';
import { isLoopback, isUnicast } from '../protocol/ip.js';
import { whyFull } from '../zone/occupancy.js';
import { formatDestination, type Route } from '../zone/route.js';
import { type Chain, chainFor } from './chain-rules.js';
import type { PolicyContext } from './policy.js';
import { type Refusal, refusal } from './refusal.js';
import type { RouteRequest, Verdict } from './request.js';
import { rewriteInbound, rewriteOutbound } from './rewriting/destination.js';

/** A call may pass through us more than once, as when a gateway sends it back; this often, it is circling. */
const MAX_PASSES = 4;

export function formatStep(step: string, origin?: Origin): string {
  return origin ? `${step} [${formatOrigin(origin)}]` : step;
}

export function describeRoute({ registration, address, neighbor, viaParent }: Route): string {
  // A gateway that is only assumed to be registered has no address.
  const where = isUnicast(address.ip) ? formatAddress(address) : 'its address';
  if (registration) return `${registration.name} at ${where}`;
  return neighbor !== undefined
    ? `${where} through neighbor ${neighbor}`
    : viaParent
      ? `${where} through the parent`
      : where;
}

/** Rewrites a destination and takes it through the chain of policies. */
export class Router {
  constructor(
    private readonly context: PolicyContext,
    private readonly log: Log,
  ) {}

  /** The routes of a verdict have room for the call. `request.destination` ends up rewritten. */
  route(request: RouteRequest): Eventually<Verdict> {
    if (!request.explain && this.log.traces(3)) {
      const subject = `${request.kind} from ${formatAddress(request.from)} for ${formatDestination(request.destination)}`;
      request.explain = (step, origin) => this.log.trace(3, `${subject}: ${formatStep(step, origin)}`);
    }
    const refused = this.#circling(request) ?? rewriteInbound(request, this.context);
    if (refused) return refused;
    const chain = chainFor(request.kind, request.destination.aliases, this.context.config.current);
    request.explain?.(`policies: ${chain.policies.map(({ name }) => name).join(', ') || 'none'}`, chain.origin);
    return this.#follow(chain, 0, request);
  }

  #circling({ identity }: RouteRequest): Refusal | undefined {
    if (!identity) return undefined;
    let passes = 0;
    for (const _ of this.context.zone.calls.withId(identity.callId)) passes++;
    return passes >= MAX_PASSES ? refusal('loop', `the call has come back to us ${passes} times`) : undefined;
  }

  #follow(chain: Chain, position: number, request: RouteRequest): Eventually<Verdict> {
    const policy = chain.policies[position];
    if (!policy) {
      const tried = chain.policies.map(({ name }) => name).join(', ');
      return request.fallback ?? refusal('notFound', `no policy has a route (tried ${tried || 'none'})`);
    }
    return whenReady(policy.route(request, this.context), (verdict) => {
      if (!verdict) return this.#follow(chain, position + 1, request);
      return verdict.kind === 'routes' ? this.#finish(verdict.routes, request) : verdict;
    });
  }

  #finish(found: readonly Route[], request: RouteRequest): Verdict {
    const routes: Route[] = [];
    let refused: Refusal | undefined;
    for (const candidate of found) {
      const route =
        this.#objection(candidate, request) ?? rewriteOutbound(candidate, request, this.context.config.current);
      if ('kind' in route) {
        refused ??= route;
        candidate.viaParent?.release();
      } else routes.push(route);
    }
    const [best, ...rest] = routes;
    return best ? { kind: 'routes', routes: [best, ...rest] } : (refused ?? refusal('notFound', 'no route'));
  }

  #objection({ address, registration, aliases, callType, policy }: Route, { from }: RouteRequest): Refusal | undefined {
    const { host } = this.context;
    if (host.isOwnService(address)) return refusal('loop', `${formatAddress(address)} is this gatekeeper`);
    if (registration) {
      const why = whyFull(registration, aliases, callType);
      return why === undefined ? undefined : refusal('full', why);
    }
    // Otherwise a caller, or a DNS zone of its own, could have us connect to services that only this host may reach.
    const chosenByCaller = policy === 'explicit' || policy === 'dns' || policy === 'srv' || policy === 'rds';
    if (!chosenByCaller || !isLoopback(address.ip) || host.isLocal(from.ip)) return undefined;
    return refusal('forbidden', `a caller on another host may not call ${formatAddress(address)}`);
  }
}
