import { forEachInSlices } from '../base/eventually.js';
import type { Diagnostics, Origin } from './diagnostics.js';
import { shownKey } from './shown-key.js';

export interface IniEntry extends Origin {
  readonly key: string;
  readonly value: string;
}

/** Every appearance of a section, joined. Entries are in file order, with repeated keys kept. */
export interface IniSection extends Origin {
  readonly name: string;
  readonly entries: IniEntry[];
}

export type IniLine =
  | { readonly kind: 'blank' | 'comment' | 'stray' | 'brokenHeader' }
  | { readonly kind: 'header'; readonly name: string }
  | { readonly kind: 'entry'; readonly key: string; readonly value: string };

/** Names are matched without regard to case. */
export class Ini {
  readonly #sections = new Map<string, IniSection>();

  constructor(readonly file: string) {}

  get sections(): IniSection[] {
    return [...this.#sections.values()];
  }

  section(name: string): IniSection | undefined {
    return this.#sections.get(name.toLowerCase());
  }

  entries(section: string, key: string): IniEntry[] {
    const wanted = key.toLowerCase();
    const matches = (entry: IniEntry) => entry.key.length === wanted.length && entry.key.toLowerCase() === wanted;
    return this.section(section)?.entries.filter(matches) ?? [];
  }

  /** Where a key stands, or else its section, or else the file. */
  origin(section: string, key = ''): Origin {
    return this.entries(section, key)[0] ?? this.section(section) ?? { file: this.file, line: 0 };
  }

  /** Keeps our own sections where the name matches, and takes all others from `old`. */
  keepOthers(old: Ini, own: RegExp): void {
    for (const name of this.#sections.keys()) if (!own.test(name)) this.#sections.delete(name);
    for (const [name, section] of old.#sections) if (!own.test(name)) this.#sections.set(name, section);
  }

  /** Replaces the entries that have the same keys. Of several new ones with one key, the last counts. */
  override(name: string, entries: readonly IniEntry[]): void {
    const byKey = new Map(entries.map((entry) => [entry.key.toLowerCase(), entry]));
    const section = this.open(name, entries[0]?.line ?? 0);
    const kept = section.entries.filter(({ key }) => !byKey.has(key.toLowerCase()));
    this.#sections.set(name.toLowerCase(), { ...section, entries: [...kept, ...byKey.values()] });
  }

  open(name: string, line: number): IniSection {
    const section = this.section(name) ?? { name, file: this.file, line, entries: [] };
    this.#sections.set(name.toLowerCase(), section);
    return section;
  }
}

/** Ctrl-Z ends a file for DOS editors. */
const END_OF_FILE = '\x1a';

export function splitLines(text: string): string[] {
  return (text.endsWith(END_OF_FILE) ? text.slice(0, -1) : text).split(/\r\n|\r|\n/);
}

/** A comment starts only at the beginning of a line: `#`, `;` and `=` are ordinary in values. */
export function classifyLine(raw: string): IniLine {
  const line = raw.trim();
  if (line === '') return { kind: 'blank' };
  if (line.startsWith('#') || line.startsWith(';') || line.startsWith('//')) return { kind: 'comment' };
  const equals = line.indexOf('=');
  // "[::1]:1720=gw" is an entry.
  if (line.startsWith('[') && !/^\[[0-9a-f:.]+\](:\d+|\/\d+)?\s*=/i.test(line)) {
    const name = /^\[(.*?)\]\s*(?:(?:[#;]|\/\/).*)?$/.exec(line)?.[1]?.trim();
    return name ? { kind: 'header', name } : { kind: 'brokenHeader' };
  }
  if (equals <= 0) return { kind: 'stray' };
  return { kind: 'entry', key: line.slice(0, equals).trimEnd(), value: line.slice(equals + 1).trimStart() };
}

export async function parseIni(file: string, text: string, diagnostics: Diagnostics): Promise<Ini> {
  const ini = new Ini(file);
  let section: IniSection | undefined;
  let line = 0;
  await forEachInSlices(splitLines(text), (raw) => {
    line++;
    const parsed = classifyLine(raw);
    if (parsed.kind === 'header') section = ini.open(parsed.name, line);
    else if (parsed.kind === 'brokenHeader') diagnostics.add('error', { file, line }, 'expected [Section]');
    else if (parsed.kind === 'entry' && section)
      section.entries.push({ key: parsed.key, value: parsed.value, file, line });
    else if (parsed.kind === 'entry') {
      diagnostics.add(
        'warning',
        { file, line },
        `${shownKey(parsed)} is ignored: it stands before the first [Section]`,
      );
    } else if (parsed.kind === 'stray') {
      // The line's text stays out of the message: it may be half of a password.
      if (/auth$/i.test(section?.name ?? '')) diagnostics.add('error', { file, line }, 'expected Key=Value');
      else diagnostics.add('warning', { file, line }, 'this line is ignored: expected Key=Value');
    }
  });
  return ini;
}
