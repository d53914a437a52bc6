import { didYouMean } from '../../base/text.js';
import { HttpError } from './errors.js';
import type { JsonObject } from './schema.js';

/** A query parameter. */
export interface Parameter<T> {
  readonly description: string;
  readonly schema: JsonObject;
  /** For an error: "a whole number from 1 to 1000". */
  readonly expects: string;
  /** Absent for one that is required. */
  readonly fallback?: { readonly value: T };
  /** Undefined for bad text. */
  parse(text: string): T | undefined;
}

export type Parameters = Record<string, Parameter<unknown>>;
export type QueryOf<P extends Parameters> = {
  readonly [Name in keyof P]: P[Name] extends Parameter<infer T> ? T : never;
};

/** The longest alias has 512 characters, and its type may stand before it. */
const MAX_TEXT = 600;

export function textParameter(description: string): Parameter<string> {
  return {
    description,
    schema: { type: 'string', maxLength: MAX_TEXT },
    expects: `at most ${MAX_TEXT} characters`,
    parse: (text) => (text.length <= MAX_TEXT ? text : undefined),
  };
}

export function integerParameter(description: string, minimum: number, maximum: number): Parameter<number> {
  return {
    description,
    schema: { type: 'integer', minimum, maximum },
    expects: `a whole number from ${minimum} to ${maximum}`,
    parse: (text) =>
      /^\d+$/.test(text) && Number(text) >= minimum && Number(text) <= maximum ? Number(text) : undefined,
  };
}

export function wordParameter<const Word extends string>(description: string, all: readonly Word[]): Parameter<Word> {
  return {
    description,
    schema: { type: 'string', enum: [...all] },
    expects: `one of ${all.join(', ')}`,
    parse: (text) => all.find((word) => word === text),
  };
}

/** Its items are separated by commas. */
export function listParameter<T>(item: Parameter<T>): Parameter<readonly T[]> {
  return {
    description: item.description,
    schema: { type: 'array', items: item.schema },
    expects: `a list with commas, each item ${item.expects}`,
    parse(text) {
      const items = text.split(',').map(item.parse);
      return items.every((one) => one !== undefined) ? items : undefined;
    },
  };
}

export function withDefault<T extends string | number>(parameter: Parameter<T>, value: T): Parameter<T> {
  return { ...parameter, schema: { ...parameter.schema, default: value }, fallback: { value } };
}

export function optional<T>(parameter: Parameter<T>): Parameter<T | undefined> {
  return { ...parameter, fallback: { value: undefined } };
}

/** An empty value counts as none. Throws an HttpError. */
export function readQuery<P extends Parameters>(declared: P, given: URLSearchParams): QueryOf<P> {
  for (const name of given.keys()) {
    if (!Object.hasOwn(declared, name))
      throw new HttpError(400, `unknown parameter ${name}${didYouMean(name, Object.keys(declared))}`);
    if (given.getAll(name).length > 1) throw new HttpError(400, `${name} is given more than once`);
  }
  const values = Object.entries(declared).map(([name, { parse, fallback, expects }]) => {
    const text = given.get(name);
    if (!text && fallback) return [name, fallback.value];
    const value = text ? parse(text) : undefined;
    if (value === undefined) throw new HttpError(400, text ? `${name}: expected ${expects}` : `${name} is missing`);
    return [name, value];
  });
  return Object.fromEntries(values);
}
