import { Pattern } from '../../base/pattern.js';
import { PrefixTrie } from '../../base/prefix-trie.js';
import { defineRules } from '../../config/declare.js';
import { allowOr, expected } from '../../config/values.js';
import { aliasText } from '../../protocol/alias.js';
import { inNetwork, ipToBytes } from '../../protocol/ip.js';
import { numberIn } from '../../zone/station-ids.js';
import { type AuthModule, type AuthResult, fail, next, OK } from '../module.js';
import type { AuthRequest } from '../request.js';
import { networkOrAny } from './networks.js';

interface Clause {
  readonly allows: boolean;
  readonly text: string;
  /** The highest counts first: a clause for aliases, then that with the longest mask. */
  readonly rank: number;
  matches(request: AuthRequest): boolean;
}

interface PrefixRules {
  readonly byPrefix: PrefixTrie<{ readonly prefix: string; readonly clauses: readonly Clause[] }>;
  allowsTheRest: boolean | undefined;
}

const CLAUSE = /^(allow|deny)\s+(!?)\s*(ipv4|ipv6|ip|alias):\s*(.+)$/is;
/** A "|" within a regular expression starts no clause. */
const BETWEEN_CLAUSES = /\s*\|\s*(?=(?:allow|deny)\s)/i;
/** Above the longest IPv6 mask. */
const ALIAS_RANK = 129;
const fallback = allowOr('deny', 'reject', 'forbid');

function parseClause(text: string): Clause {
  const [, result = '', not, kind = '', subject = ''] =
    CLAUSE.exec(text) ?? expected('allow or deny, then [!]ipv4:NETWORK or [!]alias:REGEX', text);
  const { rank, matches } = kind.toLowerCase() === 'alias' ? aliasTest(new Pattern(subject)) : networkTest(subject);
  return {
    allows: result.toLowerCase() === 'allow',
    text,
    rank,
    matches: (request) => matches(request) !== (not === '!'),
  };
}

type Test = Pick<Clause, 'rank' | 'matches'>;

function aliasTest(pattern: Pattern): Test {
  return { rank: ALIAS_RANK, matches: ({ aliases }) => aliases.some((alias) => pattern.test(aliasText(alias))) };
}

function networkTest(text: string): Test {
  const network = networkOrAny.parse(text);
  return {
    rank: network?.prefixLength ?? 0,
    matches: ({ from }) => !network || inNetwork(ipToBytes(from.ip), network),
  };
}

const rules = defineRules<PrefixRules>('PrefixAuth', {
  form: ['PREFIX, ALL or default', 'allow or deny, then [!]ipv4:NETWORK or [!]alias:REGEX; more after |'],
  description:
    'Who may call a prefix. Clauses for aliases count first, then the smallest network; if none matches, the next shorter prefix is tried.',
  create: () => ({ byPrefix: new PrefixTrie(), allowsTheRest: undefined }),
  add(table, { key, value }) {
    if (key.toLowerCase() === 'default') table.allowsTheRest ??= fallback.parse(value);
    else
      table.byPrefix.add(key.toUpperCase() === 'ALL' ? '' : key, {
        prefix: key,
        clauses: value
          .split(BETWEEN_CLAUSES)
          .map(parseClause)
          .sort((a, b) => b.rank - a.rank),
      });
  },
});

function verdictOn(dialled: string, request: AuthRequest, { byPrefix, allowsTheRest }: PrefixRules): AuthResult {
  for (const { value } of byPrefix.matches(dialled)) {
    const clause = value.clauses.find(({ matches }) => matches(request));
    if (clause) return clause.allows ? OK : fail(`it may not call ${dialled} (${value.prefix}=${clause.text})`);
  }
  if (allowsTheRest === undefined) return next(`no rule is for ${dialled || 'a call to an address'}`);
  return allowsTheRest ? OK : fail(`it may not call ${dialled || 'an address'} (default)`);
}

export const prefixAuth: AuthModule = {
  name: 'PrefixAuth',
  events: ['ARQ', 'LRQ', 'Setup', 'SetupUnreg'],
  usualEvents: ['ARQ', 'LRQ'],
  config: [rules],
  create: ({ config }) => ({
    check(request) {
      if (request.call?.answering) return OK;
      const table = config.get(rules);
      const aliases = request.call?.destinationAliases ?? [];
      // Routing may use any alias, so one that is allowed must not carry in another.
      const dialled = aliases.length > 0 ? aliases.map(aliasText) : [''];
      const verdicts = dialled.map((text) => verdictOn(text, request, table));
      // The number inside a URI needs no rule of its own, but none may bar it.
      const numbers = aliases.flatMap((alias) => numberIn(alias) ?? []).filter((number) => !dialled.includes(number));
      const inner = numbers.map((number) => verdictOn(number, request, { ...table, allowsTheRest: true }));
      const failure = [...verdicts, ...inner].find(({ status }) => status === 'fail');
      return failure ?? verdicts.find(({ status }) => status === 'next') ?? OK;
    },
  }),
};
