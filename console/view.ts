import { NotFound, type Query, withQuery } from './api.js';
import { type Child, fill, h } from './dom.js';
import { sentence } from './format.js';
import { notice } from './widgets.js';

const REFRESH_MS = 2000;
/** A search of a large table is repeated seldom enough to take a twentieth of the gatekeeper's time at most. */
const REST_FACTOR = 20;

/** One showing of a page: what its address says, and how long it lasts. */
export interface Visit {
  /** What follows the page's name in the address; empty for the page itself. */
  readonly id: string;
  readonly query: URLSearchParams;
  readonly signal: AbortSignal;
}

export type View = (visit: Visit) => Child;

export const href = (page: string, id = '', query?: Query): string =>
  withQuery(`#/${page}${id && `/${encodeURIComponent(id)}`}`, query);

/** Puts the page's state in its address, without showing the page anew. */
export function remember(query: Query): void {
  history.replaceState(null, '', withQuery(location.hash.replace(/\?.*/, ''), query));
}

/** Runs `work` now, and again for as long as the visit lasts and the tab is seen. Returns a way to ask for it at once. */
export function repeat(
  signal: AbortSignal,
  work: (isLatest: () => boolean, isAsked: boolean) => Promise<void>,
): () => void {
  let timer: number | undefined;
  let turn = 0;
  const run = async (isAsked = false) => {
    clearTimeout(timer);
    if (signal.aborted) return;
    const mine = ++turn;
    const isLatest = () => mine === turn && !signal.aborted;
    const start = performance.now();
    await work(isLatest, isAsked);
    const rest = Math.min(Math.max(REFRESH_MS, REST_FACTOR * (performance.now() - start)), 10 * REFRESH_MS);
    if (isLatest()) timer = window.setTimeout(() => document.hidden || run(), rest);
  };
  document.addEventListener('visibilitychange', () => document.hidden || run(), { signal });
  void run();
  return () => void run(true);
}

/** Drawing it again would lose a selection, a click, or the button to which a dialog returns. */
function isInUse(part: HTMLElement): boolean {
  const selection = getSelection();
  const isSelected = selection?.type === 'Range' && part.contains(selection.anchorNode);
  return isSelected || part.matches(':active') || document.querySelector('dialog') !== null;
}

export interface Live {
  readonly element: HTMLElement;
  refresh(): void;
}

/** A part of a page that follows the gatekeeper. It is drawn again only when its data change. */
export function live<T>(signal: AbortSignal, load: () => Promise<T>, draw: (data: T) => Child): Live {
  const [problem, content] = [h('div', { role: 'alert' }), h('div', 'stack')];
  let shown: string | undefined;
  const refresh = repeat(signal, async (isLatest, isAsked) => {
    try {
      const data = await load();
      if (!isLatest()) return;
      fill(problem);
      const text = JSON.stringify(data);
      if (text === shown || (shown !== undefined && !isAsked && isInUse(content))) return;
      shown = text;
      fill(content, draw(data));
    } catch (error) {
      const tone = error instanceof NotFound ? 'plain' : 'bad';
      if (isLatest() && problem.textContent !== sentence(error)) fill(problem, notice(tone, sentence(error)));
    }
  });
  return { element: h('div', 'stack', problem, content), refresh };
}
