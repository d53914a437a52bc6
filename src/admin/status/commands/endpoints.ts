import { forEachInSlices } from '../../../base/eventually.js';
import { oneField, oneLine } from '../../../base/text.js';
import { formatAddress } from '../../../protocol/address.js';
import { aliasText, parseTypedAlias } from '../../../protocol/alias.js';
import { matchingGateways, priorityOf } from '../../../routing/gateways.js';
import type { Registration } from '../../../zone/registration.js';
import { endpointAt, endpointNamed } from '../../lookup.js';
import { evictEndpoint } from '../../operations.js';
import type { Command, CommandContext, Reply } from '../command.js';
import { endpointLine, endpointLines } from '../formats.js';

export const notFound = (what: 'Alias' | 'IP' | 'Endpoint ID', text: string): Reply => [
  `${what} ${oneLine(text)} not found!`,
];

export function* listEndpoints(
  title: string,
  registrations: Iterable<Registration>,
  verbose: boolean,
  { config }: CommandContext,
): Generator<string> {
  yield title;
  let count = 0;
  for (const registration of registrations) {
    yield* endpointLines(registration, verbose, config.current);
    count++;
  }
  yield* [`Number of Endpoints: ${count}`, ';'];
}

function find(text: string, verbose: boolean, { zone, config }: CommandContext): Reply {
  const alias = parseTypedAlias(text);
  const gateways = () =>
    matchingGateways(alias ? [alias] : [], zone.registrations, config.current).sort(
      (a, b) => priorityOf(a) - priorityOf(b),
    );
  const found = endpointNamed(text, zone) ?? gateways()[0]?.gateway;
  return found ? [...endpointLines(found, verbose, config.current), ';'] : notFound('Alias', text);
}

function unregister(registration: Registration, text: string, { zone }: CommandContext): Reply {
  zone.registrations.remove(registration, 'operator');
  return [`Endpoint ${oneLine(text)} unregistered!`];
}

function* prefixCapacities(registrations: readonly Registration[]): Generator<string> {
  yield 'PrefixCapacities';
  for (const { aliases, signalAddress, activeCalls, profile, prefixCalls } of registrations) {
    yield `-- Endpoint: ${aliases.map((alias) => oneField(aliasText(alias))).join('=')} (${formatAddress(signalAddress)}) --`;
    yield `Total calls = ${activeCalls}`;
    for (const { prefix, calls } of profile?.prefixCapacities ?? []) {
      yield `prefix/capacity/curr: ${prefix.source}/${calls}/${prefixCalls?.get(prefix.source) ?? 0}`;
    }
  }
  yield ';';
}

export const endpointCommands: readonly Command[] = [
  {
    names: ['PrintAllRegistrations', 'r', '?', 'par'],
    help: 'List the registered endpoints.',
    run: (_, context) => listEndpoints('AllRegistrations', context.zone.registrations.each(), false, context),
  },
  {
    names: ['PrintAllRegistrationsVerbose', 'rv', '??', 'parv'],
    help: 'List them with their calls, prefixes and reported capacity.',
    run: (_, context) => listEndpoints('AllRegistrations', context.zone.registrations.each(), true, context),
  },
  {
    names: ['PrintAllCached', 'rc', 'pac'],
    help: 'List the endpoints that other gatekeepers have located for us in the last ten minutes.',
    run(_, { zone }) {
      const cached = zone.remoteEndpoints.all();
      return ['AllCached', ...cached.map(endpointLine), `Number of Endpoints: ${cached.length}`, ';'];
    },
  },
  {
    names: ['PrintPrefixCapacities', 'printpc'],
    arguments: '[ALIAS]',
    help: 'Show the PrefixCapacities limits, and the calls that count against them.',
    run(text, { zone }) {
      if (text === '') return prefixCapacities(zone.registrations.all());
      const registration = endpointNamed(text, zone);
      return registration ? prefixCapacities([registration]) : notFound('Alias', text);
    },
  },
  {
    names: ['Find', 'f'],
    arguments: 'ALIAS',
    help: 'Find an endpoint by an alias or a prefix.',
    run: (text, context) => find(text, false, context),
  },
  {
    names: ['FindVerbose', 'fv'],
    arguments: 'ALIAS',
    help: 'Find it, and show its details.',
    run: (text, context) => find(text, true, context),
  },
  {
    names: ['UnregisterAlias', 'ua'],
    arguments: 'ALIAS',
    help: 'Unregister an endpoint.',
    run(text, context) {
      const registration = endpointNamed(text, context.zone);
      return registration ? unregister(registration, text, context) : notFound('Alias', text);
    },
  },
  {
    names: ['UnregisterIP', 'uip'],
    arguments: 'IP[:PORT]',
    help: 'Unregister the endpoint with this call signalling address.',
    run(text, context) {
      const registration = endpointAt(text, context.zone);
      return registration ? unregister(registration, text, context) : notFound('IP', text);
    },
  },
  {
    names: ['UnregisterEP', 'uep'],
    arguments: 'ENDPOINT_ID',
    help: 'Unregister the endpoint with this identifier, and end its calls.',
    run(text, { zone }) {
      const registration = zone.registrations.byId(text);
      if (!registration) return notFound('Endpoint ID', text);
      evictEndpoint(registration, zone);
      return [`Endpoint ${oneLine(text)} unregistered!`];
    },
  },
  {
    names: ['UnregisterAllEndpoints', 'uae'],
    help: 'Unregister every endpoint but the permanent ones.',
    async run(_, { zone: { registrations } }) {
      await forEachInSlices(registrations.all(), (one) => one.permanent || registrations.remove(one, 'operator'));
      return ['Done', ';'];
    },
  },
];
