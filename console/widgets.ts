import { button, byId, type Child, h } from './dom.js';
import { sentence } from './format.js';

export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'plain';
export type Column<T> = readonly [heading: string, cell: (item: T) => Child];

const TOAST_MS = 6000;
let toastTimer: number | undefined;

export const badge = (tone: Tone, text: string): HTMLElement => h('span', `badge ${tone}`, text);
export const notice = (tone: Tone, ...content: Child[]): HTMLElement => h('div', `notice ${tone}`, content);
export const mono = (text: string | null): Child => text !== null && h('span', 'mono nowrap', text);
export const nowrap = (text: string): HTMLElement => h('span', 'nowrap', text);

/** Isolated, so that a right-to-left alias cannot reorder the text around it. */
export const peerText = (text: string): HTMLElement => h('bdi', {}, text);

export function heading(title: Child, ...tools: Child[]): HTMLElement {
  return h('div', 'row', h('h1', 'grow', title), tools);
}

/** `labels` are by name. */
export function tabs(title: string, labels: Record<string, string>, current: string, link: (name: string) => string) {
  const links = Object.entries(labels).map(([name, label]) =>
    h('a', { href: link(name), 'aria-current': name === current && 'page' }, label),
  );
  return h('nav', { class: 'tabs', 'aria-label': title }, links);
}

export function panel(title: string | undefined, content: Child, ...tools: Child[]): HTMLElement {
  return h('section', 'panel', title !== undefined && h('header', 'row', h('h2', 'grow', title), tools), content);
}

/** A fact without a value is left out. */
export function facts(...pairs: (readonly [name: string, value: Child])[]): HTMLElement {
  const known = pairs.filter(([, value]) => value || value === 0);
  return h(
    'dl',
    'facts',
    known.map(([name, value]) => h('div', {}, h('dt', {}, name), h('dd', {}, value))),
  );
}

/** A column without a heading holds buttons. */
export function table<T>(columns: readonly Column<T>[], items: readonly T[], ifEmpty: string): HTMLElement {
  if (items.length === 0) return h('p', 'empty', ifEmpty);
  const headings = columns.map(([name]) => h('th', { scope: 'col' }, name || h('span', 'unseen', 'Actions')));
  const rows = items.map((item) =>
    h(
      'tr',
      {},
      columns.map(([, cell]) => h('td', {}, cell(item))),
    ),
  );
  return h('div', 'scroll', h('table', {}, h('thead', {}, h('tr', {}, headings)), h('tbody', {}, rows)));
}

export function toast(text: string, isBad = false): void {
  const element = byId('toast');
  element.textContent = text;
  element.classList.toggle('bad', isBad);
  clearTimeout(toastTimer);
  toastTimer = window.setTimeout(() => element.replaceChildren(), TOAST_MS);
}

function confirm(question: string, verb: string): Promise<boolean> {
  const dialog = h('dialog', { 'aria-labelledby': 'question' }, h('p', { id: 'question' }, question));
  const cancel = button({ autofocus: true }, 'Cancel', () => dialog.close());
  dialog.append(
    h(
      'div',
      'row',
      cancel,
      button({ class: 'danger' }, verb, () => dialog.close('yes')),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener('close', () => {
      dialog.remove();
      resolve(dialog.returnValue === 'yes');
    }),
  );
}

interface Action {
  readonly verb: string;
  /** Tells this button from the others with the same verb. */
  readonly key: string;
  readonly question: string;
  /** Resolves to what the operator is told. */
  run(): Promise<string>;
}

/** Asks first. */
export function dangerButton({ verb, key, question, run }: Action): HTMLElement {
  return button({ class: 'danger', 'data-key': `${verb} ${key}` }, verb, async () => {
    if (await confirm(question, verb)) await run().then(toast, (error) => toast(sentence(error), true));
  });
}
