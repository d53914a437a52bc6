const LINE_BREAKERS = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/gu;
const FIELD_BREAKERS = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}|;=]/gu;

function escapeCharacter(character: string): string {
  const code = character.charCodeAt(0);
  const hex = code.toString(16).toUpperCase();
  return code < 0x100 ? `%${hex.padStart(2, '0')}` : `%u${hex}`;
}

/** Text that cannot end a line or drive a terminal: control characters become %XX. */
export function oneLine(text: string): string {
  return text.replace(LINE_BREAKERS, escapeCharacter);
}

/** Like `oneLine`, and it cannot end a field, a record or a list item of a status line either. */
export function oneField(text: string): string {
  return text.replace(FIELD_BREAKERS, escapeCharacter);
}

/** The longest start of `text` that has at most `maxBytes` in UTF-8. */
export function cutToBytes(text: string, maxBytes: number): Buffer {
  const bytes = Buffer.allocUnsafe(maxBytes);
  return bytes.subarray(0, bytes.write(text));
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      row.push(Math.min((above[j] ?? 0) + (a[i] === b[j] ? 0 : 1), (above[j + 1] ?? 0) + 1, (row[j] ?? 0) + 1));
    }
    above = row;
  }
  return above[b.length] ?? 0;
}

/** ` (did you mean X?)` for the candidate that `word` most likely misspells, or "". */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  let best: string | undefined;
  let limit = Math.min(3, Math.ceil(word.length / 3));
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) > limit) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance > limit) continue;
    best = candidate;
    limit = distance - 1;
  }
  return best === undefined ? '' : ` (did you mean ${best}?)`;
}
