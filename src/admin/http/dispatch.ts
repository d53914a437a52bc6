import { HttpError } from './errors.js';
import type { Route } from './route.js';

export interface Target {
  readonly path: string;
  readonly query: URLSearchParams;
}

/** Only the origin form: we are no proxy. Throws an HttpError. */
export function parseTarget(url: string): Target {
  const [, path, query = ''] = /^(\/[^?]*)(?:\?(.*))?$/.exec(url) ?? [];
  if (path === undefined) throw new HttpError(400, 'the request must name a path');
  return { path, query: new URLSearchParams(query) };
}

function segmentsOf(path: string): string[] {
  try {
    return path.split('/').map(decodeURIComponent);
  } catch {
    throw new HttpError(400, 'the path has a malformed % escape');
  }
}

function match(route: Route, given: readonly string[]): Record<string, string> | undefined {
  const wanted = route.path.split('/');
  const segments: Record<string, string> = {};
  const fits = (part: string, index: number) => {
    const text = given[index] ?? '';
    if (!part.startsWith('{')) return part === text;
    segments[part.slice(1, -1)] = text;
    return text !== '';
  };
  return wanted.length === given.length && wanted.every(fits) ? segments : undefined;
}

/** Throws an HttpError. */
export function findRoute(routes: readonly Route[], method: string, path: string) {
  const given = segmentsOf(path);
  const matches = routes.flatMap((route) => {
    const segments = match(route, given);
    return segments ? { route, segments, variables: Object.keys(segments).length } : [];
  });
  const fewest = Math.min(...matches.map(({ variables }) => variables));
  const closest = matches.filter(({ variables }) => variables === fewest);
  const found = closest.find(({ route }) => route.method === (method === 'HEAD' ? 'GET' : method));
  if (found) return found;
  if (closest.length === 0) throw new HttpError(404, `there is no ${path}; /api/openapi.json lists what there is`);
  const allowed = closest.map(({ route }) => (route.method === 'GET' ? 'GET, HEAD' : route.method)).join(', ');
  throw new HttpError(405, `${path} takes only ${allowed}`, { Allow: allowed });
}
