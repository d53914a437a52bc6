import { OperatorError } from '../../base/errors.js';
import { type Dialect, doubleQuotes } from './dialects.js';

/** Stands for a placeholder in the text that is split. No database takes it in a statement. */
export const HOLE = '\0';

export type Token =
  | { readonly kind: 'code' | 'comment' | 'end'; readonly text: string }
  /** A quoted identifier, or a literal such as X'...' that knows no escapes. */
  | { readonly kind: 'name'; readonly text: string }
  /** `body` is fit to stand between single quotes, whichever quotes `text` has. */
  | { readonly kind: 'string'; readonly text: string; readonly prefix: string; readonly body: string };

const CLOSERS: Readonly<Record<string, string>> = { '[': ']', '(': ')', '{': '}', '<': '>' };
const WORD = /[\w\u0080-\uffff][\w$\u0080-\uffff]*/y;
const PREFIX = /(?:[nexb]|u&|_\w+)(?=')/iy;
const DOLLAR_TAG = /\$(?:[a-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/iy;

function unclosed(what: string): never {
  throw new OperatorError(`${what} is not closed`);
}

/** Splits a query as the database will, so far as quotes and comments go. */
export class Lexer {
  #at = 0;
  /** The code of the statement so far. */
  #code = '';

  constructor(
    private readonly sql: string,
    private readonly dialect: Dialect,
  ) {}

  *tokens(): Generator<Token> {
    while (this.#at < this.sql.length) {
      const token = this.#comment() ?? this.#specialString() ?? this.#quoted() ?? this.#plain();
      this.#at += token.text.length;
      if (token.kind === 'end') this.#code = '';
      else if (token.kind === 'code') this.#code += token.text;
      yield token;
    }
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.sql)?.[0];
  }

  #plain(): Token {
    const text = this.#match(WORD) ?? this.sql.charAt(this.#at);
    return { kind: text === ';' ? 'end' : 'code', text };
  }

  #comment(): Token | undefined {
    const { sql, dialect } = this;
    const line = this.#match(dialect.lineComment);
    if (line !== undefined) return { kind: 'comment', text: line };
    if (!sql.startsWith('/*', this.#at)) return undefined;
    let end = this.#at + 2;
    for (let depth = 1; depth > 0; ) {
      if (end >= sql.length) unclosed('a comment');
      const step = sql.startsWith('*/', end) ? -1 : dialect.nestedComments && sql.startsWith('/*', end) ? 1 : 0;
      depth += step;
      end += step === 0 ? 1 : 2;
    }
    const text = sql.slice(this.#at, end);
    if (!dialect.executableComments || !/^\/\*M?!/.test(text)) return { kind: 'comment', text };
    if (/[\0'"`#]|--|.\/\*/s.test(text)) {
      throw new OperatorError('a /*! comment may hold no variable, quote or other comment');
    }
    return { kind: 'code', text };
  }

  #specialString(): Token | undefined {
    const { postgresStrings, qStrings } = this.dialect;
    const tag = postgresStrings ? this.#match(DOLLAR_TAG) : undefined;
    const opener = tag ?? (qStrings ? this.#match(/q'[^\0]/iy) : undefined);
    if (opener === undefined) return undefined;
    const closer = tag ?? `${CLOSERS[opener.charAt(2)] ?? opener.charAt(2)}'`;
    const end = this.sql.indexOf(closer, this.#at + opener.length);
    if (end < 0) unclosed(opener);
    const text = this.sql.slice(this.#at, end + closer.length);
    const body = doubleQuotes(text.slice(opener.length, -closer.length));
    if (!tag) return { kind: 'string', text, prefix: '', body };
    if (body.includes(HOLE) && /^\s*DO\b|\bAS\s*$/i.test(this.#code)) {
      throw new OperatorError('a variable in a block of code cannot be made safe: pass it to a stored function');
    }
    return { kind: 'string', text, prefix: 'E', body: body.replaceAll('\\', '\\\\') };
  }

  #quoted(): Token | undefined {
    const { sql, dialect } = this;
    const found = this.#match(PREFIX) ?? '';
    const prefix = /^e$/i.test(found) && !dialect.postgresStrings ? '' : found;
    const start = this.#at + prefix.length;
    const quote = sql.charAt(start);
    const isString = dialect.stringQuotes.includes(quote);
    if (!isString && !dialect.nameQuotes.includes(quote)) return undefined;
    const end = this.#endOfQuote(start, isString && dialect.backslashMayEscape === true, /^e$/i.test(prefix));
    const text = sql.slice(this.#at, end + 1);
    if (!isString || /^(x|b|u&)$/i.test(prefix)) return { kind: 'name', text };
    const body = sql.slice(start + 1, end);
    return { kind: 'string', text, prefix, body: quote === "'" ? body : doubleQuotes(body.replaceAll('""', '"')) };
  }

  #endOfQuote(start: number, backslashMayEscape: boolean, backslashEscapes: boolean): number {
    const { sql } = this;
    const quote = sql.charAt(start);
    const closer = CLOSERS[quote] ?? quote;
    for (let at = start + 1; at < sql.length; at++) {
      if (sql[at] === '\\' && backslashMayEscape) {
        const next = sql[++at];
        if (next === HOLE) throw new OperatorError('a backslash may not stand right before a variable');
        if (backslashEscapes || (next !== closer && next !== "'")) continue;
        throw new OperatorError(`\\${next} depends on the server's settings: write a quote in a string as ''`);
      }
      if (sql[at] !== closer) continue;
      if (sql[at + 1] !== quote || quote === '[') return at;
      at++;
    }
    return unclosed(`a ${quote}`);
  }
}
