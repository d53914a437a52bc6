import { randomBytes, randomInt } from 'node:crypto';
import { OperatorError } from '../../base/errors.js';
import { PrefixTrie } from '../../base/prefix-trie.js';
import { defineRules, defineSettings, derive, setting } from '../../config/declare.js';
import type { Origin } from '../../config/diagnostics.js';
import type { IniEntry } from '../../config/ini.js';
import { NumberRange } from '../../config/number-ranges.js';
import { expected, flag, network, oneOf, optional, splitList } from '../../config/values.js';
import { type NetworkKey, NetworkTable } from '../../protocol/network-table.js';
import { callModeSettings } from '../../zone/settings.js';
import { replacePrefix } from './number-rules.js';

const SECTION = 'RewriteCLI';
const restrictionPolicy = oneOf('forward', 'apply', 'applyforterminals');

const options = defineSettings(SECTION, {
  processSource: setting(
    'ProcessSourceAddress',
    flag,
    '1',
    "Rewrite the Setup's sourceAddress with its calling party number.",
  ),
  removeNames: setting('RemoveH323Id', flag, '1', 'Remove the H.323 IDs, e-mail addresses and URLs when doing so.'),
  policy: setting(
    'CLIRPolicy',
    optional(restrictionPolicy),
    '',
    'Whether a rule hides a number whose presentation is restricted.',
  ),
});

/** The caller's number, the number as dialled, and the number as the callee gets it. */
export type CallNumbers = Record<'cli' | 'dno' | 'cno', string>;

export interface CallerIdRule {
  readonly pattern: string;
  /** `=` and `^=` match a prefix, `~=` and `/=` a whole number; `*=` replaces the prefix; `^=` and `/=` set the H.323 ID. */
  readonly operator: string;
  readonly replacement: 'hide' | 'hidefromterminals' | readonly (string | NumberRange)[];
  readonly presentation: 'allow' | 'restrict' | undefined;
  readonly policy: ReturnType<typeof restrictionPolicy.parse> | undefined;
  readonly origin: Origin;
}

export const setsName = ({ operator }: CallerIdRule): boolean => operator === '^=' || operator === '/=';
const needsWholeNumber = ({ operator }: CallerIdRule): boolean => operator === '~=' || operator === '/=';

/** The rules for one caller's network, or for one pair of networks. */
class CallerIdRules {
  readonly #tries = {
    dno: new PrefixTrie<CallerIdRule>(),
    cno: new PrefixTrie<CallerIdRule>(),
    cli: new PrefixTrie<CallerIdRule>(),
  };
  #any: CallerIdRule | undefined;

  add(subjects: readonly (keyof CallNumbers)[], rule: CallerIdRule): void {
    if (rule.pattern === '') this.#any ??= rule;
    else for (const subject of subjects) this.#tries[subject].add(rule.pattern, rule);
  }

  find(numbers: CallNumbers): CallerIdRule | undefined {
    for (const subject of ['dno', 'cno', 'cli'] as const) {
      const number = numbers[subject];
      const match = this.#tries[subject]
        .matches(number)
        .find(({ length, value }) => !needsWholeNumber(value) || length === number.length);
      if (match) return match.value;
    }
    return this.#any;
  }
}

/** What a rule makes of the caller's number or name; undefined for one that hides it. */
export function newCallerId({ replacement, operator, pattern }: CallerIdRule, cli: string): string | undefined {
  if (typeof replacement === 'string') return undefined;
  const choice = replacement[randomInt(replacement.length)] ?? '';
  const text =
    typeof choice === 'string' ? choice : choice.at(BigInt(`0x${randomBytes(64).toString('hex')}`) % choice.size);
  return operator === '*=' ? replacePrefix(cli, pattern, text) : text;
}

const networkKey = (text: string): NetworkKey => (/^(any|\*)$/i.test(text) ? undefined : network.parse(text));

const RULE = /^(?:pi=(\S+)\s+)?(?:(cli|dno|cno):)?([^\s=]+?)\s*([*~^/]?=)\s*(.*)$/i;

