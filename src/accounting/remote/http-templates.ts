import { OperatorError } from '../../base/errors.js';
import type { TimestampFormat } from '../../base/timestamp.js';
import { fillTemplate, type Template, type TemplateValue, type TemplateValues } from '../../config/template.js';
import type { ValueType } from '../../config/values.js';
import type { AcctRecord } from '../record.js';
import { type AcctVariable, acctTemplate, recordLine, valuesOf } from '../variables.js';

type Parts = Template<AcctVariable>;
type Values = TemplateValues<AcctVariable>;

export interface UrlTemplate {
  readonly origin: URL;
  readonly path: Parts;
  /** Without its "?". */
  readonly query: Parts;
}

function withLiterals(text: string, change: (literal: string) => string): Parts {
  return acctTemplate.parse(text).map((part) => (typeof part === 'string' ? change(part) : part));
}

/** Half a surrogate pair, which a BMPString may hold, has no UTF-8 form. */
const wellFormed = (text: string): string => Buffer.from(text).toString();
const urlText = (text: string): string => encodeURIComponent(wellFormed(text));

export const urlTemplate: ValueType<UrlTemplate> = {
  name: 'URL template',
  parse(text) {
    const [, server = '', path = '', query = ''] =
      /^(https?:\/\/[^/?#\\]+)(\/[^?#]*)?(?:\?([^#]*))?$/i.exec(text) ?? [];
    // The error leaves the text out, as it may hold a password.
    if (!URL.canParse(server) || /%(?![0-9A-F]{2})/i.test(server)) {
      throw new OperatorError(
        'expected http[s]://HOST[:PORT][/PATH][?QUERY], with variables only in the path and the query',
      );
    }
    const escaped = (literal: string) => literal.replace(/[^!-~]+/g, urlText);
    return { origin: new URL(server), path: withLiterals(path || '/', escaped), query: withLiterals(query, escaped) };
  },
};

export const bodyTemplate: ValueType<Parts> = {
  name: 'template',
  parse: (text) => withLiterals(text, (literal) => literal.replaceAll('\\n', '\n').replaceAll('\\r', '\r')),
};

/** Servers take ".." for the parent even as %2E%2E, so such a value is escaped twice. */
export function fillPath(parts: Parts, values: Values): string {
  return fillTemplate(parts, values, (text) => (/^\.\.?$/.test(text) ? text.replaceAll('.', '%252E') : urlText(text)));
}

export const fillQuery = (parts: Parts, values: Values): string => fillTemplate(parts, values, urlText);

/** Outside quotes, a value is one JSON value whatever it holds. */
function bareJson(value: TemplateValue): string {
  if (value === undefined) return 'null';
  return /^-?(0|[1-9]\d*)$/.test(String(value)) ? String(value) : JSON.stringify(value);
}

function fillJson(parts: Parts, values: Values): string {
  let isQuoted = false;
  let json = '';
  for (const part of parts) {
    if (typeof part === 'string') {
      for (const [token] of part.matchAll(/\\.|"/gs)) if (token === '"') isQuoted = !isQuoted;
      json += part;
    } else
      json += isQuoted ? JSON.stringify(String(values(part.name) ?? '')).slice(1, -1) : bareJson(values(part.name));
  }
  return json;
}

/** XML has no way to write most control characters. */
function xmlText(text: string): string {
  return text
    .replace(/[\p{Cc}\uFFFE\uFFFF]/gu, '\uFFFD')
    .replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** ContentType is text/plain unless it is set, and many a receiver of JSON does not look at it. */
export function fillBody(parts: Parts, contentType: string, record: AcctRecord, format: TimestampFormat): string {
  const values = valuesOf(record, format);
  const [first] = parts;
  if (/json/i.test(contentType) || (typeof first === 'string' && /^(\[\s*)?\{\s*"/.test(first)))
    return fillJson(parts, values);
  if (/x-www-form-urlencoded/i.test(contentType)) return fillQuery(parts, values);
  return /xml/i.test(contentType) ? fillTemplate(parts, values, xmlText) : recordLine(parts, record, format);
}
