import { describe, expect, test } from 'vitest';
import { encryptPassword } from '../../src/config/passwords.js';
import { diagnose } from '../support/lab.js';
import { addressText, aliases, texts, verdict } from '../support/messages.js';
import { BASE, startOpenLdap } from '../support/openldap.js';
import { ServerLab } from '../support/server-lab.js';
import { catAt } from '../support/tokens.js';

const user = (name, password) => ({ h235IdentityEndpointID: name, h235IdentityPassword: password });
const ODD_NAME = 'Zoë (lab) \\2a*';
const USERS = [user('jan', 'sécret'), user(ODD_NAME, 'odd'), { h235IdentityEndpointID: 'guest' }];
const RULE = '[Gatekeeper::Auth]\nH350PasswordAuth=required;RRQ\n';
const UNCACHED = `${RULE}[H350PasswordAuth]\nPasswordTimeout=0\n`;

async function start(text) {
  const lab = new ServerLab();
  const gk = await lab.start(text);
  const login = async (name = 'jan', password = 'sécret') => {
    const endpoint = await gk.stranger(name);
    const { kind } = await endpoint.register(catAt(lab, name, password));
    if (endpoint.id) await endpoint.unregister();
    return kind === 'registrationConfirm';
  };
  return { lab, gk, login, lastCause: () => gk.log.lines.findLast((line) => line.startsWith('auth ')) };
}

describe('H350PasswordAuth', () => {
  test('takes the password of exactly the name that is claimed', async () => {
    const server = await startOpenLdap(USERS);
    const { login, lastCause } = await start(RULE + server.section);
    expect([
      await login(),
      await login(ODD_NAME, 'odd'),
      await login('jan', 'guess'),
      await login('guest', ''),
    ]).toEqual([true, true, false, false]);
    for (const name of ['*', 'j*', '\\6aan', 'jan)(objectClass=*', 'jan\0x']) {
      expect([await login(name), lastCause()]).toEqual([false, expect.stringContaining('unknown user')]);
    }
  });

  test.each([
    ['BindUserPW=wrong', 'invalid credentials (result 49)'],
    ['SearchBaseDN=dc=elsewhere', 'no such object (result 32)'],
    ['StartTLS=1', 'protocol (result 2)'],
  ])('with %s nobody gets in, and the log says why', async (line, why) => {
    const server = await startOpenLdap(USERS);
    const { login, lastCause } = await start(`${RULE}[GkH350::Settings]\n${line}\n${server.section}`);
    expect([await login(), lastCause()]).toEqual([false, expect.stringContaining(why)]);
  });

  test('BindUserPW may be encrypted', async () => {
    const server = await startOpenLdap(USERS);
    const { login } = await start(
      `${RULE}[GkH350::Settings]\nKeyFilled=9\nBindUserPW=${encryptPassword('reader', 'BindUserPW', 9)}\n${server.section}`,
    );
    expect(await login()).toBe(true);
  });

  test('StartTLS needs a certificate that we trust', async () => {
    const server = await startOpenLdap(USERS, { tls: true });
    const { login, lastCause } = await start(`${RULE}${server.section}StartTLS=1`);
    expect([await login(), lastCause()]).toEqual([false, expect.stringMatching(/self.signed certificate/)]);
  });

  test.each([false, true])(
    'a server that is killed in mid-search lets nobody in, and is bound to again (TLS: %s)',
    async (tls) => {
      const server = await startOpenLdap(USERS, { tls });
      const { lab, gk, login, lastCause } = await start(
        `${UNCACHED}${server.section}${tls ? `StartTLS=1\nCAFile=${server.certificate}` : ''}`,
      );
      const status = await gk.status();
      const info = () => status.list('GetAuthInfo H350PasswordAuth').then(String);
      expect(await login()).toBe(true);
      await server.freeze();
      const waiting = login();
      await lab.eventually(info).toContain('1 waiting');
      await server.kill();
      expect([await waiting, await login(), lastCause()]).toEqual([
        false,
        false,
        expect.stringContaining('connection refused'),
      ]);
      await server.start();
      expect(await login()).toBe(true);
      // A restart that no search has met costs none.
      await server.kill();
      await lab.eventually(info).toContain('Not connected');
      await server.start();
      expect(await login()).toBe(true);
    },
  );

  test('a server that hangs holds up only those whose password is not cached', async () => {
    const server = await startOpenLdap(USERS);
    const { lab, login, lastCause } = await start(RULE + server.section);
    expect(await login()).toBe(true);
    await server.freeze();
    const waiting = login(ODD_NAME, 'odd');
    expect(await login()).toBe(true);
    expect([await lab.outwait(waiting, 10_000), lastCause()]).toEqual([
      false,
      expect.stringContaining('did not answer in 60000 ms'),
    ]);
    server.thaw();
    expect(await login(ODD_NAME, 'odd')).toBe(true);
  });
});

