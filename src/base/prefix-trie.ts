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

/** Values by prefix pattern (see `startsWithPattern`). A lookup's cost follows the text's length, not the size. */
export class PrefixTrie<Value> {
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

  /** Every match, longest first; at equal length, a literal character comes before a wildcard. */
  matches(text: string): PrefixMatch<Value>[] {
    const found: PrefixMatch<Value>[] = [];
    this.#collect(this.#root, text, 0, found);
    return found.length > 1 ? found.sort((a, b) => b.length - a.length) : found;
  }

  longest(text: string): Value | undefined {
    return this.matches(text)[0]?.value;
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
