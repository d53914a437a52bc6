import { forEachInSlices } from '../base/eventually.js';
import { didYouMean } from '../base/text.js';
import { Config, type ConfigPart, type SettingInfo } from './config.js';
import { type Diagnostic, Diagnostics } from './diagnostics.js';
import type { StoredText } from './encoding.js';
import { lackedKeys, lackedSections } from './gnugk-names.js';
import { classifyLine, type IniSection, parseIni, splitLines } from './ini.js';
import { ConfigReader, MAIN, type ReadOptions } from './reader.js';
import { shownKey } from './shown-key.js';
import { reportSlips } from './slips.js';

export interface LoadedConfig {
  /** Undefined if the file has errors. */
  readonly config: Config | undefined;
  readonly diagnostics: Diagnostic[];
}

/** True if `name` is the section `declared`, or one of the family "Prefix::...". */
function isSection(declared: string, name: string): boolean {
  const wanted = declared.toLowerCase();
  return wanted.endsWith('...') ? name.toLowerCase().startsWith(wanted.slice(0, -3)) : name.toLowerCase() === wanted;
}

function reportUnread(reader: ConfigReader, section: IniSection, settings: readonly SettingInfo[]): void {
  const { diagnostics } = reader;
  const unread = reader.unread(section);
  if (unread.length === 0) return;
  const main = reader.sectionName(MAIN);
  if (!isSection(main, MAIN) && isSection(MAIN, section.name)) {
    diagnostics.add('note', section, `[${section.name}] is not read: [${main}] is the main section`);
    return;
  }
  const name = isSection(main, section.name) ? MAIN : section.name;
  const own = settings.filter((info) => isSection(info.section, name));
  if (own.length === 0) {
    if (lackedSections.some((lacked) => isSection(lacked, name))) {
      diagnostics.add('warning', section, `[${name}] is ignored: nodegk does not support this GnuGk section`);
      return;
    }
    const hint = didYouMean(name, new Set([...settings.map((info) => info.section), ...lackedSections]));
    // A misspelt [Gatekeeper::Auth] would leave the zone open.
    const severity = hint.includes('Gatekeeper::Auth?') ? 'error' : 'warning';
    diagnostics.add(severity, section, `unknown section [${name}] is ignored${hint}`);
    return;
  }
  const lacked = Object.entries(lackedKeys).find(([declared]) => isSection(declared, name))?.[1] ?? [];
  for (const entry of unread) {
    const isKey = (key: string) => key.toLowerCase() === entry.key.toLowerCase();
    if (lacked.some(isKey)) {
      diagnostics.add('warning', entry, `${entry.key} is ignored: nodegk does not support this GnuGk setting`);
      continue;
    }
    const elsewhere = settings.find((info) => isKey(info.key));
    const hint = elsewhere
      ? ` (it belongs in [${elsewhere.section}])`
      : didYouMean(entry.key, [...own.map((info) => info.key), ...lacked]);
    diagnostics.add('warning', entry, `unknown setting ${shownKey(entry)} in [${section.name}] is ignored${hint}`);
  }
}

function reportGuesses(file: string, { text, guessedLines = [] }: StoredText, diagnostics: Diagnostics): void {
  const lines = guessedLines.length > 0 ? splitLines(text) : [];
  for (const line of guessedLines.filter((number) => classifyLine(lines[number - 1] ?? '').kind !== 'comment')) {
    diagnostics.add(
      'warning',
      { file, line },
      'this line is not UTF-8, and is read as Windows-1252: save the file as UTF-8',
    );
  }
}

/**
 * Adds to `reader.ini` from outside the file. An error to the reader ends the reading. Warnings of its own go to
 * `diagnostics`.
 */
export type Supplement = (reader: ConfigReader, diagnostics: Diagnostics) => Promise<void>;

/** `stored` is undefined where there is no file, and every setting has its default. */
export async function loadConfig(
  file: string,
  stored: StoredText | undefined,
  parts: readonly ConfigPart<unknown>[],
  options: ReadOptions = {},
  supplement?: Supplement,
): Promise<LoadedConfig> {
  const diagnostics = new Diagnostics();
  const ini = await parseIni(file, stored?.text ?? '', diagnostics);
  if (stored) reportGuesses(file, stored, diagnostics);
  if (stored && ini.sections.length === 0) {
    diagnostics.add('error', { file, line: 1 }, 'the file is empty, or has no [Section]');
    return { config: undefined, diagnostics: diagnostics.all };
  }
  await forEachInSlices(
    ini.sections.flatMap(({ entries }) => entries),
    (entry) => reportSlips(entry, diagnostics),
  );
  // It has a reader of its own, as what it reads may then change, and is read again below.
  const early = new Diagnostics();
  await supplement?.(new ConfigReader(ini, early, options), diagnostics);
  if (early.hasErrors) return { config: undefined, diagnostics: [...diagnostics.all, ...early.all] };
  if (options.previous && options.onlySections) ini.keepOthers(options.previous.ini, options.onlySections);
  if (options.mainSection !== undefined && !ini.section(options.mainSection)) {
    diagnostics.add('error', { file, line: 1 }, `the main section [${options.mainSection}] is missing`);
  }
  const reader = new ConfigReader(ini, diagnostics, options);
  for (const part of parts) await reader.get(part);
  const settings = parts.flatMap((part) => part.settings);
  await forEachInSlices(ini.sections, (section) => reportUnread(reader, section, settings));
  return { config: diagnostics.hasErrors ? undefined : new Config(ini, reader.values), diagnostics: diagnostics.all };
}
