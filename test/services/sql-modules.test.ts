import { describe, expect, test } from 'vitest';
import { eventually } from '../support/daemon.js';
import { diagnose, ROUTED } from '../support/lab.js';
import { addressText, newCall, texts, verdict } from '../support/messages.js';
import * as quality from '../support/quality-reports.js';
import { SqlLab, sqlZone } from '../support/sql-lab.js';
import { useDatabase } from '../support/sql-servers.js';
import { catAt } from '../support/tokens.js';

const db = useDatabase('PostgreSQL');
const section = (name, lines) => `[${name}]\n${lines}\n${db.settings}`;
const auth = (name, rule, lines) => `[Gatekeeper::Auth]\n${name}=${rule}\n${section(name, lines)}`;
const NEIGHBOR = '[RasSrv::Neighbors]\nB=10.2.0.1;5\n';
const guidOf = ({ callIdentifier }) => callIdentifier.guid.toString('hex').replace(/..(?!$)/g, '$& ');

/** A table, and an expression that writes a text into it and is true. */
async function notebook(name) {
  await db.sql(
    `CREATE TABLE ${name} (n serial, line text)`,
    `CREATE FUNCTION ${name}(text) RETURNS boolean LANGUAGE sql AS 'INSERT INTO ${name} (line) VALUES ($1) RETURNING true'`,
  );
  return async () => (await db.sql(`SELECT line FROM ${name} ORDER BY n`)).flat();
}

describe('SQLAuth', () => {
  test('gives each query its variables, and takes aliases and a destination from it', async () => {
    const read = await notebook('asked');
    const queries = `RegQuery=SELECT asked('%g %{gkip} %u %{callerip} %{aliases}'), '%u,' || length('%u') AS aliases
NbQuery=SELECT asked('%{nbid} %{nbip} %{Called-Station-Id} %{dest-info} %{bandwidth}'), 'peter' AS destination
CallQuery=SELECT asked('%u %{Calling-Station-Id} %{Dialed-Number} %{Called-Station-Id} %{bandwidth} %{answer} %{arq} %{CallId}')`;
    const { gk, jan, peter } = await sqlZone(
      `${NEIGHBOR}[RasSrv::RewriteE164]\n95=5\n${auth('SQLAuth', 'required', queries)}`,
    );
    const call = newCall();
    expect(await jan.route('95', { ...call, srcInfo: [] })).toBe(peter.signal);
    const found = await (await gk.stranger([], { ip: '10.2.0.1' })).locate('77');
    expect(addressText(found.value.callSignalAddress)).toBe(peter.signal);
    expect(await read()).toEqual([
      'GK 10.0.0.1 jan 10.1.0.1 jan,800',
      'GK 10.0.0.1 peter 10.1.0.2 peter,801',
      `jan 3 95 5 1280 0 1 ${guidOf(call)}`,
      'B 10.2.0.1 77 77:dialedDigits 0',
    ]);
  });

  test('redirects a Setup, or rejects it with a cause', async () => {
    const query =
      "CallQuery=SELECT '%u' = 'friend', 34 AS q931cause, '1234=991234' AS redirectnumber, '10.3.0.1' AS redirectip";
    const gk = await new SqlLab().start(
      `${ROUTED}AcceptUnregisteredCalls=1\n${auth('SQLAuth', 'required;Setup', query)}`,
    );
    const gateway = await gk.stranger([], { ip: '10.3.0.1' });
    expect((await (await gk.stranger('foe')).dial('5')).ending).toMatch(/^ReleaseComplete 34/);
    await (await gk.stranger('friend')).dial('5');
    expect(gateway.legs.map(({ setup }) => texts(setup.body.destinationAddress))).toEqual([['991234']]);
  });

  test('lets nobody in while the database is slow, and holds up no other request', async () => {
    const query = "ReadTimeout=3\nCallQuery=SELECT 1 FROM pg_sleep(CASE '%u' WHEN 'jan' THEN 60 ELSE 0 END)";
    const { lab, gk, jan, peter } = await sqlZone(auth('SQLAuth', 'optional;ARQ', query));
    lab.waitsForQueries = false;
    const number = jan.send('admissionRequest', jan.arq('801'));
    await gk.endpoint('third');
    expect(jan.replyTo(number)).toBeUndefined();
    await lab.advance(3000);
    lab.waitsForQueries = true;
    expect([verdict(jan.replyTo(number)), await peter.route('800')]).toEqual([
      expect.stringMatching(/^ARJ/),
      jan.signal,
    ]);
  });
});

