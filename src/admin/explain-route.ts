import { OperatorError } from '../base/errors.js';
import type { Origin } from '../config/diagnostics.js';
import { parseAddress } from '../protocol/address.js';
import { firstNumber } from '../protocol/alias.js';
import { NO_GUID } from '../protocol/h225.js';
import type { RouteRequest } from '../routing/request.js';
import { type CallerIdRule, callerIdConfig, newCallerId, setsName } from '../routing/rewriting/caller-id-rules.js';
import { describeRoute, formatStep } from '../routing/router.js';
import { formatDestination, type Route } from '../zone/route.js';
import { callModeSettings } from '../zone/settings.js';
import type { AdminContext } from './context.js';
import { endpointAt, endpointNamed, parseDestination } from './lookup.js';

type Caller = Pick<RouteRequest, 'kind' | 'from' | 'caller' | 'neighbor' | 'fromParent'> & {
  readonly description: string;
};

/** `text` is an alias, an endpoint identifier, an IP address, a neighbor's name, or "parent". */
function findCaller(text: string, context: AdminContext): Caller {
  const { zone, neighbors, parent } = context;
  const caller = zone.registrations.byId(text) ?? endpointNamed(text, zone) ?? endpointAt(text, zone);
  if (caller) {
    const kind = caller.permanent && !caller.contact ? 'Setup' : 'ARQ';
    return { kind, caller, from: caller.signalAddress, description: caller.name };
  }
  const address = parseAddress(text, 0);
  const unknown = { ip: '0.0.0.0', port: 0 };
  const neighbor = address
    ? neighbors.at(address)[0]
    : neighbors.all.find(({ config }) => config.name.toLowerCase() === text.toLowerCase());
  const stranger = { kind: 'Setup', caller: undefined } as const;
  if (neighbor)
    return {
      ...stranger,
      from: neighbor.address ?? unknown,
      neighbor: neighbor.config.name,
      description: `neighbor ${neighbor.config.name}`,
    };
  if (text === 'parent')
    return { ...stranger, from: parent.session?.gatekeeper ?? unknown, fromParent: true, description: 'the parent' };
  if (address) return { ...stranger, from: address, description: `${address.ip}, which is not registered` };
  throw new OperatorError(`${text} is not a registered endpoint, a neighbor or an IP address`);
}

export interface Explanation {
  readonly steps: readonly { readonly text: string; readonly origin?: Origin | undefined }[];
  /** Best first. */
  readonly routes: readonly Route[];
  readonly rejection?: { readonly reason: string; readonly why: string };
}

/** Each step that a call would take, one a line. */
export async function explainRoute(from: string, dialled: string, context: AdminContext): Promise<string[]> {
  const { steps } = await explainCall(from, dialled, context);
  return steps.map(({ text, origin }) => formatStep(text, origin));
}

/** Nothing changes, and no other gatekeeper is asked. Throws an OperatorError. */
export async function explainCall(from: string, dialled: string, context: AdminContext): Promise<Explanation> {
  const { description, ...caller } = findCaller(from, context);
  const destination = parseDestination(dialled, context.config.current);
  const steps: Explanation['steps'][number][] = [];
  const explain = (text: string, origin?: Origin) => void steps.push({ text, origin });
  explain(`${caller.kind} from ${description} for ${formatDestination(destination)}`);
  const sourceAliases = caller.caller?.aliases ?? [];
  const callerIds = context.config.get(callerIdConfig);
  const numbers = { cli: firstNumber(sourceAliases) ?? '', dno: firstNumber(destination.aliases) ?? '', cno: '' };
  const rewriteCallerId = (step: string, rule: CallerIdRule | undefined) => {
    if (!rule || !context.config.get(callModeSettings).routed) return;
    const text = newCallerId(rule, numbers.cli);
    const effect =
      text === undefined
        ? `is hidden${rule.replacement === 'hide' ? '' : ' from terminals'}`
        : `${setsName(rule) ? 'is named' : 'becomes'} ${text}`;
    explain(`${step} caller ID rewrite: ${numbers.cli || 'the caller'} ${effect}`, rule.origin);
    if (!setsName(rule)) numbers.cli = text ?? numbers.cli;
  };

  rewriteCallerId('inbound', callerIds.inbound.closest(caller.from.ip)?.find(numbers));
  const identity = { callId: NO_GUID, conferenceId: NO_GUID, callReference: 0 };
  const verdict = await context.router.route({
    ...caller,
    sourceAliases,
    identity,
    destination,
    explain,
    bandwidth: 0,
    canMapAlias: true,
    dryRun: true,
  });
  if (verdict.kind === 'refusal') {
    const rejection = { reason: caller.kind === 'ARQ' ? verdict.arj : verdict.release, why: verdict.why };
    explain(`Rejected: ${rejection.reason}: ${rejection.why}`);
    return { steps, routes: [], rejection };
  }
  if (verdict.kind !== 'routes') return { steps, routes: [] };
  const [best, ...rest] = verdict.routes;
  numbers.cno = firstNumber(best.aliases) ?? '';
  rewriteCallerId('outbound', callerIds.outbound.closest(caller.from.ip)?.closest(best.address.ip)?.find(numbers));
  for (const route of [best, ...rest]) {
    explain(
      `${route === best ? 'Route' : 'Next best'}: ${describeRoute(route)}, calling ${formatDestination(route)} (${route.policy})`,
    );
  }
  return { steps, routes: verdict.routes };
}
