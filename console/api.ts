export type { CallDetail, CallSummary, MessageDetail, MessageStep } from '../src/admin/history/json.js';
export type { Page } from '../src/admin/http/paging.js';
export type { ClusterJson, ZoneCallJson } from '../src/admin/http/routes/cluster.js';
export type { WarningsJson } from '../src/admin/http/routes/config.js';
export type { H320DeviceJson, H320EntityJson } from '../src/admin/http/routes/h320.js';
export type { OverviewJson } from '../src/admin/http/routes/overview.js';
export type { ExplanationJson, NeighborJson } from '../src/admin/http/routes/routing.js';
export type { TrendsJson } from '../src/admin/http/routes/trends.js';
export type { CallJson, EndpointJson } from '../src/admin/http/zone-json.js';
export type { Json } from '../src/protocol/json.js';

export type Query = Readonly<Record<string, string | number | undefined>>;

/** So that a gatekeeper that has stopped answering shows as such. A reload may wait for DNS and databases. */
const TIMEOUT_MS = { GET: 15_000, POST: 120_000, DELETE: 15_000 };

export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

/** Relative to the page, which a proxy may serve under a prefix. `fetch` refuses a base that holds a password. */
export const apiUrl = (path: string, query?: Query): string =>
  new URL(withQuery(`api/${path}`, query), location.origin + location.pathname).href;

/** What was asked for has gone, or is turned off. */
export class NotFound extends Error {}

/** Rejects with an Error whose message is for the operator. */
export async function request<T>(method: keyof typeof TIMEOUT_MS, path: string, query?: Query): Promise<T> {
  const response = await fetch(apiUrl(path, query), { method, signal: AbortSignal.timeout(TIMEOUT_MS[method]) }).catch(
    () => {
      throw new Error('the gatekeeper does not answer');
    },
  );
  const body: unknown = await response.json().catch(() => undefined);
  if (response.ok && body !== undefined) return body as T;
  const hasWords = typeof body === 'object' && body !== null && 'error' in body;
  const Problem = response.status === 404 ? NotFound : Error;
  throw new Problem(hasWords ? String(body.error) : `the gatekeeper's answer cannot be read (HTTP ${response.status})`);
}

export const get = <T>(path: string, query?: Query): Promise<T> => request('GET', path, query);
