import type { Dialect } from './dialects.js';

/** Where a section's queries go. */
export interface Target {
  readonly section: string;
  readonly driver: Driver;
  /** A name, an IP address, or the path of a Unix socket. */
  readonly host: string;
  /** 0 is the driver's usual port. */
  readonly port: number;
  readonly database: string;
  readonly user: string;
  readonly password: string;
  readonly poolSize: number;
  readonly connectTimeoutMs: number;
  readonly readTimeoutMs: number;
}

/** A query with its values filled in. */
export interface Script {
  readonly statements: readonly string[];
  /** For the `?` marks, which only ODBC is given. */
  readonly parameters: readonly string[];
}

/** Each value as text. NULL is "". */
export type Row = readonly string[];

export interface Result {
  readonly columns: readonly string[];
  readonly rows: readonly Row[];
  /** Rows returned or matched. Undefined where the database does not tell, as for a procedure. */
  readonly count: number | undefined;
}

/** The database has turned a statement down, and the connection is still good. */
export class Refused extends Error {
  constructor(
    message: string,
    readonly forNull: boolean,
  ) {
    super(message);
  }
}

export interface Connection {
  /** One at a time. After any error but Refused, the connection is dropped. */
  run(script: Script): Promise<Result>;
  close(): Promise<void>;
}

export interface Driver {
  /** As the Driver setting has it. */
  readonly name: string;
  readonly packageName: string;
  readonly dialect: Dialect;
  /** Aborting `life` cuts the connection in any state. The driver aborts it when the other side goes away. */
  connect(target: Target, life: AbortController): Promise<Connection>;
}

/** Throws if it is too late to connect. */
export function onAbort({ signal }: AbortController, cut: () => void): void {
  signal.addEventListener('abort', cut, { once: true });
  if (signal.aborted) cut();
  signal.throwIfAborted();
}
