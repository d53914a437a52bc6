import { CompileError, type Place, type Source } from './model.js';

interface Token extends Place {
  readonly text: string;
}

/** X.680 12.6.3: a comment ends at the next pair of hyphens, or with its line. */
const LEXEME = /(\s+|--.*?(?:--|$))|([A-Za-z](?:-?[A-Za-z0-9])*|-?\d+|"[^"\n]*"|::=|\.{2,3}|[{}(),;^])|(.)/gm;
const END_OF_FILE = 'the end of the file';

function tokenize({ file, text }: Source): { tokens: Token[]; end: Token } {
  const tokens: Token[] = [];
  let line = 1;
  for (const [lexeme, , token, stray] of text.matchAll(LEXEME)) {
    if (stray) throw new CompileError({ file, line }, `unexpected character ${stray}`);
    if (token) tokens.push({ file, line, text: token });
    line += lexeme.split('\n').length - 1;
  }
  return { tokens, end: { file, line: tokens.at(-1)?.line ?? 1, text: END_OF_FILE } };
}

/** A cursor over the tokens of one file. */
export class Tokens {
  readonly #tokens: Token[];
  readonly #end: Token;
  #index = 0;

  constructor(source: Source) {
    const { tokens, end } = tokenize(source);
    this.#tokens = tokens;
    this.#end = end;
  }

  get next(): Token {
    return this.#tokens[this.#index] ?? this.#end;
  }

  get done(): boolean {
    return this.next === this.#end;
  }

  accept(text: string): boolean {
    const found = this.next.text === text;
    if (found) this.#index++;
    return found;
  }

  expect(...texts: string[]): void {
    for (const text of texts) if (!this.accept(text)) throw this.unexpected(text);
  }

  /** `description` names what `pattern` matches, for the error. */
  take(pattern: RegExp, description: string): string {
    const { text } = this.next;
    if (this.done || !pattern.test(text)) throw this.unexpected(description);
    this.#index++;
    return text;
  }

  unexpected(expected: string): CompileError {
    return new CompileError(this.next, `expected ${expected}, found ${this.next.text}`);
  }
}
