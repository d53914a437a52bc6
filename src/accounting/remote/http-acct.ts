import { HttpClient, type HttpRequest } from '../../backends/http/client.js';
import { OperatorError } from '../../base/errors.js';
import type { Config } from '../../config/config.js';
import { defineSettings, setting } from '../../config/declare.js';
import { milliseconds, oneOf, optional, type ValueType } from '../../config/values.js';
import type { AcctModule } from '../module.js';
import { ACCT_EVENTS, type AcctEvent, type AcctRecord } from '../record.js';
import { ownTimestampFormat, timestampSettings, valuesOf } from '../variables.js';
import { bodyTemplate, fillBody, fillPath, fillQuery, urlTemplate } from './http-templates.js';

const NAME = 'HttpAcct';

const header: ValueType<string> = {
  name: 'text',
  parse(value) {
    if (/^[ -~]*$/.test(value)) return value;
    throw new OperatorError('a header holds printable ASCII only');
  },
};

const settings = defineSettings(NAME, {
  method: setting('Method', oneOf('GET', 'POST'), 'POST', 'The HTTP method.'),
  contentType: setting(
    'ContentType',
    header,
    'text/plain',
    "A POST's Content-Type, which also decides how values in its body are escaped.",
  ),
  authorization: setting('Authorization', header, '', 'The Authorization header.'),
  timeoutMs: setting(
    'RequestTimeout',
    milliseconds(1),
    '5000',
    'How long a request may take, with its wait for a connection.',
  ),
  format: ownTimestampFormat,
});

const keyOf = (event: AcctEvent, suffix: string): string => event.charAt(0).toUpperCase() + event.slice(1) + suffix;

const templates = new Map(
  ACCT_EVENTS.map((event) => [
    event,
    defineSettings(NAME, {
      url: setting(keyOf(event, 'URL'), optional(urlTemplate), '', `Where to send the ${event} event.`),
      body: setting(
        keyOf(event, 'Body'),
        optional(bodyTemplate),
        '',
        "The body of its POST; if unset, the URL's query moves there.",
      ),
    }),
  ]),
);

function requestFor(record: AcctRecord, config: Config): HttpRequest | undefined {
  const part = templates.get(record.event);
  const { url, body: template } = part ? config.get(part) : {};
  if (!url) return undefined;
  const { method, contentType, authorization, format = config.get(timestampSettings).format } = config.get(settings);
  const values = valuesOf(record, format);
  const [path, query] = [fillPath(url.path, values), fillQuery(url.query, values)];
  const headers: Record<string, string> = authorization ? { Authorization: authorization } : {};
  const request = { method, origin: url.origin, target: query ? `${path}?${query}` : path, headers, body: undefined };
  if (method === 'GET') return request;
  headers['Content-Type'] = contentType;
  return template
    ? { ...request, body: fillBody(template, contentType, record, format) }
    : { ...request, target: path, body: query };
}

export const httpAcct: AcctModule = {
  name: NAME,
  events: ACCT_EVENTS,
  config: [settings, ...templates.values()],
  async require(reader, rule, events) {
    const isSet = (key: string) => reader.isSet(NAME, key);
    const urls = events.map((event) => keyOf(event, 'URL'));
    if (!urls.some(isSet)) reader.diagnostics.add('error', rule, `${NAME} needs ${urls.join(' or ')} in [${NAME}]`);
    if ((await reader.get(settings)).method !== 'GET') return;
    for (const key of events.map((event) => keyOf(event, 'Body')).filter(isSet)) {
      reader.diagnostics.add('warning', reader.origin(NAME, key), `${key} is ignored: a GET has no body`);
    }
  },
  create(context) {
    const client = new HttpClient(context.config.get(settings).timeoutMs, context);
    return {
      log(record) {
        const request = requestFor(record, context.config);
        return request ? client.send(request).then(() => 'ok' as const) : 'next';
      },
      describe: () => client.describe(),
    };
  },
};
