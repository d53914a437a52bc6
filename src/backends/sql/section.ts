import type { ConfigPart } from '../../config/config.js';
import { defineSettings, derive, type Setting, setting } from '../../config/declare.js';
import type { Origin } from '../../config/diagnostics.js';
import { keyFilled, revealPassword } from '../../config/passwords.js';
import type { ConfigReader } from '../../config/reader.js';
import { type Template, template } from '../../config/template.js';
import { hostAndPort, integer, oneOf, optional, seconds, text, type ValueType } from '../../config/values.js';
import type { HostAndPort } from '../../protocol/address.js';
import type { Target } from './driver.js';
import { firebird } from './drivers/firebird.js';
import { mysql } from './drivers/mysql.js';
import { odbc } from './drivers/odbc.js';
import { locatePackage } from './drivers/packages.js';
import { postgresql } from './drivers/postgresql.js';
import { sqlite } from './drivers/sqlite.js';
import { Query } from './query.js';

const DRIVERS = [mysql, postgresql, firebird, odbc, sqlite];

const server: ValueType<HostAndPort> = {
  name: 'HOST[:PORT] or /SOCKET',
  parse: (value) => (value.startsWith('/') ? { host: value, port: 0 } : hostAndPort(0).parse(value)),
};

const CONNECTION = {
  driver: setting('Driver', optional(oneOf(...DRIVERS.map(({ name }) => name))), '', 'The kind of database.'),
  server: setting('Host', server, 'localhost', 'The server; not for SQLite and ODBC.'),
  database: setting('Database', text(), '', "The database's name, the SQLite file, or the ODBC data source."),
  user: setting('Username', text(), '', 'Whom to log in as.'),
  password: setting('Password', text(), '', "That user's password."),
  keyFilled: keyFilled('Password is encrypted, with this padding.'),
  poolSize: setting(
    'MinPoolSize',
    integer('connections', 0, 1000),
    '1',
    'How many queries may run at once; at least one.',
  ),
  connectTimeout: setting('ConnectTimeout', seconds(1, 3600), '10', 'How long connecting may take.'),
  readTimeout: setting('ReadTimeout', seconds(1, 3600), '60', 'How long a query may wait for its turn, and then run.'),
};

type QuerySetting<Name extends string = string> = Setting<Template<Name> | undefined>;

export function querySetting<Name extends string>(
  key: string,
  names: readonly Name[],
  description: string,
): QuerySetting<Name> {
  return setting(key, optional({ ...template(names), name: 'SQL' }), '', description);
}

type Queries<Declared> = {
  readonly [Key in keyof Declared]?: Declared[Key] extends QuerySetting<infer Name> ? Query<Name> : never;
};

export interface SqlSection<Declared> extends ConfigPart<{ target: Target | undefined; queries: Queries<Declared> }> {
  /** The file gives it a driver or a query. */
  isPresent(reader: ConfigReader): boolean;
  /** Adds errors for what the section lacks, now that the line `user` needs its database and these queries. */
  require(reader: ConfigReader, user: Origin, needed: readonly (keyof Declared)[]): Promise<void>;
}

function faultsOf({ driver, database, host, user, password }: Target): string[] {
  const { name, packageName } = driver;
  const faults = [
    database === '' && 'needs a Database',
    !locatePackage(packageName) &&
      `needs the ${name} driver: run "npm install -g ${packageName}", or "npm install --save-prod ${packageName}" in a checkout`,
    // node-firebird would try the factory's account.
    driver === firebird && !(user && password) && 'needs a Username and a Password for Firebird',
    driver === firebird && host.startsWith('/') && 'cannot reach Firebird through a socket file',
  ];
  return faults.filter((fault) => typeof fault === 'string');
}

/** A section with the settings of a connection, and some queries. */
export function defineSqlSection<Declared extends Record<string, QuerySetting>>(
  section: string,
  declared: Declared,
): SqlSection<Declared> {
  const connection = defineSettings(section, CONNECTION);
  const templates = defineSettings<Record<string, QuerySetting>>(section, declared);

  async function load(reader: ConfigReader) {
    const values = await reader.get(connection);
    const texts = await reader.get(templates);
    const driver = DRIVERS.find(({ name }) => name === values.driver);
    if (!driver) return { target: undefined, queries: {} };
    const target: Target = {
      ...{ section, driver, database: values.database, user: values.user, ...values.server },
      password: await revealPassword(reader, section, 'Password', values.password, values.keyFilled),
      poolSize: Math.max(values.poolSize, 1),
      connectTimeoutMs: values.connectTimeout * 1000,
      readTimeoutMs: values.readTimeout * 1000,
    };
    const queries = Object.entries(declared).map(([name, { key }]) => {
      const parts = texts[name];
      const entry = { ...reader.origin(section, key), key, value: '' };
      return [name, parts && reader.attempt(entry, () => new Query(parts, driver.dialect))];
    });
    return { target, queries: Object.fromEntries(queries) as Queries<Declared> };
  }

  const part: SqlSection<Declared> = {
    ...derive(load, connection, templates),
    isPresent: (reader) =>
      [CONNECTION.driver, ...Object.values(declared)].some(({ key }) => reader.isSet(section, key)),
    async require(reader, user, needed) {
      const { target } = await reader.get(part);
      const keys = ['Driver', ...new Set(needed.flatMap((name) => declared[name]?.key ?? []))];
      const unset = keys.filter((key) => !reader.isSet(section, key)).map((key) => `needs a ${key}`);
      for (const fault of [...unset, ...(target ? faultsOf(target) : [])]) {
        reader.diagnostics.add('error', user, `[${section}] ${fault}`);
      }
    },
  };
  return part;
}
