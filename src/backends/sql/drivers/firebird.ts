import type { EventEmitter } from 'node:events';
import type * as Firebird from 'node-firebird';
import { FIREBIRD } from '../dialects.js';
import type { Driver } from '../driver.js';
import { connectInSubprocess, type Opener } from './subprocess.js';

const open: Opener<typeof Firebird> = async (library, { host, port, database, user, password }) => {
  const VALIDATION_ERROR = 335544347;
  const db = await library.attachAsync({
    host,
    port,
    database,
    user,
    password,
    blobAsText: true,
    numericMode: 'string',
  });
  // The driver has no event for a closed connection, and would make one try of its own to connect again.
  (db as unknown as { connection: { _socket: EventEmitter } }).connection._socket.on('close', () => process.exit());
  return {
    async run({ statements }) {
      // Only an EXECUTE BLOCK has a ";", and that is one statement.
      const sql = statements.join(';');
      const { rows = [], fields, affectedRows } = await db.executeAsync<unknown>(sql, [], { withMeta: true });
      // A procedure's one row comes without a list around it.
      const list = rows as unknown[];
      const table = (list.length === 0 || Array.isArray(list[0]) ? list : [list]) as unknown[][];
      // CHAR is padded, and so is the shorter of two literals in a CASE.
      const unpadded = (value: unknown, at: number) =>
        typeof value === 'string' && fields[at]?.typeName === 'TEXT' ? value.replace(/ +$/, '') : value;
      return {
        columns: fields.map(({ alias, field }) => alias ?? field ?? ''),
        rows: table.map((row) => row.map(unpadded)),
        count: /^\s*EXECUTE\b/i.test(sql) ? undefined : affectedRows,
      };
    },
    explain(error) {
      const code = 'gdscode' in error ? error.gdscode : undefined;
      const refused = code !== undefined && !/shutdown|connection/i.test(error.message);
      return { message: error.message, refused, forNull: code === VALIDATION_ERROR };
    },
    close: () => db.detachAsync(),
  };
};

export const firebird: Driver = {
  name: 'Firebird',
  packageName: 'node-firebird',
  dialect: FIREBIRD,
  connect: (target, life) => connectInSubprocess(open, target, life),
};
