const TYPES = {
  null: (value) => value === null,
  boolean: (value) => typeof value === 'boolean',
  integer: Number.isInteger,
  number: Number.isFinite,
  string: (value) => typeof value === 'string',
  array: Array.isArray,
  object: (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
};

/** Where `value` departs from a schema of the description. Stricter than JSON Schema: each field must be described. */
export function departures(description, schema, value, at = ''): string[] {
  const inner = (...args) => departures(description, ...args);
  const wrong = (what) => [`${at} is ${JSON.stringify(value)}, not ${what}`];
  if (schema.$ref) return inner(description.components.schemas[schema.$ref.split('/').at(-1)], value, at);
  if (schema.anyOf) {
    const each = schema.anyOf.map((one) => inner(one, value, at));
    return each.some((found) => found.length === 0) ? [] : each.flat();
  }
  if (schema.type && !TYPES[schema.type](value)) return wrong(schema.type);
  if (schema.enum && !schema.enum.includes(value)) return wrong(`one of ${schema.enum}`);
  if (schema.format === 'date-time' && new Date(value).toJSON() !== value) return wrong('a time');
  if (schema.items) return value.flatMap((item, index) => inner(schema.items, item, `${at}[${index}]`));
  return [...new Set(schema.properties ? [...schema.required, ...Object.keys(value)] : [])].flatMap((name) =>
    schema.properties[name]
      ? inner(schema.properties[name], value[name], `${at}.${name}`)
      : `${at}.${name} is not described`,
  );
}

/** The operation that a request is for. A path without a variable comes first. */
export function operationFor(description, method, url) {
  const [path] = url.split('?');
  const template = Object.keys(description.paths)
    .sort((a, b) => a.split('{').length - b.split('{').length)
    .find((one) => new RegExp(`^${one.replace(/\{.*?\}/g, '[^/]+')}$`).test(path));
  return description.paths[template]?.[method.toLowerCase()];
}

/** Statuses that any operation may give. */
const REFUSALS = [400, 401, 403, 413, 421, 429, 503];

export function responseDepartures(description, operation, { status, headers, json }): string[] {
  const response = operation.responses[status] ?? (REFUSALS.includes(status) && operation.responses.default);
  const type = headers['content-type'].split(';')[0];
  if (!response?.content[type]) return [`${operation.operationId} does not describe a ${status} of ${type}`];
  return json === undefined ? [] : departures(description, response.content[type].schema, json, operation.operationId);
}
