import { expect, test } from 'vitest';
import { loadCodec } from '../../src/backends/radius/packet.js';
import { encryptPassword } from '../../src/config/passwords.js';
import { CONFIG_PARTS } from '../../src/daemon/config-parts.js';
import { basic, HTTP, httpClient } from '../support/http-client.js';
import { diagnose, Lab, ROUTED } from '../support/lab.js';
import { verdict } from '../support/messages.js';
import { snmpSocket, userLines, withCommunity } from '../support/snmp.js';
import { clearText, passwords, simpleMd5 } from '../support/tokens.js';

const MARK = 'Zq7mark';
const SECRET_KEY = /Password$|Passphrase$|Secret$|Community$|PW$|^Authorization$|^Url$|URL$|^Servers$/;

/** As text, as UTF-16, and as the hex of either. */
function leaks(lines) {
  const forms = [
    MARK,
    ...[Buffer.from(MARK), Buffer.from(MARK, 'utf16le')].map((bytes) => bytes.toString('hex', 0, 13)),
  ];
  return lines.filter((line) => forms.some((form) => line.toLowerCase().includes(form.toLowerCase())));
}

const SETTINGS = CONFIG_PARTS.flatMap(({ settings }) => settings)
  .filter(({ key }) => SECRET_KEY.test(key))
  .map(({ section, key }) => ({ section: section.replace('...', 'x'), key }));

/** What makes a setting hold the secret. */
const holding = (key, secret) =>
  key === 'Servers'
    ? `10.0.0.9:1812:1813:${secret}`
    : key === 'Url'
      ? `redis://u:${secret}@10.0.0.9`
      : key.endsWith('URL')
        ? `http://u:${secret}@10.0.0.9/?key=${secret}`
        : secret;

const IN_USE = `[Gatekeeper::Auth]\nRadAuth=optional\nRadAliasAuth=optional\nSQLAuth=optional\nH350PasswordAuth=optional
[Gatekeeper::Acct]\nRadAcct=optional\nHttpAcct=optional\nSQLAcct=optional\n[RasSrv::Neighbors]\nx=GnuGk\n[TLS]\nEnableTLS=1
[SNMP]\nEnableSNMP=1\nUser=u\n[EP::x]\nSNMPHost=10.0.0.9\nSNMPUser=u\n[Neighbor::x]\nHost=10.0.0.9\n`;

