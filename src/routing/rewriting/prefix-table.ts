import { PrefixTrie, startsWithPattern } from '../../base/prefix-trie.js';
import { expected } from '../../config/values.js';

/**
 * Rules by `PREFIX`, or by `!PREFIX` for the numbers that do not start with it. The longest key wins, its "!" counted
 * as GnuGk counts it; among equal keys, the first.
 */
export class PrefixTable<Rule> {
  readonly #plain = new PrefixTrie<Rule>();
  /** By pattern length. A number starts with few of them, so the search ends at once. */
  readonly #inverted: { readonly pattern: string; readonly rule: Rule }[][] = [];

  add(key: string, rule: Rule): void {
    if (!/^!?[^\s!]+$/.test(key)) expected('a prefix, with "!" only in front', key);
    if (!key.startsWith('!')) {
      this.#plain.add(key, rule);
      return;
    }
    const pattern = key.slice(1);
    const sameLength = this.#inverted[pattern.length] ?? [];
    this.#inverted[pattern.length] = sameLength;
    sameLength.push({ pattern, rule });
  }

  find(text: string): Rule | undefined {
    const [plain] = this.#plain.matches(text);
    for (let length = this.#inverted.length - 1; length >= (plain?.length ?? 0); length--) {
      const inverted = this.#inverted[length]?.find(({ pattern }) => !startsWithPattern(text, pattern));
      if (inverted) return inverted.rule;
    }
    return plain?.value;
  }

  /** Leaves the "!" rules out. */
  findPlain(text: string): Rule | undefined {
    return this.#plain.longest(text);
  }
}
