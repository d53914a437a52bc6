import { VERSION } from '../../base/version.js';
import type { Json } from '../../protocol/json.js';
import { ErrorJson } from './errors.js';
import { JSON_TYPE, type Route } from './route.js';
import type { JsonObject } from './schema.js';

const ANY_ERROR =
  'Refused: 400 for a bad parameter, 401 or 403 by the access rules, 413 for a body, 421 for an unknown host name, and 429 or 503 when busy.';

function operation({ id, summary, segments = {}, query = {}, errors = {}, contentType, returns }: Route): JsonObject {
  const failure = (description: string) => ({ description, content: { [JSON_TYPE]: { schema: ErrorJson.json } } });
  const inPath = Object.entries(segments).map(([name, description]) => ({
    ...{ name, in: 'path', description, required: true },
    schema: { type: 'string' },
  }));
  const inQuery = Object.entries(query).map(([name, { description, fallback, schema }]) => ({
    ...{ name, in: 'query', description, required: fallback === undefined },
    ...{ explode: false, schema },
  }));
  return {
    operationId: id,
    summary,
    parameters: [...inPath, ...inQuery],
    responses: {
      200: { description: 'Success.', content: { [contentType]: returns ? { schema: returns.json } : {} } },
      ...Object.fromEntries(Object.entries(errors).map(([status, when]) => [status, failure(when)])),
      default: failure(ANY_ERROR),
    },
  };
}

/** Moves each schema that has a title to `schemas`, and leaves a reference. */
function hoist(value: Json, schemas: JsonObject): Json {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => hoist(item, schemas));
  const inner = Object.fromEntries(Object.entries(value).map(([key, field]) => [key, hoist(field, schemas)]));
  if (typeof value.title !== 'string') return inner;
  schemas[value.title] = inner;
  return { $ref: `#/components/schemas/${value.title}` };
}

export function describeApi(routes: readonly Route[]): JsonObject {
  const paths: Record<string, JsonObject> = {};
  for (const route of routes.filter(({ hidden }) => !hidden))
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operation(route) };
  const schemas: JsonObject = {};
  return {
    openapi: '3.1.0',
    info: { title: 'nodegk', version: VERSION, description: 'Watch and control an H.323 gatekeeper.' },
    // The rules in [GkStatus::Auth] may let an address in without a password.
    security: [{}, { password: [] }],
    paths: hoist(paths, schemas),
    components: { schemas, securitySchemes: { password: { type: 'http', scheme: 'basic' } } },
  };
}