describe('the directory', () => {
  const ENTRIES = [
    {
      'h323Identityh323-ID': 'jan',
      h323IdentitydialedDigits: ['800', '4930800', 'not a number'],
      'h323IdentityURL-ID': 'h323:jan@example.test',
      h323IdentityGKDomain: ['h323:@10.5.0.1:1729 Main', '10.5.0.2'],
    },
  ];

  test.each(['jan', '4930800', 'h323:jan@example.test'])(
    'AssignedAliases gives %s the rest of its entry',
    async (name) => {
      const server = await startOpenLdap(ENTRIES);
      const { gk } = await start(`${server.anonymous}AssignedAliases=1`);
      const registered = async (alias) => (await (await gk.stranger(alias)).register()).value.terminalAlias;
      const all = await registered(name);
      expect([all.length, all]).toEqual([
        4,
        expect.arrayContaining(aliases('jan', '800', '4930800', 'h323:jan@example.test')),
      ]);
      expect(texts(await registered('*a*'))).toEqual(['*a*']);
    },
  );

  test('a burst does not overrun an anonymous connection', async () => {
    const server = await startOpenLdap(ENTRIES);
    const { lab, gk } = await start(`${server.anonymous}AssignedAliases=1`);
    const crowd = await Promise.all(Array.from({ length: 500 }, (_, index) => gk.stranger(`user${index}`)));
    for (const endpoint of crowd) endpoint.send('registrationRequest', endpoint.rrq());
    await lab.eventually(() => gk.zone.registrations.size).toBe(500);
  });

  test('nobody registers while their aliases cannot be looked up', async () => {
    const server = await startOpenLdap(ENTRIES);
    const { gk } = await start(`${server.anonymous}AssignedAliases=1`);
    const jan = await gk.stranger('jan');
    await server.kill();
    expect((await jan.register()).kind).toBe('registrationReject');
    await server.start();
    expect((await jan.register()).value.terminalAlias).toHaveLength(4);
  });

  test('GatekeeperDiscovery names the gatekeeper of an entry', async () => {
    const server = await startOpenLdap(ENTRIES);
    const { gk } = await start(`${server.anonymous}GatekeeperDiscovery=1`);
    const discover = async (name) => (await (await gk.stranger(name)).discover({ supportsAssignedGK: true })).value;
    expect(addressText((await discover('800')).assignedGatekeeper.rasAddress)).toBe('10.5.0.1:1729');
    expect((await discover('peter')).assignedGatekeeper).toBeUndefined();
  });

  test('ServiceControl names the directory in an RCF, once it is configured', async () => {
    const server = await startOpenLdap([]);
    const { gk } = await start(server.anonymous);
    const jan = await gk.stranger('jan');
    const fields = [`127.0.0.1:${server.port}`, BASE].map((text) => String.fromCharCode(text.length) + text);
    expect((await jan.register()).value.serviceControl).toMatchObject([
      {
        reason: { kind: 'open' },
        contents: {
          value: { nonStandardIdentifier: { value: '1.3.6.1.4.1.17090.2.1' }, data: Buffer.from(fields.join('')) },
        },
      },
    ]);
    for (const text of [`${server.anonymous}ServiceControl=0`, `[GkH350::Settings]\nSearchBaseDN=${BASE}`]) {
      await gk.reload(text);
      const reply = await jan.register();
      expect([verdict(reply), reply.value.serviceControl]).toEqual(['RCF', undefined]);
    }
  });
});

test.each([
  ['BindAuthMode=Kerberos', 'nodegk cannot bind by kerberos'],
  ['BindUserDN=cn=gk', 'BindUserDN needs BindUserPW'],
  ['AssignedAliases=1', 'AssignedAliases needs SearchBaseDN'],
  ['StartTLS=1\nCAFile=/nonexistent', 'CAFile cannot be read: no such file'],
  [RULE, 'H350PasswordAuth needs SearchBaseDN'],
])('"%s" is an error', async (lines, message) => {
  expect(await diagnose(`[GkH350::Settings]\n${lines}`)).toEqual([expect.stringContaining(message)]);
});

test("[H350PasswordAuth] CheckID=0 takes another user's token, and DisableAlgorithm narrows the offer", async () => {
  const server = await startOpenLdap(USERS);
  const { lab, gk } = await start(`${RULE}[H350PasswordAuth]\nCheckID=0\nDisableAlgorithm=MD5\n${server.section}`);
  const [desk, algorithmOIDs] = [await gk.stranger('desk'), ['1.2.840.113548.10.1.2.1', '1.2.840.113549.2.5']];
  const modes = [{ kind: 'pwdHash' }, { kind: 'authenticationBES', value: { kind: 'radius' } }];
  const { value } = await desk.discover({ authenticationCapability: modes, algorithmOIDs });
  const { kind } = await desk.register(catAt(lab, 'jan', 'sécret'));
  expect([kind, value.algorithmOID]).toEqual(['registrationConfirm', algorithmOIDs[0]]);
});
