import { get, type Page, type Query } from './api.js';
import { button, type Child, h } from './dom.js';
import { count } from './format.js';
import { live, remember, type Visit } from './view.js';
import { type Column, panel, table } from './widgets.js';

const PAGE_SIZE = 50;
const TYPING_MS = 200;

interface Listing<T> {
  readonly path: string;
  /** Sent with each request. */
  readonly filter?: Query;
  readonly searches: string;
  readonly ifEmpty: string;
  columns(refresh: () => void): readonly Column<T>[];
}

/** A table that the gatekeeper searches and pages. The search and the page are kept in the address. */
export function listing<T>({ query, signal }: Visit, { path, filter, searches, ifEmpty, columns }: Listing<T>) {
  let q = query.get('q') ?? '';
  let offset = Math.min(Math.max(Math.floor(Number(query.get('offset'))) || 0, 0), 2 ** 30);
  let typing: number | undefined;
  const lastOffset = (total: number) => PAGE_SIZE * Math.floor(Math.max(total - 1, 0) / PAGE_SIZE);
  const goTo = (next: number) => {
    if (signal.aborted) return;
    offset = next;
    remember({ ...Object.fromEntries(query), q, offset });
    refresh();
  };
  const load = async () => {
    const ask = (from: number) => get<Page<T>>(path, { ...filter, q, offset: from, limit: PAGE_SIZE });
    const page = await ask(offset);
    // The table may have shrunk under the page that was asked for.
    return { ...(page.items.length === 0 && page.offset > 0 ? await ask(lastOffset(page.total)) : page), q };
  };
  const pager = (page: Page<T>): Child => {
    const end = page.offset + page.items.length;
    const step = (label: string, to: number, isPossible: boolean) =>
      button({ 'data-key': label, 'aria-disabled': String(!isPossible) }, label, () => isPossible && goTo(to));
    return h(
      'footer',
      'row',
      h('span', 'grow muted', `${count(page.offset + 1)}–${count(end)} of ${count(page.total)}`),
      page.total > page.items.length && [
        step('First', 0, page.offset > 0),
        step('Previous', Math.max(page.offset - PAGE_SIZE, 0), page.offset > 0),
        step('Next', end, end < page.total),
        step('Last', lastOffset(page.total), end < page.total),
      ],
    );
  };
  const { element, refresh } = live(signal, load, (page): Child => {
    const rows = table(columns(refresh), page.items, page.q ? `Nothing matches “${page.q}”.` : ifEmpty);
    return panel(undefined, [rows, page.items.length > 0 && pager(page)]);
  });
  const search = h('input', {
    type: 'search',
    value: q,
    placeholder: searches,
    'aria-label': 'Search',
    maxlength: 600,
  });
  search.addEventListener('input', () => {
    clearTimeout(typing);
    typing = window.setTimeout(() => {
      q = search.value.trim();
      goTo(0);
    }, TYPING_MS);
  });
  return { search, element };
}
