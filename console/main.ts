import { get, type OverviewJson } from './api.js';
import { callView } from './call.js';
import { callsView } from './calls.js';
import { clusterView } from './cluster.js';
import { configView } from './config.js';
import { byId, fill, h } from './dom.js';
import { endpointsView, endpointView } from './endpoints.js';
import { sentence } from './format.js';
import { h320View } from './h320.js';
import { neighborsView } from './neighbors.js';
import { overviewView } from './overview.js';
import { routeView } from './route-tester.js';
import { href, repeat, type View } from './view.js';
import { heading } from './widgets.js';

interface Page {
  /** As in the address: #/calls, and #/calls/ID for `item`. */
  readonly name: string;
  readonly label: string;
  readonly view: View;
  readonly item?: View;
}

const PAGES: readonly Page[] = [
  { name: '', label: 'Overview', view: overviewView },
  { name: 'endpoints', label: 'Endpoints', view: endpointsView, item: endpointView },
  { name: 'calls', label: 'Calls', view: callsView, item: callView },
  { name: 'cluster', label: 'Cluster', view: clusterView },
  { name: 'neighbors', label: 'Neighbors', view: neighborsView },
  { name: 'h320', label: 'H.320', view: h320View },
  { name: 'route', label: 'Route tester', view: routeView },
  { name: 'config', label: 'Config', view: configView },
];

const main = byId('main');
const warnings = h('span', { class: 'count', title: 'Warnings' });
let visit = new AbortController();

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function show(): void {
  const [, name = '', id = '', query = ''] = /^#\/([^/?]*)\/?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  const page = PAGES.find((candidate) => candidate.name === name);
  const view = id ? page?.item : page?.view;
  visit.abort();
  visit = new AbortController();
  document.title = `${page?.label ?? 'No such page'} · nodegk`;
  const link = (to: Page) =>
    h('a', { href: href(to.name), 'aria-current': to === page && 'page' }, to.label, to.name === 'config' && warnings);
  fill(byId('pages'), PAGES.map(link));
  const content = view?.({ id: decoded(id), query: new URLSearchParams(query), signal: visit.signal });
  fill(main, h('div', 'stack', content ?? heading('No such page')));
}

async function followGatekeeper(): Promise<void> {
  const link = byId('link');
  const report = (text: string) => {
    if (link.textContent !== text) link.textContent = text;
    link.classList.toggle('lost', text !== 'Live');
  };
  try {
    const overview = await get<OverviewJson>('overview');
    byId('name').textContent = overview.name;
    warnings.textContent = overview.warnings > 0 ? String(overview.warnings) : '';
    report('Live');
  } catch (error) {
    report(sentence(error));
  }
}

addEventListener('hashchange', () => {
  show();
  scrollTo(0, 0);
  if (!main.contains(document.activeElement)) main.focus({ preventScroll: true });
});
addEventListener('keydown', (event) => {
  const field = main.querySelector('input');
  if (event.key !== '/' || !field || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  field.focus();
  field.select();
});
show();
repeat(new AbortController().signal, followGatekeeper);
