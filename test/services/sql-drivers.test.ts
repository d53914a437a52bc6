import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BackendError } from '../../src/backends/context.js';
import { eventually } from '../support/daemon.js';
import { DRIVERS, driverProcesses, useDatabase } from '../support/sql-servers.js';

const PIECES = [
  "'",
  '"',
  '\\',
  '\0',
  '`',
  '--',
  '/*',
  '*/',
  '$$',
  '#',
  ';',
  '?',
  '%u',
  '\n',
  '\x1a',
  '¿',
  'ʼ',
  '縗',
  '😀',
  ' OR 1=1',
  '{fn',
  'x',
];
const HOSTILE = [
  ...["' OR ''='", "\\' OR 1=1 -- ", "'; DELETE FROM people; --", '" OR ""="', 'name', '$1', "jan\0' x", '1 OR 1=1'],
  ...PIECES,
  ...fc
    .sample(fc.array(fc.constantFrom(...PIECES), { minLength: 2, maxLength: 6 }), { seed: 1, numRuns: 30 })
    .map((list) => list.join('')),
];

/** The settings under which a server reads strings differently. */
const MODES = {
  MySQL: ["''", "'NO_BACKSLASH_ESCAPES'", "'ANSI'", "'ANSI,NO_BACKSLASH_ESCAPES'"].map(
    (mode) => `SET sql_mode=${mode}`,
  ),
  PostgreSQL: ['SET standard_conforming_strings=on', 'SET standard_conforming_strings=off; SET backslash_quote=on'],
};
const OWN_FORMS = {
  MySQL: ['"<%u>"', "N'<%u>'", "_utf8mb4'<%u>'", "'<%u>' /*!50000 */"],
  PostgreSQL: ['$$<%u>$$', '$t$<%u>$t$', "E'\\x3c%u>'", "/* /* %u */ ' */ '<%u>'"],
  SQLite: ['"<%u>"'],
  Firebird: ["q'{<%u>}'", "_utf8'<%u>'"],
};
const COUNT_TO_A_BILLION =
  'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000000) SELECT count(*) FROM n';
const SLOW = {
  MySQL: 'SELECT sleep(60)',
  PostgreSQL: 'SELECT pg_sleep(60)',
  Firebird: 'EXECUTE BLOCK AS DECLARE i INT = 0; BEGIN WHILE (i < 1000000000) DO i = i + 1; END',
};

