import { ODBC } from '../dialects.js';
import type { Driver } from '../driver.js';
import { connectInSubprocess, type Opener } from './subprocess.js';

/** What we use of the package `odbc`, which need not be installed to build. */
interface Library {
  connect(options: { connectionString: string; fetchArray: true }): Promise<{
    query(
      sql: string,
      parameters: readonly string[],
    ): Promise<unknown[][] & { count: number; columns: { name: string }[] }>;
    close(): Promise<void>;
  }>;
}

interface OdbcError extends Error {
  readonly odbcErrors?: readonly { readonly state: string; readonly message: string }[];
}

const open: Opener<Library> = async (library, { database, user, password }) => {
  const messageOf = (error: OdbcError) => error.odbcErrors?.[0]?.message ?? error.message;
  const connectionString = Object.entries({ DSN: database, UID: user, PWD: password })
    .filter(([, value]) => value !== '')
    .map(([key, value]) => `${key}=${/[;{}=]/.test(value) ? `{${value.replaceAll('}', '}}')}}` : value}`)
    .join(';');
  const connection = await library.connect({ connectionString, fetchArray: true }).catch((error: OdbcError) => {
    throw new Error(password ? messageOf(error).replaceAll(password, '***') : messageOf(error));
  });
  return {
    async run({ statements, parameters }) {
      const result = await connection.query(statements.join(';'), parameters);
      const columns = result.columns.map(({ name }) => name);
      const count = columns.length > 0 ? result.length : result.count;
      return { columns, rows: [...result], count: count < 0 ? undefined : count };
    },
    explain(error: OdbcError) {
      const state = error.odbcErrors?.[0]?.state ?? '';
      const message = messageOf(error);
      // SQLSTATE classes for bad data, a constraint and bad syntax. Drivers report a lost connection in many ways.
      return {
        message,
        refused: /^(22|23|42)/.test(state) || /constraint/i.test(message),
        forNull: /\bnull\b/i.test(message),
      };
    },
    close: () => connection.close(),
  };
};

export const odbc: Driver = {
  name: 'ODBC',
  packageName: 'odbc',
  dialect: ODBC,
  connect: (target, life) => connectInSubprocess(open, target, life),
};
