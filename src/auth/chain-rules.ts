import { OperatorError } from '../base/errors.js';
import { didYouMean } from '../base/text.js';
import type { ConfigPart } from '../config/config.js';
import { defineRules, derive } from '../config/declare.js';
import { lackedModules } from '../config/gnugk-names.js';
import type { IniEntry } from '../config/ini.js';
import type { ConfigReader } from '../config/reader.js';
import { allowOr, oneOf, splitList } from '../config/values.js';
import type { ModuleDeclaration } from './module.js';

// [Gatekeeper::Auth] and [Gatekeeper::Acct] have one syntax.

const control = oneOf('optional', 'required', 'sufficient', 'alternative');
export type Control = ReturnType<typeof control.parse>;
const outcome = allowOr('reject', 'deny', 'forbid', 'fail');

export interface Rule<Module, Event> {
  readonly module: Module;
  readonly control: Control;
  readonly events: readonly Event[];
  /** False if the line leaves the events to the module. */
  readonly listsEvents: boolean;
  readonly entry: IniEntry;
}

/** A "default" line. It counts after every module, wherever it stands. */
export interface Fallback<Event> {
  readonly accepts: boolean;
  /** Undefined if the line lists none. */
  readonly events: readonly Event[] | undefined;
}

export interface ChainRules<Module, Event> {
  readonly rules: Rule<Module, Event>[];
  readonly fallbacks: Fallback<Event>[];
}

interface ChainSyntax<Module, Event> {
  readonly section: string;
  readonly description: string;
  readonly modules: readonly Module[];
  readonly events: readonly Event[];
  /** Later events of GnuGk's, which we never raise. */
  readonly lackedEvents: readonly string[];
  /** In lower case: old names of modules. */
  readonly formerNames?: Readonly<Record<string, string>>;
}

const sameWord = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

function moduleNamed<Module extends ModuleDeclaration<Event>, Event extends string>(
  key: string,
  syntax: ChainSyntax<Module, Event>,
): Module {
  const name = syntax.formerNames?.[key.toLowerCase()] ?? key;
  const module = syntax.modules.find((known) => sameWord(known.name, name));
  if (module) return module;
  const names = syntax.modules.map((known) => known.name);
  const isGnuGks = lackedModules.some((lacked) => sameWord(lacked, name));
  throw new OperatorError(
    isGnuGks
      ? 'nodegk lacks this GnuGk module, and will not run without it'
      : `there is no such module${didYouMean(name, names)}`,
  );
}

function addLine<Module extends ModuleDeclaration<Event>, Event extends string>(
  { rules, fallbacks }: ChainRules<Module, Event>,
  entry: IniEntry,
  reader: ConfigReader,
  syntax: ChainSyntax<Module, Event>,
): void {
  const warn = (message: string) => reader.diagnostics.add('warning', entry, `${entry.key}: ${message}`);
  const [first = '', ...words] = splitList(entry.value.replace(/\s*(?:#|\/\/).*$/, ''));
  const isLacked = (word: string) => syntax.lackedEvents.some((lacked) => sameWord(lacked, word));
  for (const word of words.filter(isLacked)) warn(`${word} is ignored: nodegk has no such event`);
  const listed =
    words.length > 0 ? words.filter((word) => !isLacked(word)).map(oneOf(...syntax.events).parse) : undefined;
  if (sameWord(entry.key, 'default')) {
    fallbacks.push({ accepts: outcome.parse(first), events: listed });
    return;
  }
  const module = moduleNamed(entry.key, syntax);
  const events = (listed ?? module.usualEvents ?? module.events).filter((event) => module.events.includes(event));
  const beyond = listed?.filter((event) => !events.includes(event)) ?? [];
  if (beyond.length > 0) warn(`${beyond.join(', ')} is ignored: the module handles only ${module.events.join(', ')}`);
  rules.push({ module, control: control.parse(first), events, listsEvents: listed !== undefined, entry });
}

export function defineChain<Module extends ModuleDeclaration<Event>, Event extends string>(
  syntax: ChainSyntax<Module, Event>,
): ConfigPart<ChainRules<Module, Event>> {
  const lines = defineRules<ChainRules<Module, Event>>(syntax.section, {
    form: ['MODULE or default', 'CONTROL[;EVENT,...]'],
    description: syntax.description,
    create: () => ({ rules: [], fallbacks: [] }),
    add: (chain, entry, reader) => addLine(chain, entry, reader, syntax),
  });
  return derive(async (reader) => {
    const chain = await reader.get(lines);
    for (const { module, entry, events } of chain.rules) await module.require?.(reader, entry, events);
    return chain;
  }, lines);
}
