import type { CallDetail, MessageStep } from './api.js';
import { button, type Child, h } from './dom.js';
import { plural } from './format.js';
import { peerText } from './widgets.js';

const CLASSES = { RAS: 'ras', 'Q.931': 'q931', 'H.245': 'h245' };
const ORDER = { caller: 0, gatekeeper: 2, callee: 3 };
/** The gatekeeper itself stands between the callers and the rest. */
const SELF = { position: -1, name: 'Gatekeeper', detail: 'nodegk', order: 1 };
const MOVES: Partial<Record<string, (from: number) => number>> = {
  ArrowDown: (from) => from + 1,
  ArrowUp: (from) => Math.max(from - 1, 0),
  Home: () => 0,
  End: () => -1,
};

export const ladderKey = (): Child =>
  h(
    'span',
    'key',
    Object.entries(CLASSES).map(([name, color]) => h('span', color, name)),
  );

/** One stop for the Tab key; the arrow keys move within it. */
export function markSelected(ladder: ParentNode, index: number | undefined): void {
  for (const row of ladder.querySelectorAll('button.step')) {
    const isSelected = row.getAttribute('data-key') === `step ${index}`;
    row.setAttribute('aria-pressed', String(isSelected));
    row.setAttribute('tabindex', isSelected ? '0' : '-1');
  }
}

function moveByKey(list: HTMLElement, event: KeyboardEvent): void {
  const move = MOVES[event.key];
  if (!move) return;
  event.preventDefault();
  const rows = [...list.querySelectorAll<HTMLElement>('button.step')];
  const next = rows.at(move(rows.findIndex((row) => row.contains(document.activeElement))));
  next?.focus();
  next?.click();
}

/** A call's messages as a sequence chart. */
export function ladder({ parties, steps, startedAt }: CallDetail, select: (step: MessageStep) => void): HTMLElement {
  const columns = [
    SELF,
    ...parties.map(({ name, role, ip }, position) => ({
      position,
      name,
      detail: name === ip ? role : ip,
      order: ORDER[role],
    })),
  ].sort((a, b) => a.order - b.order);
  const own = columns.indexOf(SELF);
  const elapsed = (at: string) => {
    const seconds = (Date.parse(at) - Date.parse(startedAt)) / 1000;
    return h('time', { datetime: at, title: at }, seconds.toFixed(seconds < 1000 ? 3 : 0));
  };
  const remark = (time: Child, text: string, trouble: boolean) =>
    h('li', 'step', time, h('p', trouble ? 'remark trouble' : 'remark', text));
  const arrow = (step: MessageStep) => {
    const peer = columns.findIndex(({ position }) => position === step.party);
    const isSent = step.direction === 'sent';
    const way = peer > own === isSent ? 'right' : 'left';
    const [name, ...detail] = step.name.split(' ');
    const line = h(
      'span',
      `arrow ${way} ${CLASSES[step.protocol]}${step.trouble ? ' trouble' : ''}`,
      h('b', {}, name),
      detail.length > 0 && h('small', {}, ` ${detail.join(' ')}`),
      h('span', 'unseen', ` ${isSent ? 'to' : 'from'} ${columns[peer]?.name} `),
      step.carries.map((cargo) => h('small', 'h245', cargo)),
    );
    // Grid lines count from 1, the time has the first track, and a column's middle lies between its two.
    line.style.setProperty('--from', String(2 * Math.min(peer, own) + 3));
    line.style.setProperty('--to', String(2 * Math.max(peer, own) + 3));
    return h(
      'li',
      {},
      button({ class: 'step', 'data-key': `step ${step.index}` }, [elapsed(step.at), line], () => select(step)),
    );
  };
  const rows = steps.map((step, position) => {
    const gap = step.index - (steps[position - 1]?.index ?? -1) - 1;
    return [
      gap > 0 && remark(h('span'), `${plural(gap, 'message')} not kept`, false),
      step.kind === 'note' ? remark(elapsed(step.at), step.text, step.trouble) : arrow(step),
    ];
  });
  const list = h('ol', { 'aria-label': 'Messages' }, rows);
  list.addEventListener('keydown', (event) => moveByKey(list, event));
  const heads = columns.map(({ name, detail }) =>
    h('div', { title: name }, h('strong', {}, peerText(name)), h('span', 'mono muted', detail)),
  );
  const chart = h('div', 'ladder', h('div', 'heads', h('span'), heads), list);
  chart.style.setProperty('--columns', String(columns.length));
  return h('div', 'scroll', chart);
}
