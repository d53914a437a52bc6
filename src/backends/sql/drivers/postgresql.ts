import type { QueryArrayResult } from 'pg';
import { POSTGRESQL } from '../dialects.js';
import { type Driver, onAbort, Refused, type Result } from '../driver.js';

const NOT_NULL_VIOLATION = '23502';
/** SQLSTATE classes: connection exception, and the server's shutdown. */
const ENDS_SESSION = /^(08|57P)/;

/** Of several statements, the last one that returns rows counts. */
function resultOf(results: QueryArrayResult<(string | null)[]>[]): Result {
  const { fields = [], rows = [] } = results.findLast((result) => result.fields.length > 0) ?? {};
  const counts = results.flatMap(({ rowCount }) => rowCount ?? []);
  return {
    columns: fields.map(({ name }) => name),
    rows: rows.map((row) => row.map((value) => value ?? '')),
    count: counts.length > 0 ? Math.max(...counts) : undefined,
  };
}

export const postgresql: Driver = {
  name: 'PostgreSQL',
  packageName: 'pg',
  dialect: POSTGRESQL,
  async connect({ host, port, database, user, password }, life) {
    const { Client, DatabaseError } = await import('pg');
    const socket = /^(\/.*)\/\.s\.PGSQL\.(\d+)$/.exec(host);
    const client = new Client({
      ...{ database, user, password, host: socket?.[1] ?? host, port: Number(socket?.[2] ?? port) },
      application_name: 'nodegk',
      keepAlive: true,
      keepAliveInitialDelayMillis: 60_000,
      types: { getTypeParser: () => String },
    });
    client.on('error', (error) => life.abort(error));
    onAbort(life, () => client.connection.stream.destroy());
    await client.connect();
    return {
      async run({ statements }) {
        try {
          return resultOf([await client.query({ text: statements.join(';'), rowMode: 'array' })].flat());
        } catch (error) {
          if (!(error instanceof DatabaseError) || ENDS_SESSION.test(error.code ?? '')) throw error;
          throw new Refused(error.message, error.code === NOT_NULL_VIOLATION);
        }
      },
      close: () => client.end(),
    };
  },
};
