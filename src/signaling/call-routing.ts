import { type Eventually, whenReady } from '../base/eventually.js';
import { type Address, fromTransport } from '../protocol/address.js';
import type { CallIdentity } from '../protocol/h225.js';
import { authorize } from '../routing/authorization.js';
import { routeToEndpoint } from '../routing/policies/internal.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import { discard, type RouteRequest } from '../routing/request.js';
import { type Call, Phase } from '../zone/call.js';
import { NOTHING, type Registration } from '../zone/registration.js';
import type { Destination, Route } from '../zone/route.js';
import type { CallChecks } from './call-checks.js';
import type { SignallingContext } from './context.js';
import { destinationOf, rereadSetup, type Setup } from './setup.js';
import { admittedCall, judgeSetup, keepsToAdmission, type NewCall, routeRequestFor } from './setup-admission.js';
import type { Transfer } from './transfer/transfer.js';
import { hasTicket } from './transit.js';

/** The signalling side of a call, which acts on what routing decides. */
export interface Routed {
  /** False once the caller has gone. */
  isWanted(): boolean;
  /** Once, before `dial` or `refuse`. */
  adopt(call: Call): void;
  dial(call: Call, route: Route): Eventually<void>;
  refuse(refused: Refusal, cause?: number): void;
}

/** Finds or opens the record of a routed call, and takes each of its destinations through authentication and routing. */
export class CallRouting {
  constructor(
    private readonly identity: CallIdentity,
    private readonly setupBytes: Buffer,
    private readonly checks: CallChecks,
    private readonly routed: Routed,
    private readonly context: SignallingContext,
  ) {}

  begin(setup: Setup, from: Address): Eventually<void> {
    const { context, identity, checks, routed } = this;
    if (hasTicket(setup, context)) return this.#passOn(setup, from);
    const call = admittedCall(identity, from, context);
    if (!call)
      return whenReady(judgeSetup(setup, identity, from, checks.ofSetup('SetupUnreg'), context), (judged) =>
        this.#open(setup, judged),
      );
    routed.adopt(call);
    const { route, caller } = call;
    const asIfByArq = (destination: Destination): RouteRequest => ({
      ...routeRequestFor(setup, identity, from),
      kind: 'ARQ',
      caller: caller.registration,
      destination,
    });
    if (!route || !keepsToAdmission(setup, call)) {
      const request = asIfByArq({ aliases: destinationOf(setup).aliases, address: call.dialled.address });
      return this.#reroute(call, { ...request, ...checks.ofStraySetup(caller.registration?.credentials) });
    }
    const checked = checks.ofSetup('Setup');
    if (!checked.grant) return routed.dial(call, route);
    return whenReady(
      authorize({ ...asIfByArq(call.destination), ...checked }, call.dialled, context.auth),
      (refused) => {
        if (call.phase === Phase.ended) return checks.release();
        if (refused) return routed.refuse(refused, checked.grant?.cause);
        if (checked.grant?.redirections?.length)
          return this.#reroute(call, { ...asIfByArq(call.dialled), grant: checked.grant });
        context.zone.calls.grant(call, checked.grant);
        return routed.dial(call, route);
      },
    );
  }

  /** The record is open at once, so that the kept side has one whenever it is handed over. */
  beginTransfer(setup: Setup, { order, oldCall, keptParty, keptLeg }: Transfer): Eventually<void> {
    const { calls } = this.context.zone;
    const { destination, orderedBy } = order;
    const request = routeRequestFor(setup, this.identity, keptLeg.remote);
    const call = calls.open({
      ...{ identity: this.identity, routed: true, bandwidth: 0, dialled: destination, destination, route: undefined },
      ...{
        callerRegistration: keptParty.registration,
        callerAddress: keptParty.address,
        sourceAliases: request.sourceAliases,
      },
    });
    calls.continueFrom(call, oldCall);
    this.routed.adopt(call);
    return this.#redirect(call, request, orderedBy, destination);
  }

  /** The callee has sent the call on. */
  forward(call: Call, from: Address, target: Destination): Eventually<void> {
    const destination = target.aliases.length > 0 ? target : { ...target, aliases: call.destination.aliases };
    return this.#redirect(
      call,
      routeRequestFor(rereadSetup(this.setupBytes), this.identity, from),
      call.callee.registration,
      destination,
    );
  }

  #redirect(
    call: Call,
    request: Omit<RouteRequest, 'kind' | 'caller'>,
    by: Registration | undefined,
    destination: Destination,
  ): Eventually<void> {
    const checked = by && this.checks.ofForwarding(by.credentials);
    const from = by?.signalAddress ?? request.from;
    return this.#reroute(call, { ...request, ...checked, from, kind: 'Facility', caller: by, destination });
  }

  /** For a call that another node has routed to an endpoint of ours. */
  #passOn(setup: Setup, from: Address): Eventually<void> {
    const { calls, registrations } = this.context.zone;
    const { destination, sourceAliases } = routeRequestFor(setup, this.identity, from);
    const registration = registrations.byId(setup.body.endpointIdentifier ?? '');
    const route =
      registration && registration.node === undefined
        ? routeToEndpoint('cluster', registration, destination.aliases)
        : undefined;
    const call = calls.open({
      ...{ identity: this.identity, routed: true, bandwidth: 0, dialled: destination, destination, route },
      ...{ sourceAliases, callerRegistration: undefined, callerAddress: from, isMirror: true },
    });
    this.routed.adopt(call);
    return route
      ? this.routed.dial(call, route)
      : this.routed.refuse(refusal('notFound', 'the callee has left this node'));
  }

  /** A refused call gets a record too, so that it is counted and can have a CDR. */
  #open(setup: Setup, { request, verdict, fromParent }: NewCall): Eventually<void> {
    const { routed } = this;
    const { calls } = this.context.zone;
    if (!routed.isWanted()) {
      this.checks.release();
      fromParent?.release();
      return discard(verdict);
    }
    const { from, caller, sourceAliases, destination } = request;
    const [route, ...spareRoutes] = verdict.kind === 'routes' ? verdict.routes : [];
    const claimed = fromTransport(setup.body.sourceCallSignalAddress);
    const call = calls.open({
      identity: this.identity,
      routed: true,
      bandwidth: 0,
      dialled: destinationOf(setup),
      callerRegistration: caller,
      sourceAliases,
      destination,
      route,
      spareRoutes,
      fromParent,
      callerAddress: caller?.signalAddress ?? (claimed?.ip === from.ip ? claimed : from),
    });
    routed.adopt(call);
    calls.grant(call, request.grant);
    if (route) return routed.dial(call, route);
    if (verdict.kind === 'refusal') routed.refuse(verdict, request.grant?.cause);
  }

  #reroute(call: Call, request: RouteRequest): Eventually<void> {
    const { zone, router } = this.context;
    call.spareRoutes = NOTHING;
    zone.calls.releaseCallee(call);
    return whenReady(router.route(request), (verdict) => {
      if (call.phase === Phase.ended) {
        this.checks.release();
        return discard(verdict);
      }
      zone.calls.grant(
        call,
        request.kind === 'Facility' ? { durationLimit: request.grant?.durationLimit } : request.grant,
      );
      if (verdict.kind !== 'routes')
        return this.routed.refuse(
          verdict.kind === 'refusal' ? verdict : refusal('notFound', 'no route'),
          request.grant?.cause,
        );
      const [best, ...rest] = verdict.routes;
      zone.calls.redirect(call, request.destination, best, rest);
      return this.routed.dial(call, best);
    });
  }
}
