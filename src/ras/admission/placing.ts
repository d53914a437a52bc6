import type { Eventually } from '../../base/eventually.js';
import { sameAddress } from '../../protocol/address.js';
import { sameAliases } from '../../protocol/alias.js';
import type { NumberedRas } from '../../protocol/h225.js';
import { Cause } from '../../protocol/q931-elements.js';
import { discard, type RouteRequest, type Verdict } from '../../routing/request.js';
import { NOTHING } from '../../zone/registration.js';
import type { Destination } from '../../zone/route.js';
import { callModeSettings } from '../../zone/settings.js';
import { admissionKey } from '../exchange.js';
import { tokensOf } from '../guard.js';
import type { AdmissionExchange } from './admission.js';

function sameDestination(a: Destination, b: Destination): boolean {
  const sameTarget = a.address && b.address ? sameAddress(a.address, b.address) : a.address === b.address;
  return sameTarget && sameAliases(a.aliases, b.aliases);
}

/** For an ARQ that places a call. */
export function placeCall(admission: AdmissionExchange): Eventually<NumberedRas> {
  const { arq, registration } = admission;
  const { zone, router, config, pendingAdmissions, auth } = admission.context;
  const earlier = zone.calls.partyOf(registration, admission.identity.callId, 'caller');
  if (earlier && sameDestination(earlier.call.dialled, admission.dialled)) return admission.confirm(earlier);
  if (earlier && !earlier.call.onEnd)
    zone.calls.end(earlier.call, {
      by: 'caller',
      cause: Cause.normalClearing,
      why: 'the caller asked for another destination',
    });
  const refused = admission.refuseNewCall();
  if (refused) return refused;
  const request: RouteRequest = {
    kind: 'ARQ',
    opensCall: true,
    from: admission.exchange.from,
    caller: registration,
    sourceAliases: arq.srcInfo,
    identity: admission.identity,
    bandwidth: arq.bandWidth,
    canMapAlias: arq.canMapAlias === true || config.get(callModeSettings).routed,
    destination: admission.dialled,
    checks: auth.checks('ARQ')
      ? [{ event: 'ARQ', localIp: admission.exchange.socket.local.ip, tokens: tokensOf(admission.exchange) }]
      : undefined,
  };
  const result = router.route(request);
  if (!(result instanceof Promise)) return conclude(admission, result, request);

  const key = admissionKey(registration, admission.identity.callId);
  pendingAdmissions.add(key);
  return result.then((verdict) => {
    const isWanted = pendingAdmissions.delete(key) && zone.registrations.has(registration);
    const twin = zone.calls.partyOf(registration, admission.identity.callId, 'caller');
    if (isWanted && arq.bandWidth <= zone.calls.bandwidthAvailable) return conclude(admission, verdict, request);
    discard(verdict);
    if (twin && sameDestination(twin.call.dialled, admission.dialled)) return admission.confirm(twin);
    return isWanted
      ? admission.outOfBandwidth()
      : admission.reject('requestDenied', 'the caller left while the call was being routed');
  });
}

function conclude(admission: AdmissionExchange, verdict: Verdict, { destination, grant }: RouteRequest): NumberedRas {
  const { registration } = admission;
  admission.exchange.destination = destination;
  admission.exchange.grant = grant;
  if (verdict.kind === 'refusal') return admission.reject(verdict.arj, verdict.why);
  if (verdict.kind === 'forwarded') throw new Error('only an LRQ is passed on');
  const { routed } = admission.context.config.get(callModeSettings);
  const details = {
    routed,
    callerRegistration: registration,
    callerAddress: registration.signalAddress,
    destination,
    route: verdict.routes[0],
    spareRoutes: routed && verdict.routes.length > 1 ? verdict.routes.slice(1) : NOTHING,
  };
  return admission.confirm(admission.open(details).caller);
}
