import { type CallSummary, get, type OverviewJson, type Page, type TrendsJson } from './api.js';
import { HISTORY_COLUMNS } from './calls.js';
import { type Child, h } from './dom.js';
import { bitRate, count, duration, plural } from './format.js';
import { graph } from './graph.js';
import { href, live, type View } from './view.js';
import { facts, heading, mono, notice, panel, table } from './widgets.js';

const FAILURES_SHOWN = 8;

function graphs(overview: OverviewJson, { samples, interval }: TrendsJson): Child {
  const figure = (text: string, color = '') => h('span', `figure ${color}`, text);
  const words = (text: string) => h('span', 'muted', text);
  const level = (name: 'endpoints' | 'calls', now: number) => [...samples.map((sample) => sample[name]), now];
  const lastMinute = (name: 'connected' | 'unconnected') =>
    samples.map((_, end) =>
      samples.slice(Math.max(end + 1 - 60 / interval, 0), end + 1).reduce((sum, sample) => sum + sample[name], 0),
    );
  const [connected, unconnected] = [lastMinute('connected'), lastMinute('unconnected')];
  const media = samples.map(({ relayBytes }) => (8 * relayBytes) / interval);
  const common = { interval, format: count };
  return h(
    'div',
    'graphs',
    graph({
      ...common,
      title: 'Endpoints',
      figures: figure(count(overview.endpoints)),
      series: [{ color: 'violet', values: level('endpoints', overview.endpoints) }],
    }),
    graph({
      ...common,
      title: 'Calls in progress',
      figures: [figure(count(overview.calls.current)), words(`${count(overview.calls.connected)} connected`)],
      series: [{ color: 'info', values: level('calls', overview.calls.current) }],
    }),
    graph({
      ...common,
      title: 'Calls a minute',
      figures: [
        [figure(count(connected.at(-1) ?? 0), 'good'), words('connected')],
        [figure(count(unconnected.at(-1) ?? 0), 'bad'), words('did not')],
      ],
      series: [
        { color: 'good', values: connected },
        { color: 'bad', values: unconnected },
      ],
    }),
    graph({
      ...common,
      title: 'Media relayed',
      figures: [figure(bitRate(media.at(-1) ?? 0)), words(plural(overview.relay.sessions, 'session'))],
      series: [{ color: 'teal', values: media }],
      format: bitRate,
      least: 50_000,
    }),
  );
}

function summary({ version, mode, uptime, calls, bandwidth, neighbors, parent }: OverviewJson): Child {
  const left = bandwidth.available === null ? '' : `, ${bitRate(bandwidth.available)} left`;
  return h(
    'section',
    'panel padded',
    facts(
      ['Version', version],
      ['Up for', duration(uptime)],
      ['Signalling', mode],
      ['Calls so far', `${count(calls.total)}, of which ${count(calls.successful)} connected`],
      ['Bandwidth granted', bitRate(bandwidth.used) + left],
      [
        'Neighbors',
        neighbors.total > 0 && h('a', { href: href('neighbors') }, `${neighbors.up} of ${neighbors.total} up`),
      ],
      ['Parent', mono(parent)],
    ),
  );
}

export const overviewView: View = ({ signal }) => {
  const figures = live(
    signal,
    () => Promise.all([get<OverviewJson>('overview'), get<TrendsJson>('trends')]),
    ([overview, trends]) => [
      overview.maintenance && notice('warn', 'The gatekeeper is in maintenance mode, and takes no new calls.'),
      graphs(overview, trends),
      summary(overview),
    ],
  );
  const failures = live(
    signal,
    () => get<Page<CallSummary>>('history', { outcome: 'failed', limit: FAILURES_SHOWN }),
    ({ items, total }) =>
      panel(
        'Latest failed calls',
        table(HISTORY_COLUMNS.failed, items, 'No call has failed.'),
        total > 0 && h('a', { href: href('calls', '', { show: 'failed' }) }, `All ${count(total)}`),
      ),
  );
  return [heading('Overview'), figures.element, failures.element];
};
