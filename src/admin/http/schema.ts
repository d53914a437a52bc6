import type { Json } from '../../protocol/json.js';

export type JsonObject = { [key: string]: Json };

/** A JSON Schema that carries its TypeScript type, so that the compiler holds a handler to its description. */
export interface Schema<T> {
  readonly json: JsonObject;
  /** Never set. */
  readonly value?: T;
}

export type ValueOf<S> = S extends Schema<infer T> ? T : never;

const make = <T>(json: JsonObject, description?: string): Schema<T> => ({
  json: description === undefined ? json : { ...json, description },
});

export const string = (description?: string): Schema<string> => make({ type: 'string' }, description);
export const integer = (description?: string): Schema<number> => make({ type: 'integer' }, description);
export const number = (description?: string): Schema<number> => make({ type: 'number' }, description);
export const boolean = (description?: string): Schema<boolean> => make({ type: 'boolean' }, description);
export const anyJson = (description: string): Schema<Json> => make({}, description);
export const time = (description?: string): Schema<string> =>
  make({ type: 'string', format: 'date-time' }, description);

export const isoTime = (wallTime: number): string => new Date(wallTime).toISOString();

export function words<const Word extends string>(all: readonly Word[], description?: string): Schema<Word> {
  return make({ type: 'string', enum: [...all] }, description);
}

export function array<T>(item: Schema<T>, description?: string): Schema<readonly T[]> {
  return make({ type: 'array', items: item.json }, description);
}

/** Every field is always present: what is not known is null. */
export function nullable<T>(schema: Schema<T>, description?: string): Schema<T | null> {
  return make({ anyOf: [schema.json, { type: 'null' }] }, description);
}

export function either<All extends Schema<unknown>[]>(...all: All): Schema<ValueOf<All[number]>> {
  return make({ anyOf: all.map(({ json }) => json) });
}

export function object<Fields extends Record<string, Schema<unknown>>>(
  fields: Fields,
  description?: string,
): Schema<{ readonly [Name in keyof Fields]: ValueOf<Fields[Name]> }> {
  const properties = Object.fromEntries(Object.entries(fields).map(([name, { json }]) => [name, json]));
  return make({ type: 'object', properties, required: Object.keys(fields) }, description);
}

/** It is listed once, under this name, in the OpenAPI description. */
export function named<T>(title: string, schema: Schema<T>): Schema<T> {
  return make({ title, ...schema.json });
}
