import { BackendError } from '../backends/context.js';
import type { Row } from '../backends/sql/driver.js';
import { Pool } from '../backends/sql/pool.js';
import { defineSqlSection, querySetting } from '../backends/sql/section.js';
import { SystemClock } from '../base/clock.js';
import { forEachInSlices } from '../base/eventually.js';
import type { Diagnostics } from '../config/diagnostics.js';
import type { IniEntry } from '../config/ini.js';
import type { ConfigReader } from '../config/reader.js';
import { isIpv6 } from '../protocol/ip.js';
import { zoneSettings } from '../zone/settings.js';

const SECTION = 'SQLConfig';

type Line = readonly [section: string, key: string, value: string];

/** `columns` are those that a row must have. `line` is undefined for a row that lacks a value that it needs. */
function source(key: string, what: string, columns: readonly string[], line: (row: Row) => Line | undefined) {
  return { ...querySetting(key, ['1'], `Gives ${what}: ${columns.join(', ')}.`), columns, line };
}

function rules(key: string, section: string) {
  return source(key, `lines of [${section}]`, ['key', 'value'], ([left, right = '']) =>
    left ? [section, left, right] : undefined,
  );
}

const withPort = (host: string, port = ''): string => (port ? `${isIpv6(host) ? `[${host}]` : host}:${port}` : host);
const fields = (...texts: string[]): string => texts.join(';').replace(/;+$/, '');

/** In the order in which they are applied. */
const SOURCES = {
  any: source('ConfigQuery', 'any settings', ['section', 'key', 'value'], ([section, key, value = '']) =>
    section && key ? [section, key, value] : undefined,
  ),
  numbers: rules('RewriteE164Query', 'RasSrv::RewriteE164'),
  aliases: rules('RewriteAliasQuery', 'RasSrv::RewriteAlias'),
  assigned: rules('AssignedAliasQuery', 'RasSrv::AssignedAlias'),
  neighbors: source(
    'NeighborsQuery',
    'neighbors',
    ['name', 'host', 'port', 'prefixes', 'password', 'dynamic'],
    ([name, host, port, ...rest]) =>
      name && host ? ['RasSrv::Neighbors', name, fields(withPort(host, port), ...rest.slice(0, 3))] : undefined,
  ),
  endpoints: source(
    'PermanentEndpointsQuery',
    'permanent endpoints',
    ['host', 'port', 'aliases', 'prefixes'],
    ([host, port, aliases, prefixes = '']) =>
      host && aliases ? ['RasSrv::PermanentEndpoints', withPort(host, port), fields(aliases, prefixes)] : undefined,
  ),
  prefixes: source('GWPrefixesQuery', 'lines of [RasSrv::GWPrefixes]', ['alias', 'prefixes'], ([alias, prefixes]) =>
    alias && prefixes ? ['RasSrv::GWPrefixes', alias, prefixes] : undefined,
  ),
};

type SourceName = keyof typeof SOURCES;

export const sqlConfig = defineSqlSection(SECTION, SOURCES);

/** An entry's line is that of its query. */
async function apply(
  reader: ConfigReader,
  { key: queryKey, line: lineOf }: (typeof SOURCES)[SourceName],
  rows: readonly Row[],
) {
  const { file, line } = reader.origin(SECTION, queryKey);
  const bySection = new Map<string, IniEntry[]>();
  let skipped = 0;
  await forEachInSlices(rows, (row) => {
    const found = lineOf(row.map((value) => value.trim()));
    if (!found) skipped++;
    if (!found) return;
    const [section, key, value] = found;
    const entries = bySection.get(section) ?? [];
    bySection.set(section, entries);
    entries.push({ key, value, file, line });
  });
  for (const [section, entries] of bySection) reader.ini.override(section, entries);
  return skipped;
}

/** Puts the database's settings over the file's. Without all of them we would run on half a config, so a failure is an error. */
export async function addSqlConfig(reader: ConfigReader, diagnostics: Diagnostics): Promise<void> {
  if (!sqlConfig.isPresent(reader)) return;
  await sqlConfig.require(reader, reader.origin(SECTION), []);
  const { target, queries } = await reader.get(sqlConfig);
  if (!target || reader.diagnostics.hasErrors) return;
  const clock = new SystemClock((error) => {
    throw error;
  });
  const pool = new Pool(target, clock);
  try {
    for (const [name, declared] of Object.entries(SOURCES)) {
      const query = queries[name as SourceName];
      if (!query) continue;
      const origin = reader.origin(SECTION, declared.key);
      // ConfigQuery may rename the gatekeeper for the queries after it.
      const { name: gatekeeper } = await zoneSettings.load(reader);
      const result = await pool
        .run(query, () => gatekeeper)
        .catch((error) => (error instanceof BackendError ? error : Promise.reject(error)));
      if (result instanceof BackendError || result.columns.length < declared.columns.length) {
        const why =
          result instanceof BackendError ? result.message : `expected the columns ${declared.columns.join(', ')}`;
        reader.diagnostics.add('error', origin, `${declared.key}: ${why}`);
        return;
      }
      const skipped = await apply(reader, declared, result.rows);
      if (skipped > 0)
        diagnostics.add('warning', origin, `${declared.key}: rows with an empty column are ignored: ${skipped}`);
    }
  } finally {
    await pool.close();
  }
}
