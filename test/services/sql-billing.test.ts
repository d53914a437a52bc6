import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ROUTED } from '../support/lab.js';
import { texts, verdict } from '../support/messages.js';
import { SqlLab, sqlZone } from '../support/sql-lab.js';
import { DRIVERS, useDatabase } from '../support/sql-servers.js';
import { catAt } from '../support/tokens.js';

/** A table and queries in the manner of §9.4: numbers bare and quoted, times that may be missing, a longer literal. */
const COLUMNS = [
  ['gatekeeper_name', 'text', "'%g'"],
  ['call_number', 'number', "'%n'"],
  ['call_duration', 'number', '%d'],
  ['disconnect_cause', 'number', '%c'],
  ['acct_session_id', 'text', "'%s'"],
  ['h323_id', 'text', "'%u'"],
  ['ConfID', 'text', "'%{ConfID}'"],
  ...['setup', 'connect', 'disconnect'].map((name) => [`${name}_time`, 'time', `'%{${name}-time}'`]),
  ...['caller', 'callee'].map((name) => [`${name}_port`, 'number', `'%{${name}-port}'`]),
  ['src_info', 'text', "'%{src-info}'"],
  ['Called_Station_Id', 'text', "'%{Called-Station-Id}'"],
];
const INSERT = `insert into CDR (${COLUMNS.map(([name]) => name)}) values (${COLUMNS.map((column) => column[2])})`;
const THIS_CALL = "where gatekeeper_name='%g' and acct_session_id='%s'";
const QUERIES = `TimestampFormat=MySQL
StartQuery=${INSERT}
UpdateQuery=update CDR set call_duration=%d, connect_time='%{connect-time}' ${THIS_CALL}
StopQuery=update CDR set call_duration=%d, disconnect_cause=%c, disconnect_time='%{disconnect-time}' ${THIS_CALL}
StopQueryAlt=${INSERT.replace("'%g'", "'%g STOP Alt'")}`;
const MALLORY = "m\\', 1); DELETE FROM CDR; -- é";

describe.each(DRIVERS)('%s', (driver) => {
  const db = useDatabase(driver);
  const types = {
    text: 'varchar(255)',
    number: driver === 'MySQL' ? 'smallint unsigned zerofill' : 'integer',
    time: driver === 'MySQL' ? 'datetime' : 'timestamp',
  };

  test('authorizes, routes and bills calls, through a crash of the database', async () => {
    await db.sql(
      `CREATE TABLE CDR (${COLUMNS.map(([name, type]) => `${name} ${types[type]}`)})`,
      'CREATE TABLE routes (called varchar(80), destination varchar(80))',
      "INSERT INTO routes VALUES ('5', '801')",
    );
    const { lab, gk, jan, peter } = await sqlZone(`${ROUTED}
[Gatekeeper::Auth]\nSQLAuth=required;ARQ
[SQLAuth]\n${db.settings}CallQuery=${db.select("'%{Called-Station-Id}' <> '666', 360 AS credittime, 0 AS proxy")}
[RoutingPolicy]\ndefault=sql,internal
[Routing::Sql]\n${db.settings}Query=SELECT destination FROM routes WHERE called = '%c'
[Gatekeeper::Acct]\nSQLAcct=optional;start,connect,stop
[SQLAcct]\n${db.settings}${QUERIES}`);
    expect(await jan.route('666')).toBe('ARJ securityDenial');
    await jan.establish(peter, '5');
    await lab.advance(400_000);

    const mallory = await gk.endpoint(MALLORY);
    await (await mallory.dial('801')).release(17);

    const [out] = await jan.establish(peter, '801');
    await db.sql('DELETE FROM CDR WHERE disconnect_cause = 0');
    await db.kill();
    await lab.waitForLostConnections();
    if (db.command) expect(await jan.route('801')).toMatch(/^ARJ/);
    await db.start();
    await lab.advance(42_000);
    await out.release(16);

    const wasConnected = "CASE WHEN CAST(connect_time AS char(30)) LIKE '2004-11-1%' THEN 1 ELSE 0 END";
    const columns = `gatekeeper_name, h323_id, Called_Station_Id, call_duration + 0, ${wasConnected}`;
    expect(await db.sql(`SELECT ${columns} FROM CDR ORDER BY call_number`)).toEqual([
      ['GK', 'jan', '801', '360', '1'],
      ['GK', MALLORY, '801', '0', '0'],
      ['GK STOP Alt', 'jan', '801', '42', '1'],
    ]);
    expect(await (await gk.status()).list('GetAcctInfo SQLAcct')).toContain('  Connected to an SQL Backend: Yes');
  });

  if (driver !== 'PostgreSQL') return;

  test('the example config charges prepaid accounts', async () => {
    await db.sql(
      readFileSync('etc/examples/sql-billing.sql', 'utf8'),
      "INSERT INTO accounts VALUES ('jan', 'secret', '800', 1), ('peter', 'other', '801', 0)",
      "INSERT INTO tariffs VALUES ('8', 0), ('0', 0.3), ('00', 0.6)",
    );
    const example = readFileSync('etc/examples/sql-billing.ini', 'utf8');
    const lab = new SqlLab();
    const gk = await lab.start(
      example.replaceAll(/^Driver=.*\n(?:.*\n){4}/gm, db.settings).replace('TimeToLive=300', ''),
    );
    const carrier = await gk.stranger([], { ip: '192.0.2.20' });
    const [jan, peter] = [await gk.stranger(['jan', '801']), await gk.stranger('peter')];
    const login = (endpoint, user, password) => endpoint.register(catAt(lab, user, password));
    expect(verdict(await login(jan, 'jan', 'guess'))).toBe('RRJ securityDenial');
    expect(texts((await login(jan, 'jan', 'secret')).value.terminalAlias)).toEqual(['jan', '800']);
    await login(peter, 'peter', 'other');

    const [first] = await jan.establish(carrier, '0301');
    await lab.advance(80_000);
    await first.release(16);
    await jan.establish(carrier, '0044');
    await lab.advance(100_000);
    expect(await db.sql('SELECT account, called, seconds, cost FROM calls ORDER BY setup_time')).toEqual([
      ['jan', '0301', '80', '0.4000'],
      ['jan', '0044', '60', '0.6000'],
    ]);
    expect([await jan.route('0301'), await jan.route('999')]).toEqual(Array(2).fill('ARJ securityDenial'));
    await jan.establish(peter, '801');
  });
});
