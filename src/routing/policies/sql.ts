import { BackendError } from '../../backends/context.js';
import type { Row } from '../../backends/sql/driver.js';
import { defineSqlSection, querySetting } from '../../backends/sql/section.js';
import { derive } from '../../config/declare.js';
import type { TemplateValue } from '../../config/template.js';
import { splitList } from '../../config/values.js';
import { hostSettings } from '../../net/host.js';
import { formatAddress, parseAddress, parseHostAndPort } from '../../protocol/address.js';
import { type Alias, aliasFromText, aliasText } from '../../protocol/alias.js';
import { formatGuid } from '../../protocol/h225.js';
import { isUnicast } from '../../protocol/ip.js';
import { whyFull } from '../../zone/occupancy.js';
import type { Route } from '../../zone/route.js';
import { callingNumberOf } from '../../zone/station-ids.js';
import type { Policy, PolicyContext } from '../policy.js';
import { numberedRefusal, refusal } from '../refusal.js';
import type { RouteRequest, Verdict } from '../request.js';

const SECTION = 'Routing::Sql';
/** Each may cost a DNS lookup. */
const MAX_ROUTES = 32;

const VARIABLES = {
  c: ({ destination: { aliases } }) => (aliases[0] ? aliasText(aliases[0]) : ''),
  p: ({ kind, from, destination }, { host }) =>
    kind === 'Setup' ? (destination.address?.ip ?? host.socketFor(from.ip)?.local.ip ?? '') : '',
  // GnuGk has always included the port.
  s: ({ caller, from }) => formatAddress(caller?.signalAddress ?? from),
  r: ({ sourceAliases }) => sourceAliases.map(aliasText).join('='),
  'Calling-Station-Id': ({ kind, sourceAliases, caller, from }) =>
    callingNumberOf(sourceAliases, caller, kind === 'LRQ' ? undefined : from),
  i: ({ identity }) => formatGuid(identity?.callId ?? '', ' '),
  m: ({ kind }) => kind,
  'client-auth-id': ({ grant }) => grant?.clientAuthId ?? 0,
} satisfies Record<string, (request: RouteRequest, context: PolicyContext) => TemplateValue>;

const section = defineSqlSection(SECTION, {
  query: querySetting(
    'Query',
    Object.keys(VARIABLES) as (keyof typeof VARIABLES)[],
    'Gives a new alias, addresses, both, or REJECT and a reason.',
  ),
});

const requirements = derive(async (reader) => {
  await reader.get(section);
  const user = reader.ini.sections
    .filter(({ name }) => /^RoutingPolicy(::On\w+)?$/i.test(name))
    .flatMap(({ entries }) => entries)
    .find(({ value }) => splitList(value.toLowerCase(), /[,;|]/).includes('sql'));
  if (user) await section.require(reader, user, ['query']);
  return true;
}, section);

/** Empty text leaves the aliases as they are. */
function aliasesOf(text: string, unchanged: readonly Alias[]): readonly Alias[] {
  const alias = aliasFromText(text);
  if (!alias && text !== '') throw new BackendError('the query gave an alias that is too long');
  return alias ? [alias] : unchanged;
}

/** With one column, a row is an address if it looks like one. GnuGk 5 writes IGNORE for no address. */
function withAddressColumn(row: Row): Row {
  const [first = '', second, ...rest] = row.map((value) => value.trim());
  if (second === undefined) return parseAddress(first, 0) ? ['', first] : [first, ''];
  return [first, /^ignore$/i.test(second) ? '' : second, ...rest];
}

async function routeOf(
  [alias = '', where = '', outbound = '']: Row,
  dialled: readonly Alias[],
  context: PolicyContext,
): Promise<Route[]> {
  const { config, dns, zone } = context;
  const host = parseHostAndPort(where, config.get(hostSettings).endpointPort);
  const address = host && (await dns.addressOf(host));
  if (!address || !isUnicast(address.ip)) return [];
  const aliases = aliasesOf(outbound || alias, dialled);
  return [{ policy: 'sql', address, aliases, registration: zone.registrations.reachedAt(address) }];
}

async function decide(request: RouteRequest, context: PolicyContext): Promise<Verdict | undefined> {
  const config = context.config.current;
  const { query } = config.get(section).queries;
  if (!query) throw new BackendError(`[${SECTION}] has no Query`);
  const result = await context.databases
    .poolFor(section, config)
    .run(query, (name) => VARIABLES[name](request, context));
  const rows = result.rows.slice(0, MAX_ROUTES).map(withAddressColumn);
  const [alias = '', where = ''] = rows[0] ?? [];
  const answer = rows.map((row) => row.join(' ').trim()).join(', ');
  request.explain?.(`sql: the database gives ${answer || 'nothing'}`, config.ini.origin(SECTION, 'Query'));
  if (/^reject$/i.test(alias)) {
    const why = 'the database rejects the call';
    return /^\d+$/.test(where) ? numberedRefusal(Number(where), why) : refusal('notFound', why);
  }
  const dialled = request.destination.aliases;
  request.destination = { ...request.destination, aliases: aliasesOf(alias, dialled) };
  if (where === '') return undefined;
  const routes = (await Promise.all(rows.map((row) => routeOf(row, dialled, context)))).flat();
  const hasRoom = ({ registration, aliases }: Route) =>
    !registration || whyFull(registration, aliases, undefined) === undefined;
  const free = routes.filter(hasRoom);
  const [best, ...rest] = free.length > 0 ? free : routes;
  return best
    ? { kind: 'routes', routes: [best, ...rest] }
    : refusal('unreachable', `the database gives no usable address: ${where}`);
}

export const sqlPolicy: Policy = {
  name: 'sql',
  config: [requirements],
  route(request, context) {
    if (request.kind === 'Facility') {
      request.explain?.('sql: not asked about a forwarded call');
      return undefined;
    }
    return decide(request, context).catch((error) => {
      if (!(error instanceof BackendError)) throw error;
      // The next policy might connect a call that the database would have rejected.
      context.log.error(`[${SECTION}]: ${error.message}`);
      return refusal('unavailable', `the sql policy failed: ${error.message}`);
    });
  },
};
