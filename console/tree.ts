import type { Json } from './api.js';
import { type Child, h } from './dom.js';

type Fields = { [name: string]: Json };

/** Beyond this many lines, the rest of a message starts folded: a capability set has thousands. */
const OPEN_LINES = 120;

const isFields = (value: Json): value is Fields => typeof value === 'object' && value !== null && !Array.isArray(value);

/** H.225.0 and H.245 each have their own names for the parts of an address. */
function addressIn(fields: Fields): string | undefined {
  const { ip = fields.network, port = fields.tsapIdentifier } = fields;
  if (typeof ip !== 'string' || typeof port !== 'number' || Object.keys(fields).length > 2) return undefined;
  if (/^[\da-f]{8}$/.test(ip))
    return `${ip
      .match(/../g)
      ?.map((byte) => Number.parseInt(byte, 16))
      .join('.')}:${port}`;
  return /^[\da-f]{32}$/.test(ip) ? `${new URL(`http://[${ip.match(/.{4}/g)?.join(':')}]`).host}:${port}` : undefined;
}

function onOneLine(value: Json): string | undefined {
  if (value === null) return '';
  if (typeof value !== 'object') return String(value);
  // A Q.931 element.
  if (isFields(value) && Object.keys(value).join() === 'name,data') return `${value.name} ${value.data}`;
  return Object.keys(value).length === 0 ? '' : isFields(value) ? addressIn(value) : undefined;
}

/** A decoded message. A chain of single fields, which is what a CHOICE makes, takes one line. */
export function tree(message: Json): HTMLElement {
  let lines = 0;
  const branches = (value: Json): Child =>
    Object.entries(value ?? {}).map(([name, field]) => branch(Array.isArray(value) ? `[${name}]` : name, field));
  const branch = (name: string, start: Json): Child => {
    const path: string[] = [];
    let value = start;
    while (typeof value === 'object' && value !== null && Object.keys(value).length === 1) {
      const [key, inner] = Object.entries(value)[0] ?? ['', null];
      if (isFields(value)) path.push(key);
      value = inner;
    }
    const text = onOneLine(value);
    const label = [h('span', 'muted', name), path.map((key) => [' ', h('span', 'choice', key)])];
    lines++;
    if (text !== undefined) return h('div', {}, label, ' ', h('bdi', 'value', text));
    return h('details', { open: lines < OPEN_LINES }, h('summary', {}, label), h('div', {}, branches(value)));
  };
  return h('div', 'tree', branches(message));
}
