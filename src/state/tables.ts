export const FILE_NAME = 'state.db';

/** Each maps a key to JSON. */
export const TABLES = ['facts', 'registrations', 'calls', 'records', 'parked'] as const;
export type Table = (typeof TABLES)[number];

/** Without a value, the row is deleted. */
export type Change = readonly [table: Table, key: string, value: string | undefined];
export type Row = readonly [key: string, value: string];

export interface Contents {
  readonly facts: Row[];
  /** For `rowsIn`. A few long strings pass between threads far faster than a row at a time. */
  readonly registrations: string[];
  readonly calls: Row[];
  /** Only the keys, in order: a backlog may be far larger than memory. */
  readonly records: string[];
  readonly parked: string[];
  /** What has become of a file that could not be read. */
  readonly complaint: string | undefined;
}

/** A page has a line for each row, with a tab after the key. Keys and JSON have both of those escaped. */
export function* rowsIn(pages: readonly string[]): Generator<Row> {
  for (const page of pages)
    for (const line of page.split('\n')) {
      const tab = line.indexOf('\t');
      yield [line.slice(0, Math.max(tab, 0)), line.slice(tab + 1)];
    }
}

/** The state file, wherever it runs. Each method rejects with an error whose message is for the operator. */
export interface StateAccess {
  open(directory: string): Promise<Contents>;
  /** All of it or none is on disk when this settles. */
  write(changes: readonly Change[]): Promise<void>;
  read(table: Table, key: string): Promise<string | undefined>;
  close(): Promise<void>;
}
