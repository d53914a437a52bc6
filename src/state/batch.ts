import type { Change, Table } from './tables.js';

/** The last change to each row. A row that comes and goes leaves none, or a full disk would make them pile up. */
export class Batch {
  readonly #entries = new Map<string, { readonly change: Change; readonly isNew: boolean }>();

  get size(): number {
    return this.#entries.size;
  }

  get changes(): Change[] {
    return Array.from(this.#entries.values(), ({ change }) => change);
  }

  get(table: Table, key: string): Change | undefined {
    return this.#entries.get(`${table} ${key}`)?.change;
  }

  /** `isNew`: there was no such row before this change. */
  add(change: Change, isNew: boolean): void {
    const [table, key, value] = change;
    const id = `${table} ${key}`;
    const entry = { change, isNew: this.#entries.get(id)?.isNew ?? isNew };
    if (entry.isNew && value === undefined) this.#entries.delete(id);
    else this.#entries.set(id, entry);
  }

  append(later: Batch): void {
    for (const { change, isNew } of later.#entries.values()) this.add(change, isNew);
  }
}