function readReplacement(text: string, operator: string): CallerIdRule['replacement'] {
  const word = text.toLowerCase();
  if (word === 'hide' || word === 'hidefromterminals') return word;
  if (operator === '*=' && text === '') return [''];
  const isName = operator === '^=' || operator === '/=';
  const form = isName ? /^.{1,256}$/ : operator === '*=' ? /^[\d#*+.]{1,128}$/ : /^[\d#*+]{1,128}$/;
  const choices = splitList(text, /,/).map(
    (item) =>
      NumberRange.parse(item) ??
      (form.test(item) ? item : expected('a number, a range, hide or hidefromterminals', item)),
  );
  return choices.length > 0 ? choices : expected('the new caller ID', text);
}

/**
 * A rule that names no number is for the dialled one. The manual's own examples also use `*=` and `~=` so for the
 * caller's, and GnuGk reads such an outbound rule as being for the rewritten one.
 */
function subjectsOf(named: string | undefined, operator: string, outbound: boolean): (keyof CallNumbers)[] {
  const subject = named === undefined ? undefined : oneOf('cli', 'dno', 'cno').parse(named);
  if (operator === '*=' && subject !== undefined && subject !== 'cli') throw new OperatorError('*= is only for cli:');
  if (subject === 'cno' && !outbound) throw new OperatorError('cno: is only for out: rules');
  if (subject || operator === '*=') return [subject ?? 'cli'];
  return ['dno', ...(outbound ? (['cno'] as const) : []), ...(operator === '~=' ? (['cli'] as const) : [])];
}

function addRule(rules: CallerIdRules, text: string, outbound: boolean, origin: IniEntry): void {
  const [, indicators = '', subject, pattern, operator = '', replacement = ''] = RULE.exec(text) ?? [];
  if (pattern === undefined) expected('[pi=...] [cli:|dno:|cno:]PREFIX=NEW_CLI', text);
  const words = splitList(indicators).map(oneOf('allow', 'restrict', 'forward', 'apply', 'applyforterminals').parse);
  rules.add(subjectsOf(subject, operator, outbound), {
    pattern: pattern.toLowerCase() === 'any' ? '' : pattern,
    operator,
    replacement: readReplacement(replacement, operator),
    presentation: words.find((word) => word === 'allow' || word === 'restrict'),
    policy: words.find((word) => word !== 'allow' && word !== 'restrict'),
    origin,
  });
}

const section = defineRules(SECTION, {
  form: ['in:CALLER_IP or out:CALLER_IP', '[CALLEE_IP] [pi=...] [cli:|dno:|cno:]PREFIX=NEW_CLI,...'],
  description: "Rewrites or hides the caller's number in a Setup, as it arrives or as it leaves.",
  create: async (reader) => ({
    ...(await reader.get(options)),
    inbound: new NetworkTable<CallerIdRules>(),
    outbound: new NetworkTable<NetworkTable<CallerIdRules>>(),
  }),
  add({ inbound, outbound }, entry) {
    // "%r1% in:..." lets a key repeat where INI files cannot.
    const [, direction = '', caller] = /^(?:%[^%]*%\s*)?(in|out):\s*(\S+)$/i.exec(entry.key) ?? [];
    const callers = networkKey(caller ?? expected('in:CALLER_IP, out:CALLER_IP or one of the options', entry.key));
    const create = () => new CallerIdRules();
    if (direction.toLowerCase() === 'in') return addRule(inbound.open(callers, create), entry.value, false, entry);
    const [, callee, rule = ''] = /^(\S+)\s+(.*)$/.exec(entry.value) ?? [];
    const callees = networkKey(callee ?? expected('CALLEE_IP and a rule', entry.value));
    addRule(outbound.open(callers, () => new NetworkTable()).open(callees, create), rule, true, entry);
  },
});

export const callerIdConfig = derive(
  async (reader) => {
    const rules = await reader.get(section);
    if (reader.rules(SECTION).length > 0 && !(await reader.get(callModeSettings)).routed) {
      reader.diagnostics.add('warning', reader.origin(SECTION), `[${SECTION}] has no effect without GKRouted=1`);
    }
    return rules;
  },
  options,
  section,
);
