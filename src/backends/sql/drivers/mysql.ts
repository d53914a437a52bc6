import type { Duplex } from 'node:stream';
import type { Connection, FieldPacket, QueryError, ResultSetHeader } from 'mysql2';
import { MYSQL } from '../dialects.js';
import { type Driver, onAbort, Refused, type Result } from '../driver.js';

type Answer = ResultSetHeader | (string | null)[][];
type Fields = FieldPacket[] | undefined;

/** A procedure or several statements give a list of answers, of which the first that has rows counts. */
function resultOf(answer: unknown, fields: Fields | Fields[]): Result {
  const isList = fields !== undefined && (fields[0] === undefined || Array.isArray(fields[0]));
  const answers = (isList ? answer : [answer]) as Answer[];
  const columns = ((isList ? fields : [fields]) as Fields[]).find(Boolean) ?? [];
  return {
    columns: columns.map(({ name }) => name),
    rows: answers.find((one) => Array.isArray(one))?.map((row) => row.map((value) => value ?? '')) ?? [],
    count: Math.max(...answers.map((one) => (Array.isArray(one) ? one.length : one.affectedRows))),
  };
}

function classify(error: QueryError): Error {
  const endsSession = error.fatal || !error.sqlState || /^(08|70)/.test(error.sqlState);
  return endsSession ? error : new Refused(error.message, error.code === 'ER_BAD_NULL_ERROR');
}

export const mysql: Driver = {
  name: 'MySQL',
  packageName: 'mysql2',
  dialect: MYSQL,
  async connect({ host, port, database, user, password }, life) {
    const { createConnection } = await import('mysql2');
    const connection = createConnection({
      ...(host.startsWith('/') ? { socketPath: host } : { host, port }),
      ...{ database, user, password },
      charset: 'UTF8MB4_GENERAL_CI',
      connectTimeout: 0,
      keepAliveInitialDelay: 60_000,
      multipleStatements: true,
      // The server may not ask for our files, and its sql_mode stays as it is.
      flags: ['-LOCAL_FILES', '-IGNORE_SPACE'],
      rowsAsArray: true,
      typeCast: (field) => field.string('utf8'),
    }) as Connection & { readonly stream: Duplex };
    connection.on('error', (error) => life.abort(error));
    // destroy() only half-closes, which a server that hangs never completes.
    onAbort(life, () => connection.stream.destroy());
    await new Promise<void>((resolve, reject) => connection.connect((error) => (error ? reject(error) : resolve())));
    connection.stream.on('close', () => life.abort(new Error('the connection is lost')));
    return {
      run: ({ statements }) =>
        new Promise((resolve, reject) => {
          connection.query(statements.join(';'), (error, answer, fields) =>
            error ? reject(classify(error)) : resolve(resultOf(answer, fields)),
          );
        }),
      close: () =>
        new Promise((resolve) => {
          connection.stream.on('close', resolve);
          connection.end();
        }),
    };
  },
};