describe.each(DRIVERS)('%s', (driver) => {
  const db = useDatabase(driver);
  const hasServer = driver !== 'SQLite' && driver !== 'ODBC';
  const open = async (lines?) => {
    const opened = await db.open(lines);
    onTestFinished(() => opened.pool.close());
    return opened;
  };
  const failureOf = (promise) =>
    promise.then(
      () => 'no failure',
      (error) => (error instanceof BackendError ? error.message : Promise.reject(error)),
    );

  test('gives every value as text, and counts the rows that a statement matches', async () => {
    const { ask } = await open();
    await ask('CREATE TABLE kinds (id BIGINT, price DECIMAL(9,2), code CHAR(6), note VARCHAR(9))');
    expect(
      (await ask("INSERT INTO kinds VALUES (%n, '%p', 'ab', NULL)", { n: 2n ** 63n - 1n, p: '12.25' })).count,
    ).toBe(1);
    const { columns, rows } = await ask(
      'SELECT id AS credittime, price, note, 1 = 1 AS yes, 1 = 0 AS nay, 5-%r AS six FROM kinds',
      { r: -1 },
    );
    expect(columns.join().toLowerCase()).toBe('credittime,price,note,yes,nay,six');
    expect(rows).toEqual([['9223372036854775807', '12.25', '', ...(driver === 'PostgreSQL' ? 'tf' : '10'), '6']]);
    expect((await ask("UPDATE kinds SET code = 'ab';")).count).toBe(1);
    expect((await ask("UPDATE kinds SET code = 'ab' WHERE id = 0")).count).toBe(0);
    expect(await ask('SELECT id, note FROM kinds WHERE id = 0')).toMatchObject({
      rows: [],
      count: 0,
      columns: { length: 2 },
    });
    expect(await failureOf(ask('SELECT * FROM absent'))).toMatch(/absent/i);
    expect((await ask("SELECT CASE WHEN id > 0 THEN 'a' ELSE 'long' END FROM kinds")).rows).toEqual([['a']]);
  });

  test('keeps hostile text a value, in every place and mode', async () => {
    const { ask } = await open();
    await ask('CREATE TABLE people (name VARCHAR(80), tag VARCHAR(80))');
    await ask("INSERT INTO people VALUES ('jan', 'first')");
    for (const mode of MODES[driver] ?? [db.select('1')]) {
      await ask(mode);
      for (const u of HOSTILE) {
        const stored = u.replaceAll('\0', '\ufffd');
        await ask("INSERT INTO people /* %u */ VALUES ('%u', 'it''s %u%u STOP Alt') -- %u", { u });
        const { rows } = await ask("SELECT name, tag FROM people WHERE name = '%u' AND name = %u", { u });
        expect(rows).toEqual([[stored, `it's ${stored}${stored} STOP Alt`]]);
        expect((await ask("DELETE FROM people WHERE name='%u'", { u })).count).toBe(1);
        for (const form of OWN_FORMS[driver] ?? []) {
          // MySQL's N'' ends at U+FFFF, and node-firebird miscounts a CHAR beyond it.
          if (u.includes('😀')) continue;
          expect((await ask(db.select(form), { u })).rows).toEqual([[`<${stored}>`]]);
        }
        expect(await failureOf(ask('SELECT * FROM people%u', { u }))).toContain('part of a name');
      }
    }
    expect((await ask('SELECT * FROM people')).rows).toEqual([['jan', 'first']]);
  });

  test('stores a missing time in a column for times, and in one that refuses NULL', async () => {
    const { ask } = await open();
    await ask(`CREATE TABLE times (t ${driver === 'MySQL' ? 'DATETIME' : 'TIMESTAMP'})`);
    await ask('CREATE TABLE texts (t VARCHAR(30) NOT NULL)');
    for (const table of ['times', 'texts']) {
      await ask(`INSERT INTO ${table} VALUES ('%t')`, { t: undefined });
      await ask(`INSERT INTO ${table} VALUES ('%t')`, { t: '2004-11-10 16:02:01' });
      expect(
        (
          await ask(
            `SELECT count(*) FROM ${table} WHERE t = '2004-11-10 16:02:01' OR t IS NULL OR CAST(t AS CHAR(30)) = ''`,
          )
        ).rows,
      ).toEqual([['2']]);
    }
  });

  if (['MySQL', 'PostgreSQL', 'SQLite'].includes(driver)) {
    test('runs several statements, and leaves no transaction open after one fails', async () => {
      const { ask } = await open();
      await ask('CREATE TABLE steps (n INT)');
      expect((await ask('BEGIN; INSERT INTO steps VALUES (1); COMMIT; -- done')).count).toBe(1);
      expect(await failureOf(ask('BEGIN; INSERT INTO steps VALUES (2); SELECT * FROM absent; COMMIT'))).toContain(
        'absent',
      );
      expect((await ask("UPDATE steps SET n = 3; SELECT n, ';' FROM steps")).rows).toEqual([['3', ';']]);
    });
  }

  if (hasServer) {
    test('calls a stored procedure', async () => {
      const { ask } = await open();
      const [create, call] = {
        MySQL: ['CREATE PROCEDURE allow(u TEXT) BEGIN SELECT 1, u AS aliases; END', "CALL allow('%u')"],
        PostgreSQL: [
          'CREATE FUNCTION allow(u varchar) RETURNS TABLE (a int, b text) AS $$ SELECT 1, u; $$ LANGUAGE sql',
          "SELECT * FROM allow('%u') AS result(accept, aliases)",
        ],
        Firebird: [
          'CREATE PROCEDURE allow(u VARCHAR(9)) RETURNS (a INT, aliases BLOB SUB_TYPE TEXT) AS BEGIN a = 1; aliases = u; END',
          "EXECUTE PROCEDURE allow('%u')",
        ],
      }[driver];
      await ask(create);
      expect((await ask(call, { u: "o'b\\" })).rows).toEqual([['1', "o'b\\"]]);
    });
  }

  if (driver === 'MySQL' || driver === 'PostgreSQL') {
    test('connects through a socket file', async () => {
      const { ask } = await open(`Host=${db.path(driver === 'MySQL' ? 'socket' : `.s.PGSQL.${db.port}`)}`);
      expect((await ask('SELECT 7')).rows).toEqual([['7']]);
    });
  }

  test('says why it cannot connect, without the password', async () => {
    const { ask } = await open(hasServer ? 'Password=wrong-one' : `Database=${db.path('absent')}`);
    const failure = await failureOf(ask(db.select('1')));
    expect(failure).toMatch(/cannot connect: .*(password|unable to open|Data source name)/i);
    expect(failure).not.toContain('wrong-one');
  });

  test('gives up on a slow query, and serves others meanwhile and afterwards', async () => {
    const { ask, clock, pool } = await open('MinPoolSize=2\nReadTimeout=5');
    await ask(db.select('1'));
    const slow = failureOf(ask(SLOW[driver] ?? COUNT_TO_A_BILLION));
    expect((await ask(db.select('2'))).rows).toEqual([['2']]);
    await clock.advance(5000);
    expect(await slow).toBe(`${driver}: no answer in 5 s`);
    expect((await ask(db.select('3'))).rows).toEqual([['3']]);
    await pool.close();
    await eventually(driverProcesses).toEqual([]);
  });

  test('recovers when the server is killed in mid-traffic, and has lost no row that it confirmed', async () => {
    const { ask, pool } = await open('MinPoolSize=3');
    await ask('CREATE TABLE traffic (n INT)');
    const confirmed = [];
    const insert = (n) => failureOf(ask('INSERT INTO traffic VALUES (%n)', { n }).then(() => confirmed.push(`${n}`)));
    const burst = Array.from({ length: 200 }, (_, n) => insert(n));
    await burst[20];
    await db.kill();
    expect((await Promise.all(burst)).filter((outcome) => outcome !== 'no failure')).not.toEqual([]);
    if (hasServer) expect(await insert(500)).toContain('cannot connect');
    await db.start();
    expect(await Promise.all([600, 601, 602, 603].map(insert))).toEqual(Array(4).fill('no failure'));
    const stored = (await ask('SELECT n FROM traffic')).rows.flat();
    expect(stored).toEqual(expect.arrayContaining(confirmed));
    expect(new Set(stored).size).toBe(stored.length);

    await eventually(() => pool.isQuiet).toBe(true);
    await db.kill();
    await eventually(() => pool.describe()[0]).toMatch(/No$/);
    await db.start();
    expect(await insert(700)).toBe('no failure');
  });
});