test('SQLPasswordAuth checks tokens, and keeps a password for CacheTimeout', async () => {
  await db.sql(
    'CREATE TABLE users (alias text, h235password text, gk text)',
    "INSERT INTO users VALUES ('jan', 'old', 'GK'), ('nil', NULL, 'GK')",
  );
  const lab = new SqlLab();
  const query = "CacheTimeout=60\nQuery=SELECT h235password FROM users WHERE alias = '%1' AND gk = '%2'";
  const gk = await lab.start(auth('SQLPasswordAuth', 'required;RRQ', query));
  const passes = async (user, password) => {
    const endpoint = await gk.stranger(user);
    const reply = await endpoint.register(catAt(lab, user, password));
    gk.zone.registrations.all().map((registration) => gk.zone.registrations.remove(registration, 'shutdown'));
    return verdict(reply) === 'RCF';
  };
  expect([
    await passes('jan', 'old'),
    await passes('jan', 'new'),
    await passes('nil', ''),
    await passes("' OR ''='", 'old'),
  ]).toEqual([true, false, false, false]);
  await db.sql("UPDATE users SET h235password = 'new'");
  expect(await passes('jan', 'new')).toBe(false);
  await lab.advance(60_000);
  expect(await passes('jan', 'new')).toBe(true);
});

test('SQLAliasAuth applies the rule of an alias', async () => {
  const rules =
    "(VALUES ('here', 'sigip:10.3.0.1:1720'), ('there', 'sigip:10.9.9.9:1720'), ('nil', NULL)) AS users (alias, authrule)";
  const gk = await new SqlLab().start(
    auth('SQLAliasAuth', 'required;RRQ', `Query=SELECT authrule FROM ${rules} WHERE alias = '%1'`),
  );
  const verdicts = [];
  for (const name of ['here', 'there', 'nil', 'unknown']) {
    verdicts.push(verdict(await (await gk.stranger(name, { ip: `10.3.0.${verdicts.length + 1}` })).register()));
  }
  expect(verdicts).toEqual(['RCF', ...Array(3).fill('RRJ securityDenial')]);
});

test('SQLAcct records every kind of event, also across a reload and a shutdown', async () => {
  const read = await notebook('logged');
  const queries = Object.entries({
    On: 'on %g',
    Off: 'off %g',
    Register: 'register %{aliases}',
    Unregister: 'unregister %{aliases}',
    StartQueryAlt: 'start %u %{client-auth-id}',
    Alert: 'alert',
    Update: 'update',
    Stop: 'stop %d',
  }).map(([key, text]) => `${key.endsWith('Alt') ? key : `${key}Query`}=SELECT logged('${text}')`);
  const config = (more) =>
    `${ROUTED}${auth('SQLAuth', 'required;ARQ', 'CallQuery=SELECT 1, 77 AS clientauthid')}[Gatekeeper::Acct]\nSQLAcct=required\n${section('SQLAcct', `${more}\nStartQuery=SELECT 1/0\n${queries.join('\n')}`)}`;
  const { lab, gk, jan, peter } = await sqlZone(config(''));
  await jan.establish(peter, '801');
  await gk.reload(config('ReadTimeout=30'));
  await lab.advance(7000);
  await gk.stop();
  const lines = await read();
  expect(lines.slice(0, 6)).toEqual([
    'on GK',
    'register jan,800',
    'register peter,801',
    'start jan 77',
    'alert',
    'update',
  ]);
  expect(lines.slice(6).sort()).toEqual(['off GK', 'stop 7', 'unregister jan,800', 'unregister peter,801']);
  await eventually(() =>
    db.sql("SELECT count(*) FROM pg_stat_activity WHERE application_name = 'nodegk' AND query LIKE 'SELECT log%'"),
  ).toEqual([['0']]);
});

