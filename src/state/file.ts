import { chmodSync, existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeError, OperatorError } from '../base/errors.js';
import { type Connection, hasResult, inTransaction, loadSqlite, type Sqlite, type Statement } from './sqlite.js';
import { type Change, type Contents, FILE_NAME, type Row, type StateAccess, type Table } from './tables.js';

/** "NdGk", in SQLite's header. */
const APPLICATION_ID = 0x4e_64_47_6b;
const OWNER_ONLY = 0o600;
const ROWS_PER_PAGE = 2000;

const createTable = (name: string) => `CREATE TABLE ${name} (key TEXT PRIMARY KEY, value TEXT NOT NULL);`;

/** Each takes a file from its index to the next format version. Released ones never change. */
const MIGRATIONS: readonly string[] = [
  `PRAGMA application_id = ${APPLICATION_ID};
   ${['facts', 'registrations', 'calls', 'records', 'parked'].map(createTable).join('')}`,
];

class Damage extends Error {}
const isDamage = (error: unknown): boolean =>
  error instanceof Damage || hasResult(error, 'CORRUPT') || hasResult(error, 'NOTADB');

/** Returns the new name. */
function setAside(path: string): string {
  const stem = `${path}.damaged-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}`;
  let aside = stem;
  for (let serial = 2; existsSync(aside); serial++) aside = `${stem}-${serial}`;
  if (existsSync(`${path}-wal`)) renameSync(`${path}-wal`, `${aside}-wal`);
  renameSync(path, aside);
  return aside;
}

function pagesOf(db: Connection, table: Table): string[] {
  const next = db.prepare(
    `SELECT max(position) AS last, group_concat(key || char(9) || value, char(10)) AS page
     FROM (SELECT rowid AS position, key, value FROM ${table} WHERE rowid > ? ORDER BY rowid LIMIT ${ROWS_PER_PAGE})`,
  );
  const pages: string[] = [];
  for (let found = next.get(0); found?.last; found = next.get(found.last)) pages.push(String(found.page));
  return pages;
}

/** The SQLite file. Its calls block, so the daemon runs it in a thread. */
export class StateFile implements StateAccess {
  #db: Connection | undefined;
  readonly #statements = new Map<string, Statement>();

  constructor(private readonly migrations = MIGRATIONS) {}

  async open(directory: string): Promise<Contents> {
    const Sqlite = await loadSqlite();
    const path = join(directory, FILE_NAME);
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    try {
      return this.#load(Sqlite, path, undefined);
    } catch (error) {
      if (!isDamage(error)) throw error;
      const complaint = `${path} is damaged (${describeError(error)}). It is kept as ${setAside(path)}, with any records that were not delivered, and we start empty`;
      return this.#load(Sqlite, path, complaint);
    }
  }

  async write(changes: readonly Change[]): Promise<void> {
    inTransaction(this.#open, () => {
      for (const [table, key, value] of changes) {
        if (value === undefined) this.#prepared(`DELETE FROM ${table} WHERE key = ?`).run(key);
        else this.#prepared(`INSERT OR REPLACE INTO ${table} VALUES (?, ?)`).run(key, value);
      }
    });
  }

  async read(table: Table, key: string): Promise<string | undefined> {
    const value = this.#prepared(`SELECT value FROM ${table} WHERE key = ?`).get(key)?.value;
    return typeof value === 'string' ? value : undefined;
  }

  async close(): Promise<void> {
    this.#db?.close();
    this.#db = undefined;
  }

  get #open(): Connection {
    if (!this.#db) throw new OperatorError('it is closed');
    return this.#db;
  }

  #prepared(sql: string): Statement {
    const statement = this.#statements.get(sql) ?? this.#open.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  #load(Sqlite: Sqlite, path: string, complaint: string | undefined): Contents {
    // SQLite gives its log the mode of this file. Opening one that exists would drop any lock that this process has on it.
    if (!existsSync(path)) writeFileSync(path, '', { flag: 'a', mode: OWNER_ONLY });
    const db = new Sqlite(path);
    try {
      // The system holds this lock for as long as the process lives, and no longer.
      db.exec('PRAGMA busy_timeout = 0; PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT');
      const version = this.#check(db);
      for (const file of [path, `${path}-wal`].filter(existsSync)) chmodSync(file, OWNER_ONLY);
      db.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216');
      for (const [from, sql] of [...this.migrations.entries()].slice(version))
        inTransaction(db, () => db.exec(`${sql}; PRAGMA user_version = ${from + 1}`));
      const rows = (table: Table) =>
        db
          .prepare(`SELECT key, value FROM ${table} ORDER BY rowid`)
          .all()
          .map(({ key, value }): Row => [String(key), String(value)]);
      const keys = (table: Table) =>
        db
          .prepare(`SELECT key FROM ${table} ORDER BY key`)
          .all()
          .map(({ key }) => String(key));
      const contents = {
        ...{ facts: rows('facts'), registrations: pagesOf(db, 'registrations'), calls: rows('calls') },
        ...{ records: keys('records'), parked: keys('parked'), complaint },
      };
      this.#db = db;
      return contents;
    } catch (error) {
      db.close();
      throw hasResult(error, 'BUSY') ? new OperatorError('another process is using it') : error;
    }
  }

  /** Returns the file's format version. */
  #check(db: Connection): number {
    const pragma = (name: string) => Object.values(db.prepare(`PRAGMA ${name}`).get() ?? {})[0];
    const version = Number(pragma('user_version'));
    const isNew = version === 0 && db.prepare('SELECT 1 FROM sqlite_schema').get() === undefined;
    if (!isNew && pragma('application_id') !== APPLICATION_ID) throw new Damage('it is not a state file');
    if (version > this.migrations.length)
      throw new OperatorError(
        `its format is version ${version}, from a newer nodegk; this one reads up to ${this.migrations.length}`,
      );
    const verdict = String(pragma('quick_check(1)'));
    if (verdict !== 'ok') throw new Damage(verdict.replace(/\s+/g, ' '));
    return version;
  }
}
