import { CompileError, type IntegerType, type Range } from './model.js';
import type { Tokens } from './tokens.js';

export function parseNumber(tokens: Tokens): number {
  const place = tokens.next;
  const value = Number(tokens.take(/^-?\d/, 'a number'));
  // Leaves room for the span of any range to be exact.
  if (Math.abs(value) > 2 ** 48) throw new CompileError(place, `${place.text} is too large`);
  return value;
}

function parseRange(tokens: Tokens): Range {
  const place = tokens.next;
  const min = parseNumber(tokens);
  if (!tokens.accept('..')) return { min, max: min };
  const max = tokens.accept('MAX') ? Infinity : parseNumber(tokens);
  if (min > max) throw new CompileError(place, `the range ${min}..${max} is empty`);
  return { min, max };
}

/** What follows the word INTEGER. */
export function parseInteger(tokens: Tokens): IntegerType {
  if (!tokens.accept('(')) return { kind: 'integer', min: -Infinity, max: Infinity, extensible: false };
  const range = parseRange(tokens);
  const extensible = tokens.accept(',');
  if (extensible) tokens.expect('...');
  tokens.expect(')');
  return { kind: 'integer', ...range, extensible };
}

export function parseSize(tokens: Tokens): Range {
  const place = tokens.next;
  tokens.expect('SIZE', '(');
  const size = parseRange(tokens);
  if (size.min < 0) throw new CompileError(place, 'a size cannot be negative');
  tokens.expect(')');
  return size;
}

export function parseOptionalSize(tokens: Tokens): Range | undefined {
  if (!tokens.accept('(')) return undefined;
  const size = parseSize(tokens);
  tokens.expect(')');
  return size;
}

function parseAlphabet(tokens: Tokens): string {
  tokens.expect('FROM', '(');
  const place = tokens.next;
  const alphabet = [...new Set(tokens.take(/^"/, 'a quoted alphabet').slice(1, -1))].sort().join('');
  if (!/^[ -~]{2,}$/.test(alphabet)) throw new CompileError(place, 'an alphabet needs two or more ASCII characters');
  tokens.expect(')');
  return alphabet;
}

/** SIZE and FROM, each in its own parentheses or joined by `^`. */
export function parseTextConstraints(tokens: Tokens): { size?: Range; alphabet?: string } {
  const found: { size?: Range; alphabet?: string } = {};
  while (tokens.accept('(')) {
    do {
      const isSize = tokens.next.text !== 'FROM';
      if (isSize ? found.size : found.alphabet) throw new CompileError(tokens.next, 'the constraint is given twice');
      if (isSize) found.size = parseSize(tokens);
      else found.alphabet = parseAlphabet(tokens);
    } while (tokens.accept('^'));
    tokens.expect(')');
  }
  return found;
}