test.each([
  ['as it is', (key) => `${key}=${holding(key, MARK)}`],
  ['with separators', (key) => `${key}=${holding(key, `a;${MARK},${MARK} ${MARK}`)}`],
  ['with odd characters', (key) => `${key}=${holding(key, `a ${MARK}!/%zz@é # ${MARK}`)}`],
  ['in quotes', (key) => `${key}="${holding(key, MARK)}"`],
  ['twice', (key) => `${key}=${holding(key, `${MARK}1`)}\n${key}=${holding(key, `${MARK}2`)}`],
  ['under a misspelt key', (key) => `${key}x=${holding(key, MARK)}`],
  ['without "="', (key) => `${key} ${holding(key, MARK)}\n${key}: ${holding(key, `${MARK}=a`)}`],
  ['encrypted, without "="', (key) => `${key} ${MARK}AAAA=`],
  ['encrypted, on a line of its own', (key) => `${key}=\n${MARK}AAAA=`],
  ['not encrypted though it should be', (key) => `${key}=${holding(key, MARK)}\n[Gatekeeper::Main]\nKeyFilled=1`],
])('no diagnostic shows the secret of any setting: %s', async (_, write) => {
  const text = SETTINGS.map(({ section, key }) => `[${section}]\n${write(key)}\n`).join('');
  const lines = await diagnose(text + IN_USE);
  expect([SETTINGS.length > 30, lines.length > 0, leaks(lines)]).toEqual([true, true, []]);
});

test('nor that of a user, of a neighbor in one line, or of a line before the first section', async () => {
  const users = `a=${MARK}\nb ${MARK}AAAA=\nc=\n${MARK}AAAA=\n${MARK}AAAA=\n`;
  const neighbors = [`10.0.0.9;*;a;${MARK}`, `10.0.0.9,*,${MARK}`, `10.0.0.9:1719:${MARK}`, `10.0.0.9;${MARK}:=x`];
  const lines = await diagnose(
    `Password ${MARK}=a\n[SimplePasswordAuth]\n${users}[Password]\n${users}[GkStatus::Auth]\nrule=password\n${users}` +
      `[RasSrv::Neighbors]\n${neighbors.map((line, index) => `n${index}=${line}`).join('\n')}`,
  );
  expect([lines.length > 10, leaks(lines)]).toEqual([true, []]);
  expect(leaks(await diagnose(`[GkStatus::Auth]\nrule=allow\n${users}`))).toEqual([]);
});

test('trace level 5 shows no password, right or wrong, of an endpoint, a peer, a server or an operator', async () => {
  // Loading takes real time, which the lab's clock would outrun.
  await loadCodec();
  const lab = new Lab();
  const secret = (whose) => `${MARK}-${whose}`;
  const proving = (user) => ({ ...clearText(user, secret(user)), ...simpleMd5(user, secret(user)) });
  const gk = await lab.start();
  Object.assign(gk.log, { traces: () => true, trace: (_, line) => gk.log.lines.push(line) });
  const radius = `Servers=10.6.0.1:1812:1813:${secret('inline')};10.6.0.2\nSharedSecret=${secret('shared')}\nRequestTimeout=100`;
  const text = `${ROUTED}${HTTP}${passwords({ jan: secret('jan'), peter: secret('peter') })}
[Gatekeeper::Auth]\nSimplePasswordAuth=alternative;RRQ,ARQ,Setup\nRadAliasAuth=required;RRQ\ndefault=allow
[RadAliasAuth]\n${radius}\nFixedPassword=${secret('fixed')}\n[Gatekeeper::Acct]\nRadAcct=optional;stop\n[RadAcct]\n${radius}
[RasSrv::Neighbors]\nold=10.7.0.1;7;${secret('line')}\nnew=GnuGk
[Neighbor::new]\nHost=10.7.0.2\nSendPrefixes=7\nPassword=${secret('theirs')}\nSendPassword=${secret('ours')}
[SNMP]\nEnableSNMP=1\nAgentListenIP=10.0.0.1\nCommunity=${secret('read')}\nTrapHost=10.6.0.3\nTrapCommunity=${secret('trap')}
${userLines().replaceAll('secret', MARK)}[EP::peter]\nSNMPHost=10.6.0.4\nSNMPCommunity=${secret('device')}
[GkStatus::Auth]\nrule=password\nops=${encryptPassword(secret('ops'), 'ops', 0)}
[Endpoint]\nGatekeeper=10.7.0.3\nH323ID=child\nPassword=${secret('parent')}\n`;
  expect(await gk.reload(text)).toEqual([]);

  const [jan, peter, other] = [await gk.stranger('jan'), await gk.stranger('peter'), await gk.stranger('other')];
  const replies = [
    await jan.register(clearText('jan', secret('wrong'))),
    await jan.ask('registrationRequest', jan.rrq(proving('jan')), 10_000),
    await peter.ask('registrationRequest', peter.rrq(proving('peter')), 10_000),
    await other.ask('registrationRequest', other.rrq(clearText('other', secret('other'))), 10_000),
    await other.ask('infoRequest', { callReferenceValue: 0, ...clearText('other', secret('echoed')) }),
    await (await gk.stranger([], { ip: '10.7.0.2' })).locate('peter', clearText('new', secret('guess'))),
  ];
  jan.id = replies[1].value.endpointIdentifier;
  await jan.admit('700', proving('jan'));
  await other.dial('peter', clearText('other', secret('setup')));
  await (await snmpSocket(lab)).ask(
    withCommunity(secret('guess'), { type: 0xa0, id: 1, status: 0, index: 0, bindings: [] }),
    {
      ip: '10.0.0.1',
      port: 161,
    },
  );
  const client = await gk.connectToStatusPort();
  await client.send(`${secret('typed early')}\n${secret('wrong')}\nops\n${secret('ops')}`);
  await client.waitFor(/^;\r\n/m);
  await client.ask(`Debug set Endpoint Password ${secret('set')}`, /-set\r\n/);
  await httpClient(lab, gk).get('/healthz', basic('ops', secret('ops')));
  await lab.advance(30_000);

  expect(replies.map((reply) => verdict(reply)?.slice(0, 3))).toEqual(['RRJ', 'RCF', 'RCF', 'RRJ', 'XRS', 'LRJ']);
  const log = gk.log.lines.join('\n');
  for (const shown of [
    '"tokens":"***"',
    'RAS to 10.7.0.3',
    'RAS to 10.7.0.2',
    'RadAcct',
    'community is wrong',
    'wrong password',
  ])
    expect(log).toContain(shown);
  expect(leaks(gk.log.lines)).toEqual([]);
});
