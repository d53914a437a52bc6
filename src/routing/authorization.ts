import type { Authentication } from '../auth/authentication.js';
import type { AuthRequest, Grant, Redirection } from '../auth/request.js';
import { type Eventually, firstResult, whenReady } from '../base/eventually.js';
import { hostSettings } from '../net/host.js';
import { type Alias, aliasFromText } from '../protocol/alias.js';
import { Cause } from '../protocol/q931-elements.js';
import type { Destination, Route } from '../zone/route.js';
import { billedAlias, callingNumberOf, numberIn, numberOf, userNameOf } from '../zone/station-ids.js';
import { findByAlias } from './policies/internal.js';
import type { PolicyContext } from './policy.js';
import { type Refusal, refusal } from './refusal.js';
import type { CallCheck, RouteRequest, Verdict } from './request.js';

// The authentication chain's say in a call: after rewriting, and before the policies.

/** `request.destination` is the rewritten one. */
export function authRequestFor(
  check: CallCheck,
  request: RouteRequest,
  dialled: Destination,
  grant: Grant,
): AuthRequest {
  const { from, caller, sourceAliases, destination, identity } = request;
  const signalAddress = caller?.signalAddress ?? (request.kind === 'LRQ' ? undefined : from);
  return {
    ...{ event: check.event, localIp: check.localIp, tokens: check.tokens, vouchedFor: check.vouchedFor },
    ...{ from, signalAddress, grant, registration: caller, neighbor: request.neighbor },
    aliases: caller?.aliases ?? check.claimed ?? sourceAliases,
    userName: userNameOf(sourceAliases, caller, from.ip),
    call: {
      identity,
      sourceAliases,
      destinationAliases: destination.aliases,
      callingNumber: check.callingNumber || callingNumberOf(sourceAliases, caller, signalAddress),
      calledNumber: numberOf(destination),
      dialledNumber: numberOf(dialled),
      bandwidth: request.bandwidth || request.location?.bandWidth,
      answering: false,
    },
  };
}

/** Runs `request.checks`, and leaves what they say in `request.grant`. */
export function authorize(
  request: RouteRequest,
  dialled: Destination,
  auth: Authentication,
): Eventually<Refusal | undefined> {
  const grant = request.grant ?? {};
  request.grant = grant;
  const denied = firstResult(request.checks ?? [], (check) =>
    auth.judge(authRequestFor(check, request, dialled, grant)),
  );
  return whenReady(denied, (denial) => {
    if (!denial) return undefined;
    // With cause 41, a gateway tries its next route.
    grant.cause ??= denial.isOutage ? Cause.temporaryFailure : Cause.callRejected;
    return refusal(grant.isOverLimit || denial.isOutage ? 'full' : 'forbidden', `${denial.module}: ${denial.why}`);
  });
}

/** Modules judge and price one number, and a policy may route by any. So the others go, but for registered aliases. */
export function dropUnjudgedNumbers(request: RouteRequest, { zone }: PolicyContext): void {
  const { aliases, address } = request.destination;
  const billed = aliases.length > 1 && request.checks?.length ? billedAlias(aliases) : undefined;
  if (!billed) return;
  const mayStay = (alias: Alias) =>
    [undefined, numberIn(billed)].includes(numberIn(alias)) || findByAlias(zone.registrations, [alias]);
  request.destination = { aliases: aliases.filter(mayStay), address };
}

const aliasesOf = (number: string | undefined) => {
  const alias = number === undefined ? undefined : aliasFromText(number);
  return alias && [alias];
};

async function routesOf(
  redirections: readonly Redirection[],
  { destination }: RouteRequest,
  { dns, config, zone }: PolicyContext,
): Promise<Verdict> {
  const located = redirections.map(async ({ address: target, number, outboundNumber }): Promise<Route[]> => {
    const address =
      target && (await dns.addressOf({ ...target, port: target.port || config.get(hostSettings).endpointPort }));
    const aliases = aliasesOf(outboundNumber ?? number) ?? destination.aliases;
    return address ? [{ policy: 'auth', address, aliases, registration: zone.registrations.reachedAt(address) }] : [];
  });
  const [best, ...rest] = (await Promise.all(located)).flat();
  return best
    ? { kind: 'routes', routes: [best, ...rest] }
    : refusal('unreachable', 'no host that authentication names resolves');
}

/** Puts the grant's number in the request. Undefined leaves the route to the policies. */
export function redirect(request: RouteRequest, context: PolicyContext): Promise<Verdict> | undefined {
  const { destination: granted, redirections = [] } = request.grant ?? {};
  const aliases = aliasesOf(redirections[0]?.number) ?? granted;
  if (aliases) {
    request.destination = { aliases, address: undefined };
    request.explain?.(`authentication: the destination becomes ${numberOf(request.destination)}`);
  }
  return redirections.some(({ address }) => address) ? routesOf(redirections, request, context) : undefined;
}
