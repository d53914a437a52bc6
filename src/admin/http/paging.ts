import { forEachInSlices, nextTurn } from '../../base/eventually.js';
import { integerParameter, optional, type QueryOf, textParameter, withDefault } from './parameters.js';
import { array, integer, object, type Schema } from './schema.js';

const MAX_PAGE = 1000;

export const PAGING = {
  q: optional(textParameter('Keeps the items in which this text occurs, in any case.')),
  offset: withDefault(integerParameter('The number of matching items to skip.', 0, 2 ** 31 - 1), 0),
  limit: withDefault(integerParameter('The most items to return.', 1, MAX_PAGE), 100),
};

export interface Page<T> {
  readonly total: number;
  readonly offset: number;
  readonly items: readonly T[];
}

export function pageOf<T>(item: Schema<T>): Schema<Page<T>> {
  return object({ total: integer('The items that match, on all pages.'), offset: integer(), items: array(item) });
}

export interface Listing<Item, T> {
  /** A copy of the table: the table itself changes between two slices. */
  all(): readonly Item[];
  readonly keep?: ((item: Item) => boolean) | undefined;
  /** What `q` searches. */
  texts(item: Item): readonly (string | undefined)[];
  toJson(item: Item): T;
}

let lastScan: Promise<unknown> = Promise.resolve();

/** Long jobs take turns: side by side, their slices would add up in each turn of the event loop. */
export function inTurn<T>(scan: () => Promise<T>): Promise<T> {
  const result = lastScan.then(scan);
  lastScan = result.catch(() => undefined).then(() => nextTurn());
  return result;
}

export function page<Item, T>(
  { q, offset, limit }: QueryOf<typeof PAGING>,
  { all, keep, texts, toJson }: Listing<Item, T>,
): Promise<Page<T>> {
  const wanted = q?.toLowerCase();
  const matches = (item: Item) =>
    (!keep || keep(item)) && (!wanted || texts(item).some((text) => text?.toLowerCase().includes(wanted)));
  return inTurn(async () => {
    const table = all();
    const found: Item[] = [];
    if (keep || wanted) await forEachInSlices(table, (item) => matches(item) && found.push(item));
    const matching = keep || wanted ? found : table;
    const items: T[] = [];
    await forEachInSlices(matching.slice(offset, offset + limit), (item) => items.push(toJson(item)));
    return { total: matching.length, offset, items };
  });
}
