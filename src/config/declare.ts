import { isDeepStrictEqual } from 'node:util';
import { forEachInSlices } from '../base/eventually.js';
import type { ConfigPart, SettingInfo } from './config.js';
import type { IniEntry } from './ini.js';
import type { ConfigReader } from './reader.js';
import type { ValueType } from './values.js';

interface SettingTraits<T> {
  /** Other names that GnuGk's releases or sample files use for it. */
  readonly spellings?: readonly string[];
  /** A reload keeps the value that the daemon started with. */
  readonly needsRestart?: boolean;
  /** Why the setting is accepted and does nothing. */
  readonly noEffect?: string;
  /** What is risky about a value, or undefined. */
  caution?(value: T): string | undefined;
}

export interface Setting<T> extends SettingTraits<T> {
  readonly key: string;
  readonly type: ValueType<T>;
  /** As it would be written in the file. */
  readonly default: string;
  readonly description: string;
}

export function setting<T>(
  key: string,
  type: ValueType<T>,
  defaultText: string,
  description: string,
  traits: SettingTraits<T> = {},
): Setting<T> {
  return { key, type, default: defaultText, description, ...traits };
}

type Settings = Record<string, Setting<unknown>>;
export type ValuesOf<S extends Settings> = { readonly [Name in keyof S]: S[Name] extends Setting<infer T> ? T : never };

function describe(section: string, settings: Settings): SettingInfo[] {
  return Object.values(settings).map(({ key, type, description, noEffect, needsRestart, default: defaultText }) => ({
    section,
    key,
    type: type.name,
    default: defaultText,
    description: [description, noEffect && `No effect: ${noEffect}.`, needsRestart && 'Read at start only.']
      .filter(Boolean)
      .join(' '),
  }));
}

/** Other programs' INI files have quotes and trailing comments. In GnuGk's they are part of a text. */
function literalCaution(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined;
  if (/^(["']).*\1$/.test(value)) return 'the quotes are part of the value';
  return /\s[#;]\s/.test(value) ? 'a comment needs a line of its own: this one is part of the value' : undefined;
}

function readSetting<T>(reader: ConfigReader, section: string, declared: Setting<T>): T {
  const { diagnostics } = reader;
  const { type } = declared;
  const names = [declared.key, ...(declared.spellings ?? [])];
  const entries = names.flatMap((key) => reader.entries(section, key)).filter((entry) => entry.value !== '');
  const [first, ...repeats] = entries;
  if (!first) return type.parse(declared.default);
  if (declared.noEffect) diagnostics.add('note', first, `${declared.key} has no effect: ${declared.noEffect}`);
  const counted = type.joinRepeatsWith === undefined ? [first] : entries;
  for (const repeat of type.joinRepeatsWith === undefined ? repeats : []) {
    if (repeat.value === first.value) continue;
    diagnostics.add('warning', repeat, `${repeat.key} is ignored here: line ${first.line} already sets it`);
  }
  const valid = counted.filter((entry) => reader.attempt(entry, () => [type.parse(entry.value)]));
  if (valid.length < counted.length) return type.parse(declared.default);
  const value = type.parse(counted.map((entry) => entry.value).join(type.joinRepeatsWith));
  const caution = declared.caution?.(value) ?? literalCaution(value);
  if (caution) diagnostics.add('warning', first, `${declared.key}: ${caution}`);
  return value;
}

function readSettings<S extends Settings>(
  reader: ConfigReader,
  section: string,
  settings: S,
  running?: Record<string, unknown>,
): ValuesOf<S> {
  const values = Object.entries(settings).map(([name, declared]) => {
    const value = readSetting(reader, section, declared);
    if (!running || !declared.needsRestart || isDeepStrictEqual(value, running[name])) return [name, value];
    reader.diagnostics.add(
      'warning',
      reader.origin(section, declared.key),
      `${declared.key} changes only at a restart`,
    );
    return [name, running[name]];
  });
  return Object.fromEntries(values);
}

/** Named settings of one section. Several features may each declare their own in the same section. */
export function defineSettings<S extends Settings>(section: string, settings: S): ConfigPart<ValuesOf<S>> {
  const part: ConfigPart<ValuesOf<S>> = {
    settings: describe(section, settings),
    load: async (reader) => readSettings(reader, section, settings, reader.options.previous?.get(part)),
  };
  return part;
}

export interface FamilyMember<S extends Settings> {
  /** The rest of the section's name, as written. */
  readonly name: string;
  readonly section: string;
  readonly values: ValuesOf<S>;
}

/** The same settings in every section whose name starts with `prefix`, such as "EP::". */
export function defineFamily<S extends Settings>(prefix: string, settings: S): ConfigPart<FamilyMember<S>[]> {
  return {
    settings: describe(`${prefix}...`, settings),
    async load(reader) {
      const members: FamilyMember<S>[] = [];
      await forEachInSlices(reader.ini.sections, ({ name: section }) => {
        if (!section.toLowerCase().startsWith(prefix.toLowerCase())) return;
        members.push({ name: section.slice(prefix.length), section, values: readSettings(reader, section, settings) });
      });
      return members;
    },
  };
}

export interface Rules<Table> {
  /** The rule's two sides, for the reference: ["ALIAS", "PREFIX,..."]. */
  readonly form: readonly [key: string, value: string];
  readonly description: string;
  /** Load the section's named settings here: their lines are then not taken for rules. */
  create(reader: ConfigReader): Table | Promise<Table>;
  /** Throws an OperatorError for a bad rule. */
  add(table: Table, entry: IniEntry, reader: ConfigReader): void;
}

/** A section with free keys. It may be very long, so it is read in slices. */
export function defineRules<Table>(section: string, rules: Rules<Table>): ConfigPart<Table> {
  return {
    settings: [{ section, key: rules.form[0], type: rules.form[1], default: '', description: rules.description }],
    async load(reader) {
      const table = await rules.create(reader);
      await forEachInSlices(reader.rules(section), (entry) =>
        reader.attempt(entry, () => rules.add(table, entry, reader)),
      );
      return table;
    },
  };
}

/** A value computed once for each snapshot. It declares the settings of `sources`, which need no listing of their own. */
export function derive<Value>(
  load: (reader: ConfigReader) => Promise<Value>,
  ...sources: ConfigPart<unknown>[]
): ConfigPart<Value> {
  return { settings: sources.flatMap((source) => source.settings), load };
}
