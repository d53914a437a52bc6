const NONE: readonly never[] = [];

/** An index where nearly every key has one value: a Set is allocated only for a second. */
export class MultiMap<Key, Value extends object> {
  readonly #entries = new Map<Key, Value | Set<Value>>();

  /** The number of keys. */
  get size(): number {
    return this.#entries.size;
  }

  add(key: Key, value: Value): void {
    const held = this.#entries.get(key);
    if (held === undefined) this.#entries.set(key, value);
    else if (held instanceof Set) held.add(value);
    else if (held !== value) this.#entries.set(key, new Set([held, value]));
  }

  delete(key: Key, value: Value): void {
    const held = this.#entries.get(key);
    if (held instanceof Set) held.delete(value);
    if (held instanceof Set ? held.size === 0 : held === value) this.#entries.delete(key);
  }

  all(key: Key): Iterable<Value> {
    const held = this.#entries.get(key);
    if (held === undefined) return NONE;
    return held instanceof Set ? held : [held];
  }

  /** The oldest that matches. */
  find(key: Key, matches: (value: Value) => boolean): Value | undefined {
    const held = this.#entries.get(key);
    if (held instanceof Set) return [...held].find(matches);
    return held !== undefined && matches(held) ? held : undefined;
  }

  count(key: Key): number {
    const held = this.#entries.get(key);
    return held instanceof Set ? held.size : Number(held !== undefined);
  }
}
