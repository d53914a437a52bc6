import { OperatorError } from '../../base/errors.js';
import type { Template, TemplateValue, TemplateValues } from '../../config/template.js';
import { BackendError } from '../context.js';
import type { Dialect, Literal } from './dialects.js';
import type { Script } from './driver.js';
import { HOLE, Lexer, type Token } from './lexer.js';

interface Filling<Name extends string> {
  readonly values: TemplateValues<Name>;
  readonly missing: 'NULL' | "''";
  bind(value: string): string;
}

type Piece<Name extends string> = string | ((filling: Filling<Name>) => string);

/** What would make one token with a value that is written next to it. */
const JOINS = /[\w$@.'"`\0\u0080-\uffff]/;

/** A NUL would end the statement, and to drop it would make two names equal. */
const textOf = (value: TemplateValue): string => String(value ?? '').replaceAll('\0', '\ufffd');

/** Only %g, which is the operator's own text, may put letters into a name. */
function partOfName(name: string, value: TemplateValue): string {
  const text = textOf(value);
  if ((name === 'g' ? /^\w+$/ : /^\d+$/).test(text)) return text;
  throw new BackendError(`%{${name}} is part of a name or a number in the query, and "${text}" cannot be`);
}

/** A template, compiled for one kind of database. Whatever its values hold, each stays one value. */
export class Query<Name extends string = string> {
  readonly #statements: Piece<Name>[][] = [];
  /** The variables that are not yet compiled, in order. */
  readonly #names: Name[];

  /** Throws an OperatorError if the template leaves in doubt where a value ends. */
  constructor(
    template: Template<Name>,
    private readonly dialect: Dialect,
  ) {
    if (template.some((part) => typeof part === 'string' && part.includes(HOLE))) {
      throw new OperatorError('a query may not hold a NUL');
    }
    this.#names = template.flatMap((part) => (typeof part === 'string' ? [] : [part.name]));
    const sql = template.map((part) => (typeof part === 'string' ? part : HOLE)).join('');
    let pieces: Piece<Name>[] = [];
    let at = 0;
    for (const token of new Lexer(sql, dialect).tokens()) {
      const before = sql.slice(0, at);
      at += token.text.length;
      if (token.kind === 'end') {
        pieces = [];
        continue;
      }
      // A blank or a comment after the last ";" is no statement.
      const hasCode = token.kind !== 'comment' && token.text.trim() !== '';
      if (hasCode && this.#statements.at(-1) !== pieces) this.#statements.push(pieces);
      pieces.push(...this.#compile(token, before, sql.slice(at)));
    }
    if (this.#statements.length === 0) throw new OperatorError('expected an SQL statement');
  }

  /** `missing` is what an undefined value becomes. Throws a BackendError for a value that cannot stand in its place. */
  fill(values: TemplateValues<Name>, missing: Filling<Name>['missing'] = 'NULL'): Script {
    const parameters: string[] = [];
    const bind = (value: string) => {
      parameters.push(value);
      return '?';
    };
    const filling = { values, missing, bind };
    const statements = this.#statements.map((pieces) =>
      pieces.map((piece) => (typeof piece === 'string' ? piece : piece(filling))).join(''),
    );
    return { statements, parameters };
  }

  #split(text: string): (string | { name: Name })[] {
    return text.split(/(\0)/).flatMap<string | { name: Name }>((part) => {
      if (part === HOLE) return this.#names.splice(0, 1).map((name) => ({ name }));
      return part === '' ? [] : [part];
    });
  }

  #compile(token: Token, before: string, after: string): Piece<Name>[] {
    if (!token.text.includes(HOLE)) return [token.text];
    if (token.kind === 'string') return [JOINS.test(before.slice(-1)) ? ' ' : '', this.#string(token, before, after)];
    const isJoined = token.kind === 'name' || JOINS.test(before.slice(-1) + after.slice(0, 1));
    return this.#split(token.text).map((part) => {
      if (typeof part === 'string') return part;
      if (token.kind === 'comment') return ' ';
      return isJoined ? ({ values }) => partOfName(part.name, values(part.name)) : this.#bare(part.name);
    });
  }

  #string({ prefix, body }: Token & { kind: 'string' }, before: string, after: string): Piece<Name> {
    const parts = this.#split(body);
    // A query that was written for GnuGk may test for a missing time with = ''.
    const isTested = /^\s*(=|<>|!=)\s*(''|"")(?!['"])/.test(after) || /(''|"")\s*(=|<>|!=)\s*$/.test(before);
    const only = body === HOLE && !isTested && !this.dialect.untyped ? parts[0] : undefined;
    return ({ values, missing, bind }) => {
      if (typeof only === 'object' && values(only.name) === undefined) return missing;
      const pieces: Literal['pieces'] = parts.map((part) =>
        typeof part === 'string' ? part : { value: textOf(values(part.name)) },
      );
      return this.dialect.write({ prefix, pieces }, bind);
    };
  }

  #bare(name: Name): Piece<Name> {
    return ({ values, missing, bind }) => {
      const value = values(name);
      if (value === undefined) return missing;
      const text = textOf(value);
      if (/^\d+$/.test(text)) return text;
      // After a minus, another would start a comment.
      if (/^-\d+$/.test(text)) return `(${text})`;
      return this.dialect.write({ prefix: '', pieces: [{ value: text }] }, bind);
    };
  }
}
