import { OperatorError } from '../base/errors.js';
import { PrefixTrie } from '../base/prefix-trie.js';
import { didYouMean } from '../base/text.js';
import type { Config, ConfigPart } from '../config/config.js';
import { defineRules } from '../config/declare.js';
import type { Origin } from '../config/diagnostics.js';
import { lackedPolicies } from '../config/gnugk-names.js';
import type { IniEntry } from '../config/ini.js';
import type { ConfigReader } from '../config/reader.js';
import { splitList } from '../config/values.js';
import { type Alias, type AliasKind, aliasKindNamed, aliasText } from '../protocol/alias.js';
import { enumPolicy, warnOfDefaultEnumServers } from './policies/enum.js';
import { POLICIES } from './policies/index.js';
import type { Policy } from './policy.js';
import type { RequestKind } from './request.js';

export interface Chain {
  readonly policies: readonly Policy[];
  /** Undefined for the built-in chain. */
  readonly origin: Origin | undefined;
}

interface ChainRules {
  readonly byKind: Map<AliasKind, Chain>;
  readonly byPrefix: PrefixTrie<Chain>;
  dependsOnAlias: boolean;
  fallback: Chain | undefined;
}

const BUILT_IN: Chain = {
  policies: ['explicit', 'internal', 'parent', 'neighbor'].flatMap((name) =>
    POLICIES.filter((one) => one.name === name),
  ),
  origin: undefined,
};

function readChain(entry: IniEntry, reader: ConfigReader): Chain {
  const policies = splitList(entry.value, /[,;|]/).flatMap((name) => {
    const policy = POLICIES.find((known) => known.name === name.toLowerCase());
    if (policy) return [policy];
    if (!lackedPolicies.includes(name.toLowerCase().replace(/::.*/, ''))) {
      throw new OperatorError(
        `${name} is not a routing policy${didYouMean(
          name,
          POLICIES.map((known) => known.name),
        )}`,
      );
    }
    reader.diagnostics.add('warning', entry, `${name} is skipped: nodegk does not support this GnuGk routing policy`);
    return [];
  });
  if (policies.includes(enumPolicy)) warnOfDefaultEnumServers(entry, reader);
  return { policies, origin: entry };
}

function chainSection(section: string, scope: string): ConfigPart<ChainRules> {
  return defineRules<ChainRules>(section, {
    form: ['default, ALIAS_TYPE or PREFIX', 'POLICY,...'],
    description: `The policies to try, in order, for ${scope}.`,
    create: () => ({ byKind: new Map(), byPrefix: new PrefixTrie(), dependsOnAlias: false, fallback: undefined }),
    add(rules, entry, reader) {
      const chain = readChain(entry, reader);
      for (const key of splitList(entry.key, /[,;|]/)) {
        const kind = aliasKindNamed(key);
        const isDefault = key === '*' || key.toLowerCase() === 'default';
        rules.dependsOnAlias ||= !isDefault;
        if (isDefault) rules.fallback ??= chain;
        else if (kind) rules.byKind.set(kind, rules.byKind.get(kind) ?? chain);
        else rules.byPrefix.add(key, chain);
      }
    },
  });
}

const general = chainSection('RoutingPolicy', 'any request');
const specific: Record<RequestKind, ConfigPart<ChainRules>> = {
  ARQ: chainSection('RoutingPolicy::OnARQ', 'an ARQ'),
  LRQ: chainSection('RoutingPolicy::OnLRQ', 'an LRQ'),
  Setup: chainSection('RoutingPolicy::OnSetup', 'a Setup that had no ARQ'),
  Facility: chainSection('RoutingPolicy::OnFacility', 'a call that the callee forwards'),
};

export const chainSections = [general, ...Object.values(specific)];

function chainIn(
  { byKind, byPrefix, dependsOnAlias, fallback }: ChainRules,
  aliases: readonly Alias[],
): Chain | undefined {
  if (!dependsOnAlias) return fallback;
  for (const alias of aliases) {
    const chain = byKind.get(alias.kind) ?? byPrefix.longest(aliasText(alias));
    if (chain) return chain;
  }
  return fallback;
}

export function chainFor(kind: RequestKind, aliases: readonly Alias[], config: Config): Chain {
  return chainIn(config.get(specific[kind]), aliases) ?? chainIn(config.get(general), aliases) ?? BUILT_IN;
}
