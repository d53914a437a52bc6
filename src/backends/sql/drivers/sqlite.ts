import type Database from 'better-sqlite3';
import { SQLITE } from '../dialects.js';
import type { Driver } from '../driver.js';
import { connectInSubprocess, type Opener } from './subprocess.js';

const open: Opener<typeof Database> = (Sqlite, { database, readTimeoutMs }) => {
  const db = new Sqlite(database, { fileMustExist: true, timeout: readTimeoutMs }).defaultSafeIntegers();
  // SQLite's own default, which better-sqlite3 changes.
  db.pragma('foreign_keys = OFF');
  const totalChanges = db.prepare('SELECT total_changes()').pluck();
  return {
    run({ statements }) {
      // The total includes what a trigger does in place of an insert into a view.
      const before = Number(totalChanges.get());
      let columns: string[] = [];
      let rows: unknown[][] = [];
      for (const sql of statements) {
        const statement = db.prepare<[], unknown[]>(sql);
        if (statement.reader) {
          rows = statement.raw().all();
          columns = statement.columns().map(({ name }) => name);
        } else statement.run();
      }
      return { columns, rows, count: Math.max(rows.length, Number(totalChanges.get()) - before) };
    },
    explain: (error) => ({
      message: error.message,
      // After any other, such as a file that has been replaced, it is opened again.
      refused: error instanceof Sqlite.SqliteError && /^SQLITE_(ERROR|CONSTRAINT|MISMATCH|BUSY)/.test(error.code),
      forNull: false,
    }),
    close: () => db.close(),
  };
};

export const sqlite: Driver = {
  name: 'SQLite',
  packageName: 'better-sqlite3',
  dialect: SQLITE,
  connect: (target, life) => connectInSubprocess(open, target, life),
};
