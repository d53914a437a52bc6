import { forEachInSlices } from '../base/eventually.js';
import { PrefixTrie } from '../base/prefix-trie.js';
import type { Config } from '../config/config.js';
import { defineRules, derive } from '../config/declare.js';
import type { Origin } from '../config/diagnostics.js';
import { configKey, endpointProfiles } from './endpoint-profiles.js';
import { permanentEndpoints } from './permanent-endpoints.js';
import { type PrefixRule, prefixRules } from './prefix-rules.js';
import type { Registration } from './registration.js';

/** One line of the file that gives prefixes to a gateway. */
export interface PrefixLine {
  /** A `configKey`, or a permanent endpoint's key. */
  readonly owner: string;
  readonly permanent: boolean;
  readonly rules: readonly PrefixRule[];
  readonly origin: Origin;
}

export interface ConfiguredPrefix {
  readonly rule: PrefixRule;
  readonly line: PrefixLine;
}

const prefixSection = defineRules<PrefixLine[]>('RasSrv::GWPrefixes', {
  form: ['ALIAS', '[!]PREFIX[:=PRIORITY],...'],
  description: 'The numbers that a gateway takes. "." is any digit, "!" excludes, and "*" alone is every number.',
  create: () => [],
  add(lines, entry) {
    lines.push({
      owner: entry.key.toLowerCase(),
      permanent: false,
      rules: prefixRules.parse(entry.value),
      origin: entry,
    });
  },
});

function* eachPrefix(lines: readonly PrefixLine[]): Generator<ConfiguredPrefix> {
  for (const line of lines) for (const rule of line.rules) yield { rule, line };
}

/** Every prefix in the file, whether or not its gateway is registered. */
export const configuredPrefixes = derive(async (reader) => {
  const lines = [...(await reader.get(prefixSection))];
  await forEachInSlices(await reader.get(endpointProfiles), ([owner, { prefixes, originOf }]) => {
    if (prefixes.length > 0)
      lines.push({ owner, permanent: false, rules: prefixes, origin: originOf('GatewayPrefixes') });
  });
  const byAlias = new Map<string, PrefixLine[]>();
  await forEachInSlices(lines, (line) => {
    if (!byAlias.get(line.owner)?.push(line)) byAlias.set(line.owner, [line]);
  });
  for (const { key, prefixes, origin } of (await reader.get(permanentEndpoints)).byKey.values()) {
    if (prefixes) lines.push({ owner: key, permanent: true, rules: prefixes, origin });
  }
  const trie = new PrefixTrie<ConfiguredPrefix>();
  await forEachInSlices(eachPrefix(lines), (prefix) => trie.add(prefix.rule.pattern, prefix));
  return { trie, byAlias };
}, prefixSection);

/** A gateway's prefixes: those that it announced, then those of the file. */
export function prefixesOf(gateway: Registration, config: Config): PrefixRule[] {
  const { byAlias } = config.get(configuredPrefixes);
  return [
    ...gateway.announcedPrefixes.map(({ pattern }) => ({ pattern, blocks: false, priority: undefined })),
    ...(gateway.permanent?.prefixes ?? []),
    ...[...new Set(gateway.aliases.map(configKey))]
      .flatMap((key) => byAlias.get(key) ?? [])
      .flatMap(({ rules }) => rules),
  ];
}