describe('the sql policy', () => {
  const policy = (query) => `[RoutingPolicy]\ndefault=sql,internal\n${section('Routing::Sql', `Query=${query}`)}`;

  test.each([
    ['SELECT 1 WHERE false', '10.1.0.1:1720 800'],
    ["SELECT concat('80', '1')", '10.1.0.2:1720 801'],
    ["SELECT '801', NULL", '10.1.0.2:1720 801'],
    ["SELECT '192.0.2.1:1730'", '192.0.2.1:1730 800'],
    ["SELECT concat('49', '%c'), '192.0.2.1' WHERE '80' = LEFT('%c', 2)", '192.0.2.1:1720 49800'],
    ["SELECT '1', '192.0.2.1', '991'", '192.0.2.1:1720 991'],
    ["SELECT '1', '0.0.0.0'", 'ARJ noRouteToDestination'],
    ["SELECT 'reject'", 'ARJ calledPartyNotRegistered'],
    ["SELECT 'REJECT', 10", 'ARJ incompleteAddress'],
    ["SELECT 'REJECT', 12", 'ARJ undefinedReason'],
    ['SELECT * FROM absent', 'ARJ resourceUnavailable'],
  ])('%s', async (query, wanted) => {
    const { peter } = await sqlZone(policy(query));
    const reply = await peter.admit('800');
    const { destCallSignalAddress: address, destinationInfo } = reply.value;
    expect(address ? `${addressText(address)} ${texts(destinationInfo) ?? '800'}` : verdict(reply)).toBe(wanted);
  });

  test('passes over a gateway that is full, and explains itself', async () => {
    const { gk, jan, peter } = await sqlZone(`${policy("VALUES ('10.1.0.2'), ('192.0.2.1')")}[EP::peter]\nCapacity=1`);
    expect([await jan.route('1'), await jan.route('1')]).toEqual([peter.signal, '192.0.2.1:1720']);
    expect(await (await gk.status()).list('ExplainRoute jan 1')).toContain(
      'sql: the database gives 10.1.0.2, 192.0.2.1 [gk.ini:4]',
    );
  });

  test('is told of an ARQ, an LRQ and a Setup, and rejects each in its own terms', async () => {
    const read = await notebook('routed');
    const query = "SELECT 'REJECT', 5 WHERE routed('%m|%c|%p|%s|%r|%{Calling-Station-Id}|%{client-auth-id}|%i')";
    const { gk, jan } = await sqlZone(`${ROUTED}AcceptUnregisteredCalls=1\n${NEIGHBOR}${policy(query)}`);
    const call = newCall();
    expect(await jan.route('1', call)).toBe('ARJ routeCallToGatekeeper');
    expect(verdict(await (await gk.stranger([], { ip: '10.2.0.1' })).locate('2'))).toBe('LRJ aliasesInconsistent');
    expect((await (await gk.stranger('guest')).dial('3')).ending).toContain('noPermission');
    expect(await read()).toEqual([
      `ARQ|1||10.1.0.1:1720|jan=800|800|0|${guidOf(call)}`,
      'LRQ|2||10.2.0.1:1719|||0|',
      expect.stringMatching(/^Setup\|3\|10\.0\.0\.1\|10\.1\.0\.3:\d+\|guest\|guest\|0\|\w\w /),
    ]);
  });
});

