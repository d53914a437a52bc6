import { type ClusterJson, get, type ZoneCallJson } from './api.js';
import { currentColumns } from './calls.js';
import { h } from './dom.js';
import { count } from './format.js';
import { listing } from './listing.js';
import { live, type View } from './view.js';
import { badge, type Column, heading, mono, panel, table } from './widgets.js';

const NODE_COLUMNS: Column<ClusterJson['nodes'][number]>[] = [
  ['Node', ({ name, self }) => [name, self && [' ', badge('info', 'this one')]]],
  ['RAS', ({ rasAddress }) => mono(rasAddress)],
  ['Endpoints', ({ endpoints }) => count(endpoints)],
  ['Calls', ({ calls }) => count(calls)],
];

/** Without the link and the button: a call's messages and its number are its own node's. */
const callColumns = (refresh: () => void): Column<ZoneCallJson>[] => [
  ['Node', ({ node }) => node],
  ...currentColumns(refresh)
    .slice(1, -1)
    .map(([title, cell]): Column<ZoneCallJson> => [title, ({ call }) => cell(call)]),
];

export const clusterView: View = (visit) => {
  const nodes = live(
    visit.signal,
    () => get<ClusterJson>('cluster'),
    ({ nodes, failure }) => [
      failure !== null && h('p', '', badge('bad', 'out of touch with Redis'), ` ${failure}`),
      panel(undefined, table(NODE_COLUMNS, nodes, '[Cluster] has no Url.')),
    ],
  );
  const calls = listing(visit, {
    path: 'cluster/calls',
    searches: 'Alias, address or node',
    ifEmpty: 'No call is in progress.',
    columns: callColumns,
  });
  return [
    heading('Cluster'),
    nodes.element,
    h('div', 'row', h('h2', 'grow', 'Calls of the zone'), calls.search),
    calls.element,
  ];
};
