import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BackendError } from '../../src/backends/context.js';
import { FIREBIRD, MYSQL, ODBC, POSTGRESQL, SQLITE } from '../../src/backends/sql/dialects.js';
import { Lexer } from '../../src/backends/sql/lexer.js';
import { Query } from '../../src/backends/sql/query.js';
import { parseTemplate } from '../../src/config/template.js';

const dialects = { FIREBIRD, MYSQL, ODBC, POSTGRESQL, SQLITE };
const compile = (dialect, text) => new Query(parseTemplate(text, ['u', 'g']), dialects[dialect]);
const fill = (dialect, text, value) =>
  compile(dialect, text)
    .fill(() => value)
    .statements.join(';');

test.each([
  ['SQLITE', "'%u' '<%u>' %u", "a'\\", "'a''\\' '<a''\\>' 'a''\\'"],
  ['SQLITE', '"it\'s ""%u"""', 'x', `'it''s "x"'`],
  ['SQLITE', "LIKE '%u%' ESCAPE '\\'", 'x', "LIKE 'x%' ESCAPE '\\'"],
  ['SQLITE', "'%u'", 'a\0b', "'a\ufffdb'"],
  ['MYSQL', "LIKE'%u'", 'a\\', "LIKE CONCAT('a', LEFT('\\\\', 1), '')"],
  ['MYSQL', '1--%u # %u', 5, '1--5 #  '],
  ['MYSQL', '1-%u', -1, '1-(-1)'],
  ['MYSQL', 'cdr_%g `%g`', 'gk_1', 'cdr_gk_1 `gk_1`'],
  ['POSTGRESQL', "'%u' E'\\n%u'", '\\', "('' || chr(92) || '') E'\\n\\134'"],
  ['POSTGRESQL', "$a$'\\%u$$$a$", '$a$', "E'''\\\\$a$$$'"],
  ['POSTGRESQL', "a$$ '%u'", "'", "a$$ ''''"],
  ['POSTGRESQL', '/* *%u/ /* */ */ 1', '*/', '/* * / /* */ */ 1'],
  ['FIREBIRD', "q'{it's %u}'", "}'", "'it''s }'''"],
  ['MYSQL', "'%u', %u, 'at %u'", undefined, "NULL, NULL, 'at '"],
  ['MYSQL', "IF('%u' = '', 0, '%u'), ''<>'%u'", undefined, "IF('' = '', 0, NULL), ''<>''"],
  ['SQLITE', "'%u'", undefined, "''"],
])('%s: %s with %j', (dialect, text, value, sql) => expect(fill(dialect, text, value)).toBe(sql));

test('ODBC binds all but harmless text', () => {
  const script = compile('ODBC', "{ts '%g'} N'it''s %u'").fill((name) =>
    name === 'g' ? '2004-11-10 16:02:01' : "\\'",
  );
  expect(script).toEqual({ statements: ["{ts '2004-11-10 16:02:01'} ?"], parameters: ["it's \\'"] });
});

test.each(['t_%u', '`%u`', "X'%u'", '%u.5', '@%u', "'a'%u", '%u%u'])('only digits may stand in %s', (text) => {
  expect(fill('MYSQL', text, '41')).toBe(text.replaceAll('%u', '41'));
  for (const value of ['password', '', '1 ', '-1']) expect(() => fill('MYSQL', text, value)).toThrow(BackendError);
});

test.each([
  ['MYSQL', "'it\\'s' '%u'", "depends on the server's settings"],
  ['POSTGRESQL', "'\\%u'", 'backslash may not stand right before'],
  ['POSTGRESQL', "DO LANGUAGE plpgsql $$ BEGIN PERFORM '%u'; END $$", 'block of code'],
  ['MYSQL', '1 /*!50000 %u */', '/*! comment'],
  ['SQLITE', "'%u", "a ' is not closed"],
  ['SQLITE', '1 /* %u', 'a comment is not closed'],
  ['SQLITE', '; -- nothing', 'expected an SQL statement'],
])('%s refuses %s', (dialect, text, message) => expect(() => compile(dialect, text)).toThrow(message));

test.each(['SQLITE', 'FIREBIRD', 'POSTGRESQL', 'MYSQL', 'ODBC'])('in %s, no text adds code of its own', (dialect) => {
  const hostile = fc.array(fc.constantFrom(...'\'"`\\\0\n$;#?[]-/* Z'), { maxLength: 12 }).map((list) => list.join(''));
  fc.assert(
    fc.property(hostile, (value) => {
      const sql = fill(dialect, "a('%u', 'x %u%u y', %u) /* %u */ b -- %u", `${value}Z`);
      const code = [...new Lexer(sql, dialects[dialect]).tokens()].filter(({ kind }) => kind !== 'string');
      expect(code.map(({ text }) => text).join('')).toMatch(/^a\([^Z;]*\) \/\* +\*\/ b -- +$/);
    }),
  );
});
