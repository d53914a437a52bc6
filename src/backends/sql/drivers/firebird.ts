import type { EventEmitter } from 'node:events';
import type * as Firebird from 'node-firebird';
import { FIREBIRD } from '../dialects.js';
import type { Driver } from '../driver.js';
import { connectInSubprocess, type Opener } from './subprocess.js';

interface WireModule {
  readonly XdrReader: { readonly prototype: { readArray(this: unknown): Buffer | undefined } };
}

const open: Opener<typeof Firebird> = async (library, { host, port, database, user, password }, loadBeside) => {
  const VALIDATION_ERROR = 335544347;
  // The server's SRP challenge is a salt and a key, each in hex after its length. node-firebird 2.17 looks for the key at
  // a multiple of four, which is wrong for the one user in 16 whose salt is short. Leading zeros make any offset right.
  const reader = (loadBeside('wire/serialize.js') as WireModule).XdrReader.prototype;
  const { readArray } = reader;
  reader.readArray = function () {
    const bytes = readArray.call(this);
    const saltEnd = bytes && bytes.length > 4 ? 2 + bytes.readUInt16LE(0) : Number.POSITIVE_INFINITY;
    if (!bytes || saltEnd + 2 > bytes.length || saltEnd + 2 + bytes.readUInt16LE(saltEnd) !== bytes.length)
      return bytes;
    return Buffer.concat([bytes.subarray(0, saltEnd), Buffer.from('000'), bytes.subarray(saltEnd + 2)]);
  };
  const db = await library.attachAsync({
    host,
    port,
    database,
    user,
    password,
    blobAsText: true,
    numericMode: 'string',
  });
  reader.readArray = readArray;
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
