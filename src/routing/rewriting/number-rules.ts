import { OperatorError } from '../../base/errors.js';
import { defineRules, defineSettings, derive, setting } from '../../config/declare.js';
import type { Origin } from '../../config/diagnostics.js';
import { expected, splitList, text } from '../../config/values.js';
import { looksLikeNumber } from '../../protocol/alias.js';
import { zoneSettings } from '../../zone/settings.js';
import { PrefixTable } from './prefix-table.js';

export interface Rewritten {
  readonly text: string;
  readonly origin: Origin;
}

interface NumberRule {
  readonly key: string;
  readonly target: string;
  readonly origin: Origin;
}

/** Each "." of the target takes the character that the next "." of the pattern matched; "%" drops its character. */
export function replacePrefix(number: string, pattern: string, target: string): string {
  if (!target.includes('.')) return target + number.slice(pattern.length);
  let at = -1;
  const head = target.replace(/\./g, (dot) => {
    at = pattern.indexOf('.', at + 1);
    if (at >= 0) return number.charAt(at);
    at = pattern.length;
    return dot;
  });
  return head + number.slice(pattern.length);
}

const countDots = (pattern: string): number => pattern.split('.').length - 1;

/** Rules of the form `[!]prefix=target`. */
class NumberRules {
  size = 0;
  readonly #table = new PrefixTable<NumberRule>();

  add(key: string, target: string, origin: Origin): void {
    const dotsMatched = key.startsWith('!') ? 0 : countDots(key);
    if (/^[\d#*,.%]*$/.test(target) && (target.includes('%') || countDots(target) > dotsMatched)) {
      throw new OperatorError(`${target} has a wildcard that no "." on the left fills`);
    }
    this.#table.add(key, { key, target, origin });
    this.size++;
  }

  /** A name is rewritten only by a rule that spells out how it starts. */
  apply(dialled: string): Rewritten | undefined {
    const isNumber = looksLikeNumber(dialled);
    const rule = isNumber ? this.#table.find(dialled) : this.#table.findPlain(dialled);
    if (!rule || (!isNumber && /^[.%]/.test(rule.key))) return undefined;
    const { key, target, origin } = rule;
    return { text: key.startsWith('!') ? target + dialled : replacePrefix(dialled, key, target), origin };
  }
}

const E164_SECTION = 'RasSrv::RewriteE164';

const e164Options = defineSettings(E164_SECTION, {
  fastMatch: setting('Fastmatch', text(), '', 'Only numbers that start with this are rewritten.'),
});

const e164Section = defineRules(E164_SECTION, {
  form: ['[!]PREFIX', 'PREFIX'],
  description: 'Rewrites a dialled number. "." copies a digit, "%" drops one, and "!" prepends to all other numbers.',
  create: async (reader) => ({ ...(await reader.get(e164Options)), rules: new NumberRules() }),
  add: ({ rules }, entry) => rules.add(entry.key, entry.value, entry),
});

const aliasSection = defineRules('RasSrv::RewriteAlias', {
  form: ['[!]ALIAS', 'ALIAS'],
  description: 'Replaces a dialled alias; with "!", every alias but that one.',
  async create(reader) {
    const { compareCase } = await reader.get(zoneSettings);
    const keyOf = (name: string) => (compareCase ? name : name.toLowerCase());
    return { keyOf, exact: new Map<string, Rewritten>(), inverted: [] as (Rewritten & { except: string })[] };
  },
  add({ keyOf, exact, inverted }, entry) {
    const rewritten = { text: entry.value || expected('an alias', ''), origin: entry };
    if (entry.key.startsWith('!')) inverted.push({ ...rewritten, except: keyOf(entry.key.slice(1)) });
    else if (!exact.has(keyOf(entry.key))) exact.set(keyOf(entry.key), rewritten);
  },
});

/** [RasSrv::RewriteAlias] and [RasSrv::RewriteE164], of which one rule at most applies to an alias; false without any. */
export const globalRewrite = derive(
  async (reader) => {
    const { keyOf, exact, inverted } = await reader.get(aliasSection);
    const { fastMatch, rules } = await reader.get(e164Section);
    if (exact.size + inverted.length + rules.size === 0) return false;
    return (dialled: string): Rewritten | undefined => {
      const key = keyOf(dialled);
      const byNumber = () => (dialled.startsWith(fastMatch) ? rules.apply(dialled) : undefined);
      return exact.get(key) ?? byNumber() ?? inverted.find(({ except }) => except !== key);
    };
  },
  e164Options,
  e164Section,
  aliasSection,
);

/** By `configKey`, or by a neighbor's name in lower case. */
export const gatewayRewrites = defineRules('RasSrv::GWRewriteE164', {
  form: ['ALIAS', 'in|out=[!]PREFIX=PREFIX;...'],
  description: 'Rewrites the numbers that come from, or go to, one gateway or neighbor.',
  create: () => new Map<string, Record<'in' | 'out', NumberRules>>(),
  add(table, entry) {
    const rules = table.get(entry.key.toLowerCase()) ?? { in: new NumberRules(), out: new NumberRules() };
    table.set(entry.key.toLowerCase(), rules);
    for (const rule of splitList(entry.value, /;/)) {
      const [, direction, key, target = ''] = /^(in|out)\s*=\s*([^=\s]+)\s*=\s*([^=]*)$/i.exec(rule) ?? [];
      const rulesFor = direction?.toLowerCase() === 'in' ? rules.in : rules.out;
      rulesFor.add(key ?? expected('in=PREFIX=PREFIX or out=PREFIX=PREFIX', rule), target, entry);
    }
  },
});

/** `inward` maps the parent's numbers for us to ours, and `outward` back. */
export const parentRewrites = defineRules('Endpoint::RewriteE164', {
  form: ['EXTERNAL_PREFIX', 'INTERNAL_PREFIX'],
  description: "Maps called numbers from the parent into our zone, and our callers' numbers back.",
  create: () => ({ inward: new NumberRules(), outward: new NumberRules() }),
  add({ inward, outward }, entry) {
    if (!/^[\d#*,+]+$/.test(entry.key) || !/^[\d#*,+]*$/.test(entry.value)) expected('two plain prefixes', entry.value);
    inward.add(entry.key, entry.value, entry);
    if (entry.value !== '') outward.add(entry.value, entry.key, entry);
    else outward.add('.', `${entry.key}.`, entry);
  },
});
