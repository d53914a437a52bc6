import type { Authentication } from '../auth/authentication.js';
import { type Eventually, whenReady } from '../base/eventually.js';
import { formatOrigin, type Origin } from '../config/diagnostics.js';
import { type Address, formatAddress } from '../protocol/address.js';
import { isLoopback, isUnicast } from '../protocol/ip.js';
import { natSettings } from '../zone/nat.js';
import { whyFull } from '../zone/occupancy.js';
import { formatDestination, type Route } from '../zone/route.js';
import { failoverSettings } from '../zone/settings.js';
import { authorize, dropUnjudgedNumbers, redirect } from './authorization.js';
import { type Chain, chainFor } from './chain-rules.js';
import { type Setbacks, withSetbacks } from './gateways.js';
import type { PolicyContext } from './policy.js';
import { type Refusal, refusal } from './refusal.js';
import { discard, type RouteRequest, type Verdict } from './request.js';
import { hasGatewayRewrites, rewriteInbound, rewriteOutbound } from './rewriting/destination.js';
import { reserveRoute } from './shared-limits.js';

/** A call may pass through us more than once, as when a gateway sends it back; this often, it is circling. */
const MAX_PASSES = 4;

const NO_POLICIES: Chain = { policies: [], origin: undefined };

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

const namesIn = ({ policies }: Chain): string => policies.map(({ name }) => name).join(', ') || 'none';

/** Rewrites a destination and takes it through the chain of policies. */
export class Router {
  readonly setbacks: Setbacks = new Map();

  constructor(
    private readonly context: PolicyContext,
    private readonly auth: Authentication,
  ) {}

  /** The best route of a verdict has room for the call. `request.destination` ends up rewritten. */
  route(request: RouteRequest): Eventually<Verdict> {
    if (!request.explain && this.context.log.traces(3)) {
      const subject = `${request.kind} from ${formatAddress(request.from)} for ${formatDestination(request.destination)}`;
      request.explain = (step, origin) => this.context.log.trace(3, `${subject}: ${formatStep(step, origin)}`);
    }
    const dialled = request.destination;
    const refused = this.#circling(request) ?? rewriteInbound(request, this.context);
    if (refused) return refused;
    if (!request.checks && !request.grant) return this.#applyPolicies(request);
    return whenReady(authorize(request, dialled, this.auth), (denied): Eventually<Verdict> => {
      if (denied) return denied;
      dropUnjudgedNumbers(request, this.context);
      return (
        redirect(request, this.context)?.then((verdict) => this.#conclude(verdict, NO_POLICIES, 0, request)) ??
        this.#applyPolicies(request)
      );
    });
  }

  #applyPolicies(request: RouteRequest): Eventually<Verdict> {
    const chain = chainFor(request.kind, request.destination.aliases, this.context.config.current);
    request.explain?.(`policies: ${namesIn(chain)}`, chain.origin);
    return this.#follow(chain, 0, request);
  }

  #circling({ identity }: RouteRequest): Refusal | undefined {
    const passes = identity ? this.context.zone.calls.countWithId(identity.callId) : 0;
    return passes >= MAX_PASSES ? refusal('loop', `the call has come back to us ${passes} times`) : undefined;
  }

  #follow(chain: Chain, start: number, request: RouteRequest): Eventually<Verdict> {
    for (let position = start; position < chain.policies.length; position++) {
      const result = chain.policies[position]?.route(request, this.context);
      if (result instanceof Promise) return this.#resume(result, chain, position + 1, request);
      if (result) return this.#conclude(result, chain, position + 1, request);
    }
    return request.fallback ?? refusal('notFound', `no policy has a route (tried ${namesIn(chain)})`);
  }

  async #resume(
    result: Promise<Verdict | undefined>,
    chain: Chain,
    next: number,
    request: RouteRequest,
  ): Promise<Verdict> {
    const verdict = await result;
    return verdict ? this.#conclude(verdict, chain, next, request) : this.#follow(chain, next, request);
  }

  /** An endpoint that is full on other nodes does not end the chain either. */
  #conclude(found: Verdict, chain: Chain, next: number, request: RouteRequest): Eventually<Verdict> {
    const { cluster } = this.context.zone;
    const verdict = this.#finish(found, request);
    if (!cluster || !request.opensCall) return verdict;
    const recheck = (rest: Verdict) => (rest.kind === 'routes' && this.objection(rest.routes[0], request.from)) || rest;
    return whenReady(
      reserveRoute(verdict, request, cluster, recheck),
      (reserved) => reserved ?? this.#follow(chain, next, request),
    );
  }

  #finish(verdict: Verdict, request: RouteRequest): Verdict {
    if (verdict.kind !== 'routes' || this.setbacks.size === 0) return this.#check(verdict, request);
    const [first] = verdict.routes;
    const [best = first, ...rest] = withSetbacks(verdict.routes, this.setbacks, request.explain);
    // The policy gave the turn to the gateway that now goes last. Without one, its stand-in would get every call.
    if (best !== first && best.policy === 'internal' && best.registration && !request.dryRun && request.kind !== 'LRQ')
      this.context.zone.registrations.giveTurn(best.registration);
    return this.#check({ kind: 'routes', routes: [best, ...rest] }, request);
  }

  /** Only the best route must pass: a failover checks the others when it needs them. */
  #check(verdict: Verdict, request: RouteRequest): Verdict {
    if (verdict.kind !== 'routes') return verdict;
    const config = this.context.config.current;
    const [best, next, ...others] = verdict.routes;
    const noRoom = request.opensCall && this.context.limits.whyNoCall(this.context.zone.calls.size);
    if (noRoom) {
      discard(verdict);
      return refusal('unavailable', noRoom);
    }
    const refused = this.objection(best, request.from);
    if (refused && next && config.get(failoverSettings).active) {
      request.explain?.(`${describeRoute(best)} is passed over: ${refused.why}`);
      return this.#check({ kind: 'routes', routes: [next, ...others] }, request);
    }
    if (refused) {
      discard(verdict);
      return refused;
    }
    if (!hasGatewayRewrites(config)) return verdict;
    const rest = verdict.routes.slice(1).map((route) => rewriteOutbound(route, config));
    return { kind: 'routes', routes: [rewriteOutbound(best, config, request.explain), ...rest] };
  }

  /** Why a caller at `from` cannot have this route now. */
  objection({ address, registration, aliases, callType, policy }: Route, from: Address): Refusal | undefined {
    const { host, config } = this.context;
    if (host.isOwnService(address)) return refusal('loop', `${formatAddress(address)} is this gatekeeper`);
    if (registration) {
      const { nat } = registration;
      if (nat?.behindNat && nat.method !== 'h46018' && !config.get(natSettings).callable)
        return refusal('unreachable', `${registration.name} is behind a NAT, and SupportCallingNATedEndpoints is off`);
      const why = whyFull(registration, aliases, callType);
      return why === undefined ? undefined : refusal('full', why);
    }
    // Otherwise a caller, or a DNS zone of its own, could have us connect to services that only this host may reach.
    const chosenByCaller = policy === 'explicit' || policy === 'dns' || policy === 'srv' || policy === 'rds';
    if (!chosenByCaller || !isLoopback(address.ip) || host.isLocal(from.ip)) return undefined;
    return refusal('forbidden', `a caller on another host may not call ${formatAddress(address)}`);
  }
}
