import { OperatorError } from '../base/errors.js';
import type { Config, ConfigPart } from './config.js';
import type { Diagnostics, Origin } from './diagnostics.js';
import type { Ini, IniEntry, IniSection } from './ini.js';
import { shownKey } from './shown-key.js';

export const MAIN = 'Gatekeeper::Main';

/** A command-line flag that takes the place of a setting. */
export interface Override {
  readonly section: string;
  readonly key: string;
  readonly value: string;
  readonly flag: string;
}

export interface ReadOptions {
  /** The section that stands for [Gatekeeper::Main]. */
  readonly mainSection?: string | undefined;
  readonly overrides?: readonly Override[] | undefined;
  /** The config in force, at a reload. */
  readonly previous?: Config | undefined;
  /** For a partial reload: the sections to take from the file. The others stay as in `previous`. */
  readonly onlySections?: RegExp | undefined;
}

/** One pass over a file. It remembers what the parts have read, so that the rest can be reported. */
export class ConfigReader {
  readonly values = new Map<ConfigPart<unknown>, unknown>();
  readonly #readEntries = new Set<IniEntry>();
  readonly #ruleSections = new Set<IniSection>();

  constructor(
    readonly ini: Ini,
    readonly diagnostics: Diagnostics,
    readonly options: ReadOptions,
  ) {}

  /** Another part's value, loaded if it has not been. */
  async get<Value>(part: ConfigPart<Value>): Promise<Value> {
    if (!this.values.has(part)) this.values.set(part, await part.load(this));
    return this.values.get(part) as Value;
  }

  sectionName(name: string): string {
    return name === MAIN ? (this.options.mainSection ?? MAIN) : name;
  }

  /** The lines that give a named setting, or the flag that overrides them. */
  entries(section: string, key: string): IniEntry[] {
    const entries = this.ini.entries(this.sectionName(section), key);
    for (const entry of entries) this.#readEntries.add(entry);
    const override = this.options.overrides?.find((other) => other.section === section && other.key === key);
    return override ? [{ key, value: override.value, file: override.flag, line: 0 }] : entries;
  }

  isSet(section: string, key: string): boolean {
    return this.entries(section, key).some(({ value }) => value !== '');
  }

  /** The lines of a section with free keys, but for those already read as named settings. */
  rules(name: string): IniEntry[] {
    const section = this.ini.section(name);
    if (!section) return [];
    this.#ruleSections.add(section);
    return section.entries.filter((entry) => !this.#readEntries.has(entry));
  }

  unread(section: IniSection): IniEntry[] {
    return this.#ruleSections.has(section) ? [] : section.entries.filter((entry) => !this.#readEntries.has(entry));
  }

  /** Where a setting stands, or else its section, or else the file. */
  origin(section: string, key = ''): Origin {
    return this.entries(section, key)[0] ?? this.ini.origin(this.sectionName(section));
  }

  /** Runs `read`; an OperatorError from it becomes a diagnostic on the entry's line. */
  attempt<T>(entry: IniEntry, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof OperatorError)) throw error;
      this.diagnostics.add('error', entry, `${shownKey(entry)}: ${error.message}`);
      return undefined;
    }
  }
}
