import { OperatorError } from '../base/errors.js';

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

/** A file's text, and how it was stored, so that an edit can be saved the same way. */
export interface StoredText {
  readonly text: string;
  readonly encoding: Encoding;
  readonly byteOrderMark: boolean;
  /** The lines that were read as Windows-1252, and do not look like it. */
  readonly guessedLines?: readonly number[];
}

const MARK = '\ufeff';
/** Windows-1252 is Latin-1 but for 0x80 to 0x9F. Node's TextDecoder gets these wrong in some releases. */
const WINDOWS_1252_HIGH = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** UTF-16 without a mark shows in its first character, which in an INI file is ASCII. */
function utf16Order(bytes: Buffer): Encoding | undefined {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

function decodeStrictly(bytes: Buffer, encoding: Encoding): StoredText | undefined {
  try {
    const text = new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
    // A mark inside the text is left where files were joined.
    return { text: text.replaceAll(MARK, ''), encoding, byteOrderMark: text.startsWith(MARK) };
  } catch {
    return undefined;
  }
}

/** Two editors may have worked on one file, so each line that is valid UTF-8 is read as that. */
function decodeLegacy(bytes: Buffer): StoredText {
  const guessedLines: number[] = [];
  let hasUtf8 = false;
  const lines = bytes
    .toString('latin1')
    .split(/(?<=\n|\r(?!\n))/)
    .map((line, index) => {
      if (!/[\x80-\xff]/.test(line)) return line;
      const utf8 = decodeStrictly(Buffer.from(line, 'latin1'), 'utf-8');
      hasUtf8 ||= utf8 !== undefined;
      // Western words seldom have such a run, while text in any other code page has little else.
      if (!utf8 && /[\x80-\xff]{3}|([\x80-\xff][^\s\x80-\xff]?){4}/.test(line)) guessedLines.push(index + 1);
      return utf8?.text ?? line.replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252_HIGH.charAt(c.charCodeAt(0) - 0x80));
    });
  return { text: lines.join(''), encoding: hasUtf8 ? 'utf-8' : 'windows-1252', byteOrderMark: false, guessedLines };
}

export function decodeText(bytes: Buffer): StoredText {
  const order = utf16Order(bytes);
  const declared = order ?? (bytes.subarray(0, 3).toString() === MARK ? 'utf-8' : undefined);
  const stored = declared ? decodeStrictly(bytes, declared) : (decodeStrictly(bytes, 'utf-8') ?? decodeLegacy(bytes));
  if (!stored) throw new OperatorError(`the file starts as ${declared?.toUpperCase()} but is not valid as such`);
  if (stored.text.includes('\0')) throw new OperatorError('the file is not text: save it as UTF-8');
  return stored;
}

function encodeLegacy(text: string): Buffer {
  return Buffer.from(
    [...text].map((character) => {
      const high = WINDOWS_1252_HIGH.indexOf(character);
      if (high >= 0) return 0x80 + high;
      if (character.charCodeAt(0) > 0xff)
        throw new OperatorError(`"${character}" does not exist in the file's encoding`);
      return character.charCodeAt(0);
    }),
  );
}

export function encodeText({ text, encoding, byteOrderMark }: StoredText): Buffer {
  if (encoding === 'windows-1252') return encodeLegacy(text);
  const bytes = Buffer.from(byteOrderMark ? MARK + text : text, encoding === 'utf-8' ? 'utf8' : 'utf16le');
  return encoding === 'utf-16be' ? bytes.swap16() : bytes;
}
