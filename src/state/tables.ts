export const FILE_NAME = 'state.db';

/** Each maps a key to JSON. */
export const TABLES = ['facts', 'registrations', 'calls', 'records', 'parked'] as const;
export type Table = (typeof TABLES)[number];

/** Without a value, the row is deleted. */
export type Change = readonly [table: Table, key: string, value: string | undefined];
export type Row = readonly [key: string, value: string];

export interface Contents {
  readonly facts: Row[];
  readonly registrations: Row[];
  readonly calls: Row[];
  /** Only the keys, in order: a backlog may be far larger than memory. */
  readonly records: string[];
  readonly parked: string[];
  /** What has become of a file that could not be read. */
  readonly complaint: string | undefined;
}

/** The state file, wherever it runs. Each method rejects with an error whose message is for the operator. */
export interface StateAccess {
  open(directory: string): Promise<Contents>;
  /** All of it or none is on disk when this settles. */
  write(changes: readonly Change[]): Promise<void>;
  read(table: Table, key: string): Promise<string | undefined>;
  close(): Promise<void>;
}
