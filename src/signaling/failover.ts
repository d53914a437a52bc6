import type { Address } from '../protocol/address.js';
import { describeRoute } from '../routing/router.js';
import { type Call, type Ending, Phase } from '../zone/call.js';
import type { Route } from '../zone/route.js';
import { failoverSettings } from '../zone/settings.js';
import type { SignallingContext } from './context.js';

/** Whether another callee could still take the call. `hasMedia` is true once this one has begun to negotiate with the caller. */
export function mayFailOver(call: Call, hasMedia: boolean, { config }: SignallingContext): boolean {
  const { active, withoutChecks } = config.get(failoverSettings);
  if (!active || call.spareRoutes.length === 0 || call.phase >= Phase.connected) return false;
  return withoutChecks || (call.phase < Phase.alerting && !hasMedia);
}

/** Moves the call to the first of its spare routes that is still open. Undefined, and nothing changes, if none is. */
export function failOver(
  call: Call,
  failure: Ending,
  caller: Address,
  { zone, router, log }: SignallingContext,
): Route | undefined {
  const position = call.spareRoutes.findIndex((route) => {
    const why =
      route.registration && !zone.registrations.has(route.registration)
        ? 'it is no longer registered'
        : router.objection(route, caller)?.why;
    if (why !== undefined) log.trace(3, `call ${call.number} is not tried at ${describeRoute(route)}: ${why}`);
    return why === undefined;
  });
  const route = call.spareRoutes[position];
  if (!route) return undefined;
  log.trace(
    1,
    `call ${call.number} fails over to ${describeRoute(route)} after cause ${failure.cause}: ${failure.why}`,
  );
  const rest = call.spareRoutes.slice(position + 1);
  zone.events.emit('callFailingOver', call, failure, route);
  zone.calls.failAttempt(call, failure);
  zone.calls.redirect(call, call.destination, route, rest);
  return route;
}
