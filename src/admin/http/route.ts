import type { Eventually } from '../../base/eventually.js';
import type { AdminContext } from '../context.js';
import type { Scope } from '../scope.js';
import { type Parameters, type QueryOf, readQuery } from './parameters.js';
import type { Schema } from './schema.js';

/** The body of a response that does not end. */
export interface Outlet {
  /** A reader that falls too far behind is disconnected. */
  write(text: string): void;
  onClose(action: () => void): void;
}

export interface Reply {
  readonly status?: number;
  /** In place of the route's own. */
  readonly contentType?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body: string | Buffer | ((outlet: Outlet) => void);
}

/** What the OpenAPI description says of a route. */
interface Description<P extends Parameters> {
  /** GET also answers HEAD, and must change nothing. No request has a body. */
  readonly method: 'GET' | 'POST' | 'DELETE';
  /** `{name}` stands for one segment. A path without one wins over a path with one. */
  readonly path: string;
  /** The operation's name in generated clients. */
  readonly id: string;
  readonly summary: string;
  /** What each `{name}` means. */
  readonly segments?: Readonly<Record<string, string>>;
  readonly query?: P;
  /** The statuses of the HttpErrors that it throws, and when. */
  readonly errors?: Readonly<Record<number, string>>;
  /** Left out of the description: a page or a script, and no part of the API. */
  readonly hidden?: boolean;
}

export interface Route extends Description<Parameters> {
  readonly contentType: string;
  readonly returns?: Schema<unknown>;
  answer(segments: Readonly<Record<string, string>>, query: URLSearchParams): Eventually<Reply>;
}

type SegmentsOf<Path extends string> = Path extends `${string}{${infer Name}}${infer Rest}`
  ? Name | SegmentsOf<Rest>
  : never;

interface Handling<Path extends string, P extends Parameters, Result> extends Description<P> {
  readonly path: Path;
  handle(request: { segments: Record<SegmentsOf<Path>, string>; query: QueryOf<P> }): Eventually<Result>;
}

export interface HttpScope extends Scope {
  /** Those of every feature, once all have started. */
  readonly routes: readonly Route[];
}

/** Called each time that HTTP is turned on. What it keeps and listens to lasts until HTTP is turned off. */
export type HttpFeature = (context: AdminContext, scope: HttpScope) => readonly Route[];

export const JSON_TYPE = 'application/json';

export function rawRoute<Path extends string, P extends Parameters = Record<never, never>>(
  route: Handling<Path, P, Reply> & Pick<Route, 'contentType' | 'returns'>,
): Route {
  const { handle, ...description } = route;
  return {
    ...description,
    answer: (segments, given) =>
      handle({
        segments: segments as Record<SegmentsOf<Path>, string>,
        query: readQuery(route.query ?? ({} as P), route.hidden ? new URLSearchParams() : given),
      }),
  };
}

export function jsonRoute<Path extends string, T, P extends Parameters = Record<never, never>>(
  route: Handling<Path, P, NoInfer<T>> & { readonly returns: Schema<T> },
): Route {
  return rawRoute<Path, P>({
    ...route,
    contentType: JSON_TYPE,
    handle: async (request) => ({ body: `${JSON.stringify(await route.handle(request))}\n` }),
  });
}
