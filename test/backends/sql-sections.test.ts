import { expect, onTestFinished, test, vi } from 'vitest';
import { postgresql } from '../../src/backends/sql/drivers/postgresql.js';
import { encryptPassword } from '../../src/config/passwords.js';
import { Lab, ROUTED } from '../support/lab.js';
import { verdict } from '../support/messages.js';
import { cat } from '../support/tokens.js';

const DB = 'Driver=PostgreSQL\nDatabase=gk\n';
const auth = (rule) => `[Gatekeeper::Auth]\n${rule}\n`;

/** Stands in for the server. A statement touches no row if it says "none". */
function database(rows = []) {
  const statements = [];
  const run = async (script) => {
    statements.push(...script.statements);
    return { columns: ['a', 'b', 'c'], rows, count: Number(!script.statements[0].includes('none')) };
  };
  const connect = vi.spyOn(postgresql, 'connect').mockResolvedValue({ run, close: async () => undefined });
  onTestFinished(() => connect.mockRestore());
  return { statements, target: () => connect.mock.calls[0]?.[0] };
}

const discover = async (gk) => (await gk.stranger('jan')).discover({ supportsAssignedGK: true });
const register = async (gk) => (await gk.stranger('jan')).register(cat('jan', 'secret'));
const call = async (gk) => (await gk.endpoint('jan')).admit('5');
async function report(gk) {
  await gk.endpoint('jan');
  gk.daemon.parts.quality.add(gk.zone.registrations.all()[0], Buffer.alloc(16), [{ rtpAddress: {}, sessionId: 1 }]);
}

test.each([
  ['SQLPasswordAuth', 'Query', auth('SQLPasswordAuth=required;RRQ'), register],
  ['SQLAliasAuth', 'Query', auth('SQLAliasAuth=required;RRQ'), register],
  ['SQLAuth', 'RegQuery', auth('SQLAuth=required;RRQ'), register],
  ['SQLAcct', 'RegisterQuery', '[Gatekeeper::Acct]\nSQLAcct=required;register\n', register],
  ['AssignedAliases::SQL', 'Query', '', register],
  ['AssignedGatekeepers::SQL', 'Query', '', discover],
  ['Routing::Sql', 'Query', '[RoutingPolicy]\ndefault=sql\n', call],
  ['GkQoSMonitor::SQL', 'Query', '[GkQoSMonitor]\nEnable=1\n', report],
  ['SQLConfig', 'ConfigQuery', '', register],
])('[%s] runs its %s on its own connection', async (section, key, uses, act) => {
  const { statements, target } = database();
  const password = encryptPassword('hush', 'Password', 7);
  const login = `Host=db.test:5433\nUsername=clerk\nKeyFilled=7\nPassword=${password}`;
  const lab = new Lab();
  await act(
    await lab.start(
      `${uses}[${section}]\n${DB}${login}\nMinPoolSize=3\nConnectTimeout=4\nReadTimeout=5\n${key}=SELECT 7`,
    ),
  );
  await lab.settle();
  expect(new Set(statements)).toEqual(new Set(['SELECT 7']));
  expect(target()).toMatchObject({
    ...{ section, host: 'db.test', port: 5433, database: 'gk', user: 'clerk', password: 'hush' },
    ...{ poolSize: 3, connectTimeoutMs: 4000, readTimeoutMs: 5000 },
  });
});

test('SQLAcct runs the query of each event', async () => {
  const { statements } = database();
  const queries = `OnQuery=on\nRegisterQuery=register\nStartQuery=none\nStartQueryAlt=start\nAlertQuery=alert
UpdateQuery=update\nStopQuery=none\nStopQueryAlt=stop\nUnregisterQuery=unregister\nOffQuery=off`;
  const gk = await new Lab().start(`${ROUTED}[Gatekeeper::Acct]\nSQLAcct=required\n[SQLAcct]\n${DB}${queries}`);
  const [jan, peter] = [await gk.endpoint('jan'), await gk.endpoint('peter')];
  await (await jan.establish(peter, 'peter'))[0].release();
  await gk.stop();
  expect(statements.join(' ')).toBe('on register register none start alert update none stop unregister unregister off');
});

test.each([
  ['', 2],
  ['CacheTimeout=60', 1],
])('SQLAliasAuth with %j asks %i times for two registrations', async (line, count) => {
  const { statements } = database([['allow']]);
  const gk = await new Lab().start(`${auth('SQLAliasAuth=required;RRQ')}[SQLAliasAuth]\n${DB}Query=rule\n${line}`);
  await (await gk.endpoint('jan')).register();
  expect(statements).toHaveLength(count);
});

const [CAT, MD5] = ['1.2.840.113548.10.1.2.1', '1.2.840.113549.2.5'];

test.each([
  ['', 'RRJ securityDenial', MD5],
  ['CheckID=0\nDisableAlgorithm=MD5', 'RCF', CAT],
])("SQLPasswordAuth with %j answers another user's token with %s", async (lines, answer, offered) => {
  database([['secret']]);
  const gk = await new Lab().start(`${auth('SQLPasswordAuth=required;RRQ')}[SQLPasswordAuth]\n${DB}Query=x\n${lines}`);
  const desk = await gk.stranger('desk');
  const modes = [{ kind: 'pwdHash' }, { kind: 'authenticationBES', value: { kind: 'radius' } }];
  const { value } = await desk.discover({ authenticationCapability: modes, algorithmOIDs: [CAT, MD5] });
  expect([verdict(await desk.register(cat('jan', 'secret'))), value.algorithmOID]).toEqual([answer, offered]);
});
