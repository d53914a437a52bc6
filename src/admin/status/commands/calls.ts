import { forEachInSlices } from '../../../base/eventually.js';
import { oneLine } from '../../../base/text.js';
import { Role } from '../../../protocol/h225.js';
import { Cause } from '../../../protocol/q931-elements.js';
import type { Call } from '../../../zone/call.js';
import type { Registration } from '../../../zone/registration.js';
import { callWithId, endpointAt, endpointNamed, parseCallId } from '../../lookup.js';
import { DISCONNECTED, disconnectCall } from '../../operations.js';
import { callInfoLines } from '../call-info.js';
import { type Command, type CommandContext, type Reply, wholeNumber } from '../command.js';
import { callLines } from '../formats.js';

const BY_OPERATOR = {
  by: 'gatekeeper',
  cause: Cause.normalClearing,
  why: DISCONNECTED,
  disengage: true,
} as const;

function census(calls: readonly Call[]) {
  const count = (test: (call: Call) => unknown) => calls.filter(test).length;
  const origins = { neighbor: count((call) => call.fromNeighbor), parent: count((call) => call.fromParent) };
  return { totals: `${calls.length} Active: ${count((call) => call.connectedAt !== undefined)}`, ...origins };
}

function* listCalls(verbose: boolean, { zone, clock }: CommandContext): Generator<string> {
  const calls = zone.calls.all();
  const { totals, neighbor, parent } = census(calls);
  yield 'CurrentCalls';
  for (const call of calls) yield* callLines(call, verbose, clock.now());
  yield `Number of Calls: ${totals} ${verbose ? `From NB: ${neighbor}` : `From Neighbor: ${neighbor} From Parent: ${parent}`}`;
  if (Number.isFinite(zone.calls.bandwidthAvailable)) yield `Available Bandwidth: ${zone.calls.bandwidthAvailable}`;
  yield ';';
}

function byType(endpoints: readonly { readonly roles: number }[]): string {
  const gateways = endpoints.filter(({ roles }) => roles & (Role.gateway | Role.mcu)).length;
  return `${endpoints.length}  Terminals: ${endpoints.length - gateways}  Gateways: ${gateways}`;
}

function statistics({ zone, hub }: CommandContext): Reply {
  const { totals, neighbor, parent } = census(zone.calls.all());
  const { total, successful, fromNeighbor, fromParent } = zone.calls.counters;
  const endpoints = zone.registrations.all();
  return [
    '-- Endpoint Statistics --',
    `Total Endpoints: ${byType(endpoints)}  NATed: ${endpoints.filter(({ nat }) => nat?.behindNat).length}`,
    `Cached Endpoints: ${byType(zone.remoteEndpoints.all())}`,
    '-- Call Statistics --',
    `Current Calls: ${totals} From Neighbor: ${neighbor} From Parent: ${parent}`,
    `Total Calls: ${total}  Successful: ${successful}  From Neighbor: ${fromNeighbor}  From Parent: ${fromParent}`,
    hub.uptime,
    ';',
  ];
}

async function disconnect(calls: Iterable<Call>, { zone }: CommandContext): Promise<string[]> {
  const lines: string[] = [];
  await forEachInSlices(calls, (call) => {
    disconnectCall(call, zone);
    lines.push(`Call number ${call.number} disconnected.`);
  });
  return lines;
}

async function disconnectEndpoint(registration: Registration | undefined, context: CommandContext): Promise<Reply> {
  if (!registration) return ['No endpoint to disconnect!'];
  const lines = await disconnect(new Set(registration.parties?.map(({ call }) => call)), context);
  return lines.length > 0 ? lines : ['No call to disconnect!'];
}

export const callCommands: readonly Command[] = [
  {
    names: ['PrintCurrentCalls', 'c', '!', 'pcc'],
    help: 'List the calls in progress.',
    run: (_, context) => listCalls(false, context),
  },
  {
    names: ['PrintCurrentCallsVerbose', 'cv', '!!', 'pccv'],
    help: 'List them with their bandwidth and times.',
    run: (_, context) => listCalls(true, context),
  },
  { names: ['Statistics', 's'], help: 'Count the endpoints and the calls.', run: (_, context) => statistics(context) },
  {
    names: ['ResetCallCounters'],
    help: 'Set the call totals to zero.',
    run(_, { zone }) {
      zone.calls.resetCounters();
      return ['Call counters reset'];
    },
  },
  {
    names: ['DisconnectCall', 'dc'],
    arguments: 'NUMBER',
    help: 'End the call that has this number in the listing.',
    run(text, context) {
      const call = context.zone.calls.byNumber(wholeNumber(text));
      return call ? disconnect([call], context) : [`Can't find call number ${text}`];
    },
  },
  {
    names: ['DisconnectCallId', 'dci'],
    arguments: 'CALL_ID',
    help: 'End the call that has this call ID.',
    run(text, { zone }) {
      const callId = parseCallId(text) ?? '';
      const calls = [...zone.calls.withId(callId)];
      for (const call of calls) disconnectCall(call, zone);
      const elsewhere = calls.length > 0 ? 0 : zone.cluster?.endCalls(callId, BY_OPERATOR);
      return [
        calls.length > 0 || elsewhere
          ? `Call id ${oneLine(text)} disconnected.`
          : `Can't find call id ${oneLine(text)}`,
      ];
    },
  },
  {
    names: ['PrintCallInfo', 'pci'],
    arguments: 'CALL_ID',
    help: 'Show what is known of one call.',
    run(text, { zone, clock }) {
      const call = callWithId(text, zone);
      return call ? callInfoLines(call, clock.now()) : [`Can't find call id ${oneLine(text)}`];
    },
  },
  {
    names: ['DisconnectAlias', 'dca'],
    arguments: 'ALIAS',
    help: "End an endpoint's calls.",
    run: (text, context) => disconnectEndpoint(endpointNamed(text, context.zone), context),
  },
  {
    names: ['DisconnectIP', 'dip'],
    arguments: 'IP[:PORT]',
    help: 'End the calls of the endpoint with this call signalling address.',
    run: (text, context) => disconnectEndpoint(endpointAt(text, context.zone), context),
  },
  {
    names: ['ClearCalls', 'cc'],
    help: 'End every call.',
    run: async (_, context) => [...(await disconnect(context.zone.calls.all(), context)), 'Done', ';'],
  },
];