test('assigns aliases and gatekeepers', async () => {
  const gk = await new SqlLab().start(
    section('AssignedAliases::SQL', "Query=SELECT unnest(ARRAY['700', 'desk', NULL]) WHERE '%u' = 'jan'") +
      section(
        'AssignedGatekeepers::SQL',
        "Query=SELECT unnest(ARRAY['10.7.0.1', '10.7.0.2:1800']) WHERE '%u %i' = 'far 10.3.0.1'",
      ),
  );
  const confirm = await (await gk.stranger('jan')).register();
  expect(texts(confirm.value.terminalAlias).sort()).toEqual(['700', 'desk', 'jan']);
  const { value } = await (await gk.stranger('far', { ip: '10.3.0.1' })).discover({
    supportsAssignedGK: true,
    supportsAltGK: true,
  });
  expect(addressText(value.assignedGatekeeper.rasAddress)).toBe('10.7.0.1:1719');
});

describe('SQLConfig', () => {
  test('overrides the file at the start and at a reload; a failure keeps the old config', async () => {
    await db.sql('CREATE TABLE rules (gk text, k text, v text)', "INSERT INTO rules VALUES ('Renamed', '1', '800')");
    const queries = `ConfigQuery=SELECT 'Gatekeeper::Main', 'name', 'Renamed' WHERE '%1' = 'GK'
RewriteE164Query=SELECT k, v FROM rules WHERE gk = '%1'
RewriteAliasQuery=SELECT 'boss', 'peter'
AssignedAliasQuery=SELECT 'peter', '777'
NeighborsQuery=SELECT 'B', '10.2.0.1', 1719, '5', NULL, 0
PermanentEndpointsQuery=VALUES ('192.0.2.1', 1730, 'trunk', '00'), ('2001:db8::1', 1720, 'room', NULL)
GWPrefixesQuery=SELECT 'trunk', '09'`;
    const { gk, jan, peter } = await sqlZone(`[RasSrv::RewriteE164]\n1=999\n2=801\n${section('SQLConfig', queries)}`);
    (await gk.stranger([], { ip: '10.2.0.1' })).answerLocations('192.0.2.5');
    const routes = [];
    for (const number of ['1', '2', 'boss', '777', '0044', '0900', '55']) routes.push(await jan.route(number));
    expect(routes).toEqual([
      jan.signal,
      ...Array(3).fill(peter.signal),
      '192.0.2.1:1730',
      '192.0.2.1:1730',
      '192.0.2.5:1720',
    ]);
    await db.sql("UPDATE rules SET v = '801'");
    expect([await gk.reload(undefined, 'Auth'), await jan.route('1')]).toEqual([[], jan.signal]);
    expect([await gk.reload(), await jan.route('1')]).toEqual([[], peter.signal]);
    await db.sql('DROP TABLE rules');
    expect([await gk.reload(), await jan.route('1')]).toEqual([
      [expect.stringMatching(/:6: error: RewriteE164Query: .*"rules"/)],
      peter.signal,
    ]);
  });

  test.each([
    ["ConfigQuery=SELECT 'a', 'b'", '2: error: ConfigQuery: expected the columns section, key, value'],
    ["ConfigQuery=SELECT 'RoutedMode', 'GKRouted', 'maybe'", '2: error: GKRouted: expected 0 or 1, not "maybe"'],
    ["GWPrefixesQuery=SELECT 'gw', NULL", '2: warning: GWPrefixesQuery: rows with an empty column are ignored: 1'],
    [
      'ConfigQuery=SELECT 1\nDatabase=absent',
      '2: error: ConfigQuery: PostgreSQL: cannot connect: database "absent" does not exist',
    ],
  ])('check reports %s', async (lines, wanted) =>
    expect(await diagnose(section('SQLConfig', lines))).toContain(wanted),
  );
});

test('[GkQoSMonitor::SQL] stores each report', async () => {
  const read = await notebook('reported');
  const query = "Query=SELECT reported('%g %{caller-ip} %{caller-port} %{packetloss} %{avgjitter} %{bandwidth}')";
  const { jan } = await sqlZone(`[GkQoSMonitor]\nEnable=1\n${section('GkQoSMonitor::SQL', query)}`);
  await jan.disengage(await quality.admitted(jan), quality.final());
  await eventually(read).toEqual(['GK 192.168.1.10 5000 7 11 640']);
});
