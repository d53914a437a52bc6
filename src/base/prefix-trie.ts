const ANY = '.'.charCodeAt(0);
const ANY_SKIPPED = '%'.charCodeAt(0);

interface Node<Value> {
  readonly code: number;
  child: Node<Value> | undefined;
  sibling: Node<Value> | undefined;
  values: Value[] | undefined;
}

export interface PrefixMatch<Value> {
  readonly length: number;
  readonly value: Value;
}

function patternCode(pattern: string, at: number): number {
  const code = pattern.charCodeAt(at);
  return code === ANY_SKIPPED ? ANY : code;
}

function childOf<Value>(node: Node<Value>, code: number): Node<Value> | undefined {
  let child = node.child;
  while (child && child.code !== code) child = child.sibling;
  return child;
}

/** True if `text` starts with `pattern`, in which "." and "%" stand for any one character. */
export function startsWithPattern(text: string, pattern: string): boolean {
  if (text.length < pattern.length) return false;
  for (let at = 0; at < pattern.length; at++) {
    const code = patternCode(pattern, at);
    if (code !== ANY && code !== text.charCodeAt(at)) return false;
  }
  return true;
}

class WildcardTrie<Value> {
  readonly #root: Node<Value> = { code: 0, child: undefined, sibling: undefined, values: undefined };

  add(pattern: string, value: Value): void {
    let node = this.#root;
    for (let at = 0; at < pattern.length; at++) {
      const code = patternCode(pattern, at);
      let next = childOf(node, code);
      if (!next) {
        next = { code, child: undefined, sibling: node.child, values: undefined };
        node.child = next;
      }
      node = next;
    }
    if (node.values) node.values.push(value);
    else node.values = [value];
  }

  delete(pattern: string, matches: (value: Value) => boolean): void {
    this.#prune(this.#root, pattern, 0, matches);
  }

  collect(text: string, found: PrefixMatch<Value>[]): void {
    if (this.#root.child) this.#collect(this.#root, text, 0, found);
  }

  #collect(node: Node<Value>, text: string, length: number, found: PrefixMatch<Value>[]): void {
    if (node.values) for (const value of node.values) found.push({ length, value });
    if (length === text.length) return;
    const code = text.charCodeAt(length);
    let wildcard: Node<Value> | undefined;
    for (let child = node.child; child; child = child.sibling) {
      if (child.code === ANY) wildcard = child;
      else if (child.code === code) this.#collect(child, text, length + 1, found);
    }
    if (wildcard) this.#collect(wildcard, text, length + 1, found);
  }

  #prune(node: Node<Value>, pattern: string, at: number, matches: (value: Value) => boolean): void {
    if (at === pattern.length) {
      const kept = node.values?.filter((value) => !matches(value));
      node.values = kept?.length ? kept : undefined;
      return;
    }
    const child = childOf(node, patternCode(pattern, at));
    if (!child) return;
    this.#prune(child, pattern, at + 1, matches);
    if (child.values || child.child) return;
    if (node.child === child) node.child = child.sibling;
    for (let other = node.child; other; other = other.sibling) {
      if (other.sibling === child) other.sibling = child.sibling;
    }
  }
}

const hasWildcard = (pattern: string): boolean => pattern.includes('.') || pattern.includes('%');

/**
 * Values by prefix pattern (see `startsWithPattern`). A lookup's cost follows the text's length, not the size.
 * Patterns without a wildcard, which are nearly all, are hashed by length: in a large table, each node that a walk
 * visits is a cache miss.
 */
export class PrefixTrie<Value> {
  readonly #literal: (Map<string, Value[]> | undefined)[] = [];
  readonly #wildcards = new WildcardTrie<Value>();

  add(pattern: string, value: Value): void {
    if (hasWildcard(pattern)) {
      this.#wildcards.add(pattern, value);
      return;
    }
    const sameLength = this.#literal[pattern.length] ?? new Map<string, Value[]>();
    this.#literal[pattern.length] = sameLength;
    if (!sameLength.get(pattern)?.push(value)) sameLength.set(pattern, [value]);
  }

  delete(pattern: string, matches: (value: Value) => boolean): void {
    if (hasWildcard(pattern)) this.#wildcards.delete(pattern, matches);
    const sameLength = this.#literal[pattern.length];
    const kept = sameLength?.get(pattern)?.filter((value) => !matches(value));
    if (kept?.length) sameLength?.set(pattern, kept);
    else sameLength?.delete(pattern);
  }

  /** Every match, longest first; at equal length, a literal character comes before a wildcard. */
  matches(text: string): PrefixMatch<Value>[] {
    const found: PrefixMatch<Value>[] = [];
    for (let length = Math.min(text.length, this.#literal.length - 1); length >= 0; length--) {
      const values = this.#literal[length]?.get(text.slice(0, length));
      if (values) for (const value of values) found.push({ length, value });
    }
    const literalCount = found.length;
    this.#wildcards.collect(text, found);
    return found.length > literalCount ? found.sort((a, b) => b.length - a.length) : found;
  }

  longest(text: string): Value | undefined {
    return this.matches(text)[0]?.value;
  }
}
