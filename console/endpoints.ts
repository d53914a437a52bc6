import { type EndpointJson, get, request } from './api.js';
import { currentColumns } from './calls.js';
import { type Child, h } from './dom.js';
import { aliasList, count, duration, moment } from './format.js';
import { listing } from './listing.js';
import { href, live, type View } from './view.js';
import {
  badge,
  type Column,
  dangerButton,
  facts,
  heading,
  mono,
  nowrap,
  panel,
  peerText,
  table,
  tabs,
} from './widgets.js';

/** A gateway may register thousands. Its own page has them all. */
const ALIASES_IN_ROW = 4;
const TABS = { '': 'All', terminal: 'Terminals', gateway: 'Gateways', mcu: 'MCUs', gatekeeper: 'Gatekeepers' };

function unregisterButton({ id, name }: EndpointJson, done: () => void): Child {
  return dangerButton({
    verb: 'Unregister',
    key: id,
    question: `Unregister ${name} and end its calls?`,
    async run() {
      await request('DELETE', `endpoints/${encodeURIComponent(id)}`);
      done();
      return `${name} is unregistered.`;
    },
  });
}

const traits = ({ roles, permanent, behindNat, capacity, node }: EndpointJson): Child => [
  roles.map((role) => badge(role === 'terminal' ? 'plain' : 'info', role)),
  permanent && badge('plain', 'permanent'),
  node !== null && badge('plain', `on ${node}`),
  behindNat && badge('warn', 'behind NAT'),
  capacity?.almostOutOfResources && badge('bad', 'almost full'),
];

function someAliases({ aliases }: EndpointJson): Child {
  const more = aliases.length - ALIASES_IN_ROW;
  return [
    peerText(aliasList(aliases.slice(0, ALIASES_IN_ROW))),
    more > 0 && h('span', 'muted', ` and ${count(more)} more`),
  ];
}

const columns = (refresh: () => void): Column<EndpointJson>[] => [
  ['Name', ({ id, name }) => h('a', { href: href('endpoints', id) }, peerText(name))],
  ['Aliases', someAliases],
  ['Kind', traits],
  ['Address', ({ signalAddress }) => mono(signalAddress)],
  ['Calls', ({ calls }) => calls.active],
  ['Last heard', ({ updatedAt }) => updatedAt !== null && nowrap(moment(updatedAt))],
  ['', (endpoint) => unregisterButton(endpoint, refresh)],
];

export const endpointsView: View = (visit) => {
  const role = visit.query.get('role') ?? '';
  const { search, element } = listing(visit, {
    path: 'endpoints',
    filter: { role },
    searches: 'Alias, address or identifier',
    ifEmpty: role ? 'No such endpoint is registered.' : 'No endpoint is registered.',
    columns,
  });
  const kinds = tabs('Kinds of endpoint', TABS, role, (name) => href('endpoints', '', { role: name }));
  return [heading('Endpoints', kinds, search), element];
};

function describe(endpoint: EndpointJson): Child {
  const { id, name, calls, timeToLive, updatedAt, aliases, capacity } = endpoint;
  const room = capacity?.records.map(
    ({ callType, available, maximum }) => `${callType}: ${available}${maximum === null ? '' : ` of ${maximum}`}`,
  );
  return [
    heading(
      [peerText(name), ' ', traits(endpoint)],
      h('a', { class: 'button', href: href('calls', '', { show: 'recent', q: name }) }, 'Recent calls'),
      h('a', { class: 'button', href: href('route', '', { from: id }) }, 'Test a route'),
      unregisterButton(endpoint, () => location.assign(href('endpoints'))),
    ),
    h(
      'section',
      'panel padded',
      facts(
        ['Identifier', mono(id)],
        ['Call signalling', mono(endpoint.signalAddress)],
        ['RAS', mono(endpoint.rasAddress)],
        ['Private address', mono(endpoint.privateAddress)],
        ['Last heard', updatedAt !== null && moment(updatedAt)],
        ['Time to live', timeToLive === null ? 'no limit' : duration(timeToLive)],
        ['Calls so far', `${count(calls.total)}, of which ${count(calls.connected)} connected`],
        ['Prefixes', endpoint.prefixes.join(', ')],
        ['Free capacity', room?.join(', ')],
      ),
    ),
    panel(
      'Aliases',
      table(
        [
          ['Alias', ({ value }) => peerText(value)],
          ['Type', ({ type }) => mono(type)],
        ],
        aliases,
        'It has none.',
      ),
    ),
  ];
}

export const endpointView: View = (visit) => {
  const { id, signal } = visit;
  const details = live(signal, () => get<EndpointJson>(`endpoints/${encodeURIComponent(id)}`), describe);
  const calls = listing(visit, {
    path: 'calls',
    filter: { endpoint: id },
    searches: 'Alias, address or call ID',
    ifEmpty: 'It is in no call.',
    columns: currentColumns,
  });
  return [details.element, h('div', 'row', h('h2', 'grow', 'Current calls'), calls.search), calls.element];
};
