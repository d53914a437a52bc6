import { spawn } from 'node:child_process';
import { type Connection, onAbort, Refused, type Result, type Script, type Target } from '../driver.js';
import { locatePackage } from './packages.js';

// A connection in a process of its own, for drivers that block or cannot be interrupted. A thread would not do: one
// that is in native code cannot be stopped, and ODBC would fill the thread pool that files and DNS need.

type Login = Omit<Target, 'driver'>;

interface Table extends Omit<Result, 'rows'> {
  readonly rows: readonly (readonly unknown[])[];
}

interface Session {
  run(script: Script): Table | Promise<Table>;
  /** Whether the connection has outlived an error, and whether that is about a NULL. */
  explain(error: Error): { readonly message: string; readonly refused: boolean; readonly forNull: boolean };
  close(): unknown;
}

/**
 * It is sent to the child as source text, so it may use nothing from the module that it is written in. `loadBeside`
 * loads a file by its path from the library's main file.
 */
export type Opener<Library> = (
  library: Library,
  login: Login,
  loadBeside: (file: string) => unknown,
) => Session | Promise<Session>;

type Request = { readonly path: string; readonly login: Login } | Script;
type Reply = Result | ReturnType<Session['explain']>;

/** The child's program. Like an Opener, it travels as source text. */
function serve(open: Opener<unknown>, load: (path: string) => unknown): void {
  let session: Session | undefined;
  const asText = (value: unknown) => {
    if (value instanceof ArrayBuffer) return Buffer.from(value).toString();
    if (value instanceof Date) return value.toISOString();
    return String(typeof value === 'boolean' ? Number(value) : (value ?? ''));
  };
  const answer = async (request: Request): Promise<Reply> => {
    if ('login' in request)
      session = await open(load(request.path), request.login, (file) => load(request.path.replace(/[^/]*$/, file)));
    if ('login' in request || !session) return { columns: [], rows: [], count: 0 };
    const { columns, rows, count } = await session.run(request);
    return { columns, count, rows: rows.map((row) => row.map(asText)) };
  };
  process.on('message', (request: Request) =>
    answer(request)
      .catch((error: Error) => session?.explain(error) ?? { message: error.message, refused: false, forNull: false })
      .then((reply) => process.send?.(reply)),
  );
  process.on('disconnect', () => Promise.resolve(session?.close()).finally(() => process.exit()));
  // A signal to the whole group must not end us before the daemon has written its last records.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);
}

export async function connectInSubprocess<Library>(
  open: Opener<Library>,
  { driver, ...login }: Target,
  life: AbortController,
): Promise<Connection> {
  const child = spawn(process.execPath, ['--input-type=commonjs', '--eval', `(${serve})(${open}, require)`], {
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const exited = new Promise<void>((resolve) => child.on('exit', () => resolve()));
  child.on('exit', () => life.abort(new Error('the connection is lost')));
  child.on('error', (error) => life.abort(error));
  onAbort(life, () => child.kill('SIGKILL'));
  const ask = async (request: Request): Promise<Result> => {
    const reply = await new Promise<Reply>((resolve) =>
      child.once('message', (message) => resolve(message as Reply)).send(request),
    );
    if ('rows' in reply) return reply;
    throw reply.refused ? new Refused(reply.message, reply.forNull) : new Error(reply.message);
  };
  await ask({ path: locatePackage(driver.packageName) ?? driver.packageName, login });
  return {
    run: ask,
    close() {
      child.disconnect();
      return exited;
    },
  };
}
