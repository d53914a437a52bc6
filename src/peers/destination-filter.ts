import { forEachInSlices } from '../base/eventually.js';
import { PrefixTrie } from '../base/prefix-trie.js';
import { NumberRange } from '../config/number-ranges.js';
import { type Alias, type AliasKind, aliasKindNamed, aliasText } from '../protocol/alias.js';
import type { PrefixRule } from '../zone/prefix-rules.js';

export interface FilterMatch {
  /** How specific the rule is: a prefix's length, or more for an alias type or a whole alias. */
  readonly length: number;
  readonly priority: number;
  /** The alias that matched; all of them for "*". */
  readonly aliases: readonly Alias[];
}

const WHOLE_ALIAS = 1000;

/** The destinations that SendPrefixes and SendAliases, or AcceptPrefixes, let through. */
export class DestinationFilter {
  readonly #kinds = new Map<AliasKind, PrefixRule>();
  readonly #prefixes = new PrefixTrie<PrefixRule>();
  readonly #names = new Set<string>();
  readonly #ranges: NumberRange[] = [];
  #everything: PrefixRule | undefined;

  static async of(rules: readonly PrefixRule[], names: readonly string[] = []): Promise<DestinationFilter> {
    const filter = new DestinationFilter();
    await forEachInSlices(rules, (rule) => {
      const kind = /^[a-z]/i.test(rule.pattern) ? aliasKindNamed(rule.pattern) : undefined;
      if (kind) filter.#kinds.set(kind, rule);
      else if (rule.pattern === '') filter.#everything = rule;
      else filter.#prefixes.add(rule.pattern, rule);
    });
    await forEachInSlices(names, (name) => {
      const range = NumberRange.parse(name);
      if (range) filter.#ranges.push(range);
      else filter.#names.add(name);
    });
    return filter;
  }

  match(aliases: readonly Alias[]): FilterMatch | undefined {
    for (const alias of aliases) {
      const text = aliasText(alias);
      if (this.#names.has(text) || this.#ranges.some((range) => range.includes(text))) {
        return { length: WHOLE_ALIAS, priority: 1, aliases: [alias] };
      }
      const found = this.#prefixes.matches(text);
      if (found.some(({ length, value }) => value.blocks && length === found[0]?.length)) return undefined;
      const kindRule = this.#kinds.get(alias.kind);
      const rule = kindRule ?? found[0]?.value;
      if (rule?.blocks) return undefined;
      if (rule)
        return { length: kindRule ? WHOLE_ALIAS : rule.pattern.length, priority: rule.priority ?? 1, aliases: [alias] };
    }
    const rule = this.#everything;
    return rule && !rule.blocks && aliases.length > 0
      ? { length: 0, priority: rule.priority ?? 1, aliases }
      : undefined;
  }
}
