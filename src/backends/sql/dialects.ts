/** A string literal: the operator's SQL as it stands between single quotes, and values that are not yet escaped. */
export interface Literal {
  /** As in N'...', E'...' or _utf8'...'. */
  readonly prefix: string;
  readonly pieces: readonly (string | { readonly value: string })[];
}

/** What differs between the databases in how a statement is split into tokens. */
export interface Dialect {
  /** Matches, at its `lastIndex`, a comment to the end of the line. */
  readonly lineComment: RegExp;
  readonly nestedComments?: boolean;
  /** MySQL runs what is in a comment that starts with "!", depending on its version. */
  readonly executableComments?: boolean;
  readonly stringQuotes: string;
  readonly nameQuotes: string;
  /** A setting of the server decides whether a backslash in a string is an escape. */
  readonly backslashMayEscape?: boolean;
  /** PostgreSQL's E'...' and $tag$...$tag$. */
  readonly postgresStrings?: boolean;
  /** Firebird's and Oracle's q'{...}'. */
  readonly qStrings?: boolean;
  /** Any column takes '', so a missing time need not become NULL. */
  readonly untyped?: boolean;
  /** An expression for the literal that means the same under every setting of the server. */
  write(literal: Literal, bind: (value: string) => string): string;
}

export const doubleQuotes = (text: string): string => text.replaceAll("'", "''");

function quoted({ prefix, pieces }: Literal, backslash = '\\'): string {
  const escaped = (value: string) => doubleQuotes(value).replaceAll('\\', backslash);
  return `${prefix}'${pieces.map((piece) => (typeof piece === 'string' ? piece : escaped(piece.value))).join('')}'`;
}

const anyValue = ({ pieces }: Literal, pattern: RegExp): boolean =>
  pieces.some((piece) => typeof piece !== 'string' && pattern.test(piece.value));

const DASHES = /--[^\n]*/y;

export const SQLITE: Dialect = {
  lineComment: DASHES,
  stringQuotes: `'"`,
  nameQuotes: '`[',
  untyped: true,
  write: (literal) => quoted(literal),
};

export const FIREBIRD: Dialect = {
  lineComment: /--[^\r\n]*/y,
  stringQuotes: "'",
  nameQuotes: '"',
  qStrings: true,
  write: (literal) => quoted(literal),
};

export const POSTGRESQL: Dialect = {
  lineComment: /--[^\r\n]*/y,
  nestedComments: true,
  stringQuotes: "'",
  nameQuotes: '"',
  backslashMayEscape: true,
  postgresStrings: true,
  write(literal) {
    if (literal.prefix.toUpperCase() === 'E') return quoted(literal, '\\134');
    return anyValue(literal, /\\/) ? `(${quoted(literal, "' || chr(92) || '")})` : quoted(literal);
  },
};

export const MYSQL: Dialect = {
  lineComment: /(?:#|--(?=[^\0!-~\u0080-\uffff]|$))[^\n]*/y,
  executableComments: true,
  stringQuotes: `'"`,
  nameQuotes: '`',
  backslashMayEscape: true,
  // LEFT('\\', 1) is one backslash with NO_BACKSLASH_ESCAPES and without, and has the connection's collation.
  write: (literal) =>
    anyValue(literal, /\\/) ? `CONCAT(${quoted(literal, "', LEFT('\\\\', 1), '")})` : quoted(literal),
};

/** The database is unknown, so only harmless text is written out. Not every ODBC driver can bind everywhere. */
export const ODBC: Dialect = {
  lineComment: DASHES,
  stringQuotes: "'",
  nameQuotes: '"`[',
  backslashMayEscape: true,
  qStrings: true,
  write(literal, bind) {
    if (!anyValue(literal, /[^\w .,:=@+-]|--/)) return quoted(literal);
    return bind(
      literal.pieces.map((piece) => (typeof piece === 'string' ? piece.replaceAll("''", "'") : piece.value)).join(''),
    );
  },
};
