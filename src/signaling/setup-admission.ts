import { type Eventually, whenReady } from '../base/eventually.js';
import { neighborCallSettings } from '../peers/neighbor-config.js';
import { type Address, fromTransport } from '../protocol/address.js';
import { aliasText, withoutTerminator } from '../protocol/alias.js';
import type { CallIdentity } from '../protocol/h225.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import type { RouteRequest, Verdict } from '../routing/request.js';
import { type Call, Phase } from '../zone/call.js';
import type { Registration } from '../zone/registration.js';
import type { ParentAdmission } from '../zone/route.js';
import { type SignallingContext, signallingSettings } from './context.js';
import { callingIndicators, destinationOf, type Setup, sourceOf } from './setup.js';

/** The call that an ARQ from the same host has opened for this Setup. */
export function admittedCall({ callId }: CallIdentity, from: Address, { zone }: SignallingContext): Call | undefined {
  for (const call of zone.calls.withId(callId)) {
    const { registration } = call.caller;
    const isItsHost = registration && (registration.isOwnedBy(from) || registration.signalAddress.ip === from.ip);
    if (isItsHost && call.phase === Phase.admitted && !call.onEnd) return call;
  }
  return undefined;
}

/** False if the Setup names a destination that the ARQ did not: the gateway would dial what nobody has routed. */
export function keepsToAdmission(setup: Setup, { dialled, destination }: Call): boolean {
  const admitted = new Set([...dialled.aliases, ...destination.aliases].map(aliasText));
  return destinationOf(setup).aliases.every((alias) => admitted.has(aliasText(alias)));
}

/** For rewriting, capacity and the CDR. It gives a caller no right to call. */
function identifyCaller({ body }: Setup, from: Address, { zone }: SignallingContext): Registration | undefined {
  const table = zone.registrations;
  const source = fromTransport(body.sourceCallSignalAddress);
  const claimed =
    table.byId(withoutTerminator(body.endpointIdentifier ?? '')) ??
    (source && (table.natted.claiming(from.ip, source)[0] ?? table.at(source)));
  if (claimed?.signalAddress.ip === from.ip) return claimed;
  for (const registration of table.onIp(from.ip))
    if (registration.permanent || registration.isGateway) return registration;
  return undefined;
}

export function routeRequestFor(
  setup: Setup,
  identity: CallIdentity,
  from: Address,
): Omit<RouteRequest, 'kind' | 'caller'> {
  const destination = destinationOf(setup);
  return {
    from,
    identity,
    destination,
    sourceAliases: sourceOf(setup),
    bandwidth: 0,
    canMapAlias: true,
    callingIndicators: callingIndicators(setup),
  };
}

export interface NewCall {
  readonly request: RouteRequest;
  readonly verdict: Verdict;
  readonly fromParent?: ParentAdmission | undefined;
}

/** Decides on a Setup that no ARQ has announced. */
export function judgeSetup(
  setup: Setup,
  identity: CallIdentity,
  from: Address,
  checked: Pick<RouteRequest, 'checks' | 'grant'>,
  context: SignallingContext,
): Eventually<NewCall> {
  const { config, parent, neighbors, router } = context;
  const caller = identifyCaller(setup, from, context);
  const fromParent = !caller && parent.session?.gatekeeper.ip === from.ip;
  const neighbor = fromParent ? undefined : neighbors.at(from)[0]?.config.name;
  const request: RouteRequest = {
    kind: 'Setup',
    opensCall: true,
    caller,
    neighbor,
    fromParent,
    ...routeRequestFor(setup, identity, from),
    ...checked,
  };
  const refuse = (verdict: Refusal): NewCall => ({ request, verdict });
  if (context.alternates.maintenance.state) return refuse(refusal('unavailable', context.alternates.whyRedirected));
  const isPeer = fromParent || neighbor !== undefined;
  if (!config.get(signallingSettings).acceptUnregistered && !(isPeer && config.get(neighborCallSettings).accept)) {
    const setting = isPeer ? 'AcceptNeighborsCalls' : 'AcceptUnregisteredCalls';
    return refuse(refusal('notAdmitted', `no ARQ came before the Setup, and ${setting} is off`));
  }
  const route = (admission?: ParentAdmission) =>
    whenReady(router.route(request), (verdict) => ({ request, verdict, fromParent: admission }));
  if (!fromParent) return route();
  const asked = parent.admitIncoming(identity, request.sourceAliases, request.destination.aliases);
  return asked.then((answer) => ('kind' in answer ? refuse(answer) : route(answer)));
}
