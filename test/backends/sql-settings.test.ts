import { expect, test, vi } from 'vitest';
import { verdictOf } from '../../src/auth/sql/verdict.js';
import { defineSqlSection } from '../../src/backends/sql/section.js';
import { loadConfig } from '../../src/config/load.js';
import { encryptPassword } from '../../src/config/passwords.js';
import { diagnose } from '../support/lab.js';
import { aliases } from '../support/messages.js';

vi.mock('../../src/backends/sql/drivers/packages.js', () => ({
  locatePackage: (name) => (name === 'odbc' ? undefined : name),
}));

const DB = 'Driver=mysql\nDatabase=gk\n';
const ODBC = 'Driver=ODBC\nDatabase=gk\n';

test.each([
  [`[SQLAcct]\n${ODBC}[Routing::Sql]\n${ODBC}[SQLConfig]\n[AssignedAliases::SQL]`, []],
  [`[Gatekeeper::Acct]\nSQLAcct=required\n[SQLAcct]\n${ODBC}StopQuery=x`, [/^2: error: .*npm install -g odbc/]],
  [`[SQLConfig]\n${ODBC}`, [/^1: error: \[SQLConfig\] needs the ODBC driver/]],
  ['[RoutingPolicy::OnARQ]\ndefault=internal,SQL', [/^2: error: .* needs a Driver/, /^2: error: .* needs a Query/]],
  ['[AssignedAliases::SQL]\nDriver=Firebird\nQuery=x', [/needs a Database/, /needs a Username and a Password/]],
  [
    `[Gatekeeper::Auth]\nSQLAuth=required;RRQ,ARQ,Setup\n[SQLAuth]\n${DB}RegQuery=x`,
    [/^2: error: .*needs a CallQuery/],
  ],
  [
    `[Gatekeeper::Acct]\nSQLAcct=required;start,stop\n[SQLAcct]\n${DB}StopQuery=x`,
    [/^2: warning: start is not recorded/],
  ],
  [`[Gatekeeper::Acct]\nSQLAcct=required\n[SQLAcct]\n${DB}`, [/^2: error: .*needs a StopQuery/]],
  [`[SQLAuth]\n${DB}RegQuery=SELECT '%u`, [/^4: error: RegQuery: a ' is not closed/]],
  [`[SQLAuth]\n${DB}RegQuery=SELECT '%{caller-ip}'`, [/^4: error: .*did you mean callerip/]],
  ['[SQLAuth]\nDriver=Oracle', [/^2: error: Driver: expected one of MySQL/]],
])('check %j', async (text, wanted) => {
  expect(await diagnose(text)).toEqual(wanted.map((pattern) => expect.stringMatching(pattern)));
});

test('a section with KeyFilled has an encrypted password', async () => {
  const section = defineSqlSection('S', {});
  const text = `[S]\n${DB}Host=[::1]:3307\nKeyFilled=7\nPassword=${encryptPassword('secret', 'Password', 7)}`;
  const { config } = await loadConfig('', { text }, [section]);
  expect(config.get(section).target).toMatchObject({
    host: '::1',
    port: 3307,
    password: 'secret',
    readTimeoutMs: 60_000,
  });
});

const host = (name, port = 0) => ({ host: name, port });
const EMAIL = { kind: 'email_ID', value: 'jan@example.org' };

test.each([
  [
    'RRQ',
    { ok: 't', ALIASES: '800, jan@example.org', billingmode: '0', creditamount: '12.00 USD' },
    'ok',
    { aliases: [EMAIL, ...aliases('800')], billingMode: 'credit', creditAmount: '12.00 USD' },
  ],
  ['RRQ', { ok: 'allow', aliases: '', billingmode: '2' }, 'ok', { billingMode: 'debit' }],
  ['RRQ', { ok: '', aliases: 'x' }, 'fail', {}],
  ['LRQ', { ok: 'Y', destination: '801,peter' }, 'ok', { destination: aliases('801', 'peter') }],
  [
    'ARQ',
    { ok: '1', credittime: '12.9', proxy: '0', clientauthid: '18446744073709551615' },
    'ok',
    { durationLimit: 12, proxy: false, clientAuthId: 2n ** 64n - 1n },
  ],
  ['ARQ', { ok: '1', credittime: '', clientauthid: '18446744073709551616' }, 'ok', {}],
  ...['0', '0.4', '-60', 'soon'].map((credittime) => ['ARQ', { ok: '1', credittime }, 'fail', {}]),
  ['ARQ', { ok: '1', redirectnumber: '1;2' }, 'ok', { redirections: [{ number: '1' }] }],
  [
    'Setup',
    { ok: '1', redirectnumber: '1=91;2', redirectip: '192.0.2.1;192.0.2.2:1730 gw.example.org' },
    'ok',
    {
      redirections: [
        { number: '1', outboundNumber: '91', address: host('192.0.2.1') },
        { number: '2', address: host('192.0.2.2', 1730) },
        { number: '2', address: host('gw.example.org') },
      ],
    },
  ],
  ['Setup', { ok: '1', redirectip: '192.0.2' }, 'fail', {}],
  ['Setup', { ok: 'f', q931cause: '21', clientauthid: '7' }, 'fail', { cause: 21, clientAuthId: 7n }],
  ['Setup', { ok: '0', q931cause: '128' }, 'fail', {}],
])('SQLAuth reads, for %s, %j', (event, row, status, grant) => {
  const request = { event, aliases: [EMAIL, ...aliases('old')], grant: {} };
  const result = verdictOf({ columns: Object.keys(row), rows: [Object.values(row)], count: 1 }, request);
  expect([result.status, request.grant]).toEqual([status, grant]);
});
