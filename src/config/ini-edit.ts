import { constants } from 'node:fs';
import { access, open, readFile, realpath, rename, rm, stat } from 'node:fs/promises';
import { describeError, OperatorError } from '../base/errors.js';
import { decodeText, encodeText, type StoredText } from './encoding.js';
import { classifyLine, splitLines } from './ini.js';

/** With a value it sets a key; with only a key it removes that; with neither it removes the section. */
export interface IniEdit {
  readonly section: string;
  readonly key?: string | undefined;
  readonly value?: string | undefined;
}

const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** Refuses text that would be read back as something else, such as a second line or a comment. */
function entryLine(section: string, key: string, value: string): string {
  const line = `${key}=${value}`;
  const entry = classifyLine(line);
  const header = classifyLine(`[${section}]`);
  const readsBack = entry.kind === 'entry' && entry.key === key && header.kind === 'header' && header.name === section;
  if (!readsBack || /\p{Cc}/u.test(section + line)) {
    throw new OperatorError(`[${section}] ${key} cannot be written to an INI file`);
  }
  return line;
}

/** Everything else in the text, comments and line ends included, stays as it is. */
export function editIni(text: string, { section, key, value }: IniEdit): string {
  const lineEnd = /\r\n|\r|\n/.exec(text)?.[0] ?? '\n';
  const lines = splitLines(text);
  if (lines.at(-1) === '') lines.pop();
  const kept: string[] = [];
  let inside = false;
  let sectionEnd: number | undefined;
  let keyPosition: number | undefined;
  for (const raw of lines) {
    const line = classifyLine(raw);
    if (line.kind === 'header') inside = same(line.name, section);
    const belongs = inside && (line.kind === 'header' || line.kind === 'entry');
    if (belongs && (key === undefined || (line.kind === 'entry' && same(line.key, key)))) keyPosition ??= kept.length;
    else kept.push(raw);
    if (belongs) sectionEnd = kept.length;
  }
  if (key !== undefined && value !== undefined) {
    const line = entryLine(section, key, value);
    if (sectionEnd === undefined) kept.push(...(kept.length > 0 ? [''] : []), `[${section}]`, line);
    else kept.splice(keyPosition ?? sectionEnd, 0, line);
  }
  return kept.map((line) => line + lineEnd).join('');
}

export async function readStoredText(path: string): Promise<StoredText> {
  try {
    return decodeText(await readFile(path));
  } catch (error) {
    throw new OperatorError(`cannot read ${path}: ${describeError(error)}`, { cause: error });
  }
}

/** Replaces the file in one step, so that a crash leaves the old text or the new. Its mode and owner stay. */
export async function writeStoredText(path: string, stored: StoredText): Promise<void> {
  const bytes = encodeText(stored);
  const target = await realpath(path).catch(() => path);
  const temporary = `${target}.${process.pid}.tmp`;
  try {
    const old = await stat(target).catch(() => undefined);
    if (old) await access(target, constants.W_OK);
    const file = await open(temporary, 'wx', 0o600);
    try {
      await file.writeFile(bytes);
      if (old) await file.chown(old.uid, old.gid).then(() => file.chmod(old.mode));
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw new OperatorError(`cannot write ${path}: ${describeError(error)}`);
  }
}
