import { locatePackage } from '../backends/sql/drivers/packages.js';
import { describeLoadFailure, errorCode, OperatorError } from '../base/errors.js';

// The little that the state file needs, which better-sqlite3 and Node's own SQLite (from 22.13) have in common.

type Value = string | number | null;
export type SqlRow = Readonly<Record<string, Value | undefined>>;

export interface Statement {
  run(...values: Value[]): unknown;
  get(...values: Value[]): SqlRow | undefined;
  all(...values: Value[]): SqlRow[];
}

export interface Connection {
  exec(sql: string): unknown;
  prepare(sql: string): Statement;
  close(): unknown;
}

export type Sqlite = new (path: string) => Connection;

const RESULT_CODES = { BUSY: 5, CORRUPT: 11, NOTADB: 26 };

function builtIn(): Sqlite | undefined {
  return (process.getBuiltinModule('node:sqlite') as { DatabaseSync: Sqlite } | undefined)?.DatabaseSync;
}

/** npm goes on without an optional package that it can neither download nor compile. */
export function missingDriver(): string | undefined {
  if (locatePackage('better-sqlite3') || builtIn()) return undefined;
  return 'nothing is kept, as the package better-sqlite3 is not installed, and this Node has no SQLite of its own';
}

/** The package loads its binary only for a connection, and that fails if it was built for another Node. */
export async function loadSqlite(): Promise<Sqlite> {
  try {
    const { default: Package } = await import('better-sqlite3');
    new Package(':memory:').close();
    return Package as Sqlite;
  } catch (error) {
    const own = builtIn();
    if (own) return own;
    throw new OperatorError(`it needs the package better-sqlite3: ${describeLoadFailure(error)}`);
  }
}

export function hasResult(error: unknown, name: keyof typeof RESULT_CODES): boolean {
  const number = error instanceof Error && 'errcode' in error ? Number(error.errcode) & 0xff : undefined;
  return number === RESULT_CODES[name] || (errorCode(error)?.startsWith(`SQLITE_${name}`) ?? false);
}

export function inTransaction(db: Connection, work: () => void): void {
  db.exec('BEGIN');
  try {
    work();
    db.exec('COMMIT');
  } catch (error) {
    try {
      db.exec('ROLLBACK');
    } catch {
      // A full disk has rolled it back already.
    }
    throw error;
  }
}
