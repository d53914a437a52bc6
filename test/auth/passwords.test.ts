import { describe, expect, test } from 'vitest';
import { cached } from '../../src/auth/lookup-cache.js';
import { ReplayGuard } from '../../src/auth/replay-guard.js';
import { encryptPassword } from '../../src/config/passwords.js';
import { decode } from '../../src/per/index.js';
import { RasMessage } from '../../src/protocol/generated/h225.js';
import { catDigest, md5Digest } from '../../src/protocol/h235/digests.js';
import { FakeClock } from '../support/fake-clock.js';
import { diagnose, Lab, ROUTED } from '../support/lab.js';
import { aliases, newCall, texts, verdict } from '../support/messages.js';
import { cat, clearText, NOW, passwords, signatureOn, signedBy, signedRas, simpleMd5 } from '../support/tokens.js';

const USERS = passwords({ jan: 'secret', peter: 'other' });
const DENIED = 'RRJ securityDenial';

async function guarded(events = 'RRQ', more = '', options = {}) {
  const lab = new Lab();
  const gk = await lab.start(`[Gatekeeper::Auth]\nSimplePasswordAuth=required;${events}\n${USERS}${more}`, options);
  const attempt = async (names, tokens) => verdict(await (await gk.stranger(names)).register(tokens));
  const cause = () => /cause="(.*)"$/.exec(gk.log.lines.findLast((line) => line.startsWith('auth ')))[1];
  return { lab, gk, attempt, cause };
}

async function askSigned(endpoint, kind, fields, values, password = 'secret') {
  const before = endpoint.inbox.length;
  await endpoint.sendBytes(signedRas(kind, fields, password, values));
  return endpoint.inbox[before];
}

test('the digests match the published vectors', () => {
  expect(md5Digest('alice', 'secret', 1700000000).toString('hex')).toBe('17e8092b969da1bc3964c790603e7e87');
  expect(catDigest(7, 'secret', 1700000000).toString('hex')).toBe('fbb9fef036bf0e0be6ea60559f77a81d');
});

describe.each([
  ['CAT', cat],
  ['MD5', simpleMd5],
  ['clear text', clearText],
])('%s', (name, token) => {
  test('needs the right password of a known user', async () => {
    const { attempt, cause } = await guarded();
    expect([await attempt('jan', {}), cause()]).toEqual([DENIED, 'no password']);
    expect([await attempt('jan', token('jan', 'other')), cause()]).toEqual([DENIED, 'wrong password for jan']);
    expect([await attempt('eve', token('eve', 'secret')), cause()]).toEqual([DENIED, 'unknown user eve']);
    expect(await attempt('jan', token('jan', 'secret'))).toBe('RCF');
  });

  test('is bound to the aliases, unless CheckID=0', async () => {
    const { attempt, cause } = await guarded();
    expect(await attempt('boss', token('jan', 'secret'))).toBe(DENIED);
    expect([await attempt(['peter', 'jan'], token('jan', 'secret')), cause()]).toEqual([
      DENIED,
      'jan claims the name of user peter',
    ]);
    for (const setting of ['CheckID=0', '[H235]\nCheckSendersID=0'])
      expect(await (await guarded('RRQ', setting)).attempt('boss', token('jan', 'secret'))).toBe('RCF');
  });

  if (name === 'clear text') return;

  test('has a time window', async () => {
    const { attempt, cause } = await guarded();
    expect([await attempt('jan', token('jan', 'secret', NOW - 7211)), cause()]).toEqual([
      DENIED,
      "clock skew: the token's time is 7211 s behind",
    ]);
    expect(await attempt('jan', token('jan', 'secret', NOW + 7211))).toBe(DENIED);
    expect(await attempt('jan', token('jan', 'secret', NOW + 7210))).toBe('RCF');
    expect(
      await (await guarded('RRQ', '[H235]\nTimestampGracePeriod=60')).attempt('jan', token('jan', 'secret', NOW - 61)),
    ).toBe(DENIED);
  });

  test('cannot be replayed, not even after later tokens and a reload', async () => {
    const { gk, lab, attempt, cause } = await guarded();
    const captured = token('jan', 'secret');
    const jan = await gk.endpoint('jan', { rrq: captured });
    const original = jan.lastBytes;
    await jan.unregister();
    await lab.advance(25_000);
    await jan.sendBytes(original);
    expect(verdict(jan.inbox.at(-1))).toBe('RCF');
    await jan.register(token('jan', 'secret', NOW + 25));
    await jan.unregister();
    await gk.reload();
    expect([await attempt('jan', captured), cause()]).toEqual([DENIED, 'replayed token']);
    const sameHost = await gk.stranger('jan', { ip: jan.ip, rasPort: 2719, signalPort: 2720 });
    expect(verdict(await sameHost.register(captured))).toBe(DENIED);
    await gk.reload(`[Gatekeeper::Auth]\nSimplePasswordAuth=required;RRQ\n${USERS}[H235]\nVerifyRandomNumber=0`);
    expect(await attempt('jan', captured)).toBe('RCF');
  });

  test('Authenticators turns it off, and DisableAlgorithm does not', async () => {
    expect(
      await (await guarded('RRQ', '', { main: 'Authenticators=H.235.1' })).attempt('jan', token('jan', 'secret')),
    ).toBe(DENIED);
    expect(await (await guarded('RRQ', `DisableAlgorithm=${name}`)).attempt('jan', token('jan', 'secret'))).toBe('RCF');
  });
});

test('an MD5 token serves for a whole second, and a CAT for one message', async () => {
  const { gk } = await guarded('RRQ,ARQ');
  const [md5, once] = [simpleMd5('jan', 'secret'), cat('jan', 'secret')];
  const jan = await gk.endpoint('jan', { rrq: md5 });
  const verdicts = [await jan.route('jan', md5), await jan.route('jan', once), await jan.route('jan', once)];
  expect(verdicts).toEqual([jan.signal, jan.signal, 'ARJ securityDenial']);
});

test('any token that verifies is enough, and the others of its message are used up too', async () => {
  const { attempt, gk } = await guarded();
  const good = cat('jan', 'secret', NOW, -3);
  const tokens = [{ tokenOID: '1.2.3' }, ...cat('jan', 'wrong').tokens, ...good.tokens];
  await (await gk.endpoint('jan', { rrq: { tokens, ...simpleMd5('jan', 'secret') } })).unregister();
  expect(await attempt('jan', good)).toBe(DENIED);
});

test('a user with an empty password, or named like an option, cannot register', async () => {
  const { attempt } = await guarded('RRQ', 'nobody=\nKeyFilled=0\nCheckID=1');
  expect([await attempt('nobody', cat('nobody', '')), await attempt('CheckID', cat('CheckID', '1'))]).toEqual([
    DENIED,
    DENIED,
  ]);
});

test.each([
  ['its own KeyFilled', `${passwords({ jan: 'secret' }, 7)}KeyFilled=7`, ''],
  ['that of the main section', passwords({ jan: 'secret' }, 9), 'KeyFilled=9'],
  ['the [Password] section', `[Password]\njan=${encryptPassword('secret', 'jan', 0)}`, ''],
])('passwords are read with %s', async (_, section, main) => {
  const gk = await new Lab().start(`[Gatekeeper::Auth]\nSimplePasswordAuth=required\n${section}`, { main });
  expect(verdict(await (await gk.stranger('jan')).register(cat('jan', 'secret')))).toBe('RCF');
});

test('a password that is not encrypted is an error that does not repeat it', async () => {
  const [message] = await diagnose('[SimplePasswordAuth]\njan=hunter2');
  expect(message).toMatch(/^2: error: jan: not a password that addpasswd wrote/);
  expect(message).not.toContain('hunter2');
});

test('a rule without events asks for the password in every request of an endpoint but its keep-alives and Setups', async () => {
  const gk = await new Lab().start(`${ROUTED}[Gatekeeper::Auth]\nSimplePasswordAuth=required\n${USERS}`);
  const token = () => cat('jan', 'secret');
  const jan = await gk.endpoint('jan', { rrq: token() });
  const peter = await gk.endpoint('peter', { rrq: cat('peter', 'other') });
  const call = newCall();
  await jan.route('peter', { ...call, ...token() });
  await jan.sendSetup(await jan.connect(call), 'peter');
  expect(peter.leg.names).toEqual(['Setup']);
  const requests = [
    (tokens) => jan.changeBandwidth(call, 640, tokens),
    (tokens) => jan.disengage(call, tokens),
    (tokens) =>
      jan.keepAlive({ keepAlive: true, additiveRegistration: true, terminalAlias: aliases('900'), ...tokens }),
    (tokens) => jan.locate('peter', { endpointIdentifier: jan.id, ...tokens }),
    (tokens) => jan.unregister(tokens),
  ];
  expect([verdict(await jan.discover()), verdict(await jan.keepAlive())]).toEqual(['GCF', 'RCF']);
  expect(verdict(await peter.admitAnswer(call))).toBe('ARJ securityDenial');
  const verdicts = [];
  for (const request of requests) verdicts.push(`${verdict(await request({}))}, ${verdict(await request(token()))}`);
  expect(verdicts).toEqual(['B', 'D', 'R', 'L', 'U'].map((letter) => `${letter}RJ securityDenial, ${letter}CF`));
});

describe('negotiation', () => {
  const [HMAC, MD5, CAT] = ['0.0.8.235.0.1.6', '1.2.840.113549.2.5', '1.2.840.113548.10.1.2.1'];
  const modes = [{ kind: 'pwdHash' }, { kind: 'authenticationBES', value: { kind: 'radius' } }];

  test.each([
    ['', '', [CAT, MD5, HMAC], `pwdHash ${HMAC}`],
    ['', '', [CAT, MD5], `pwdHash ${MD5}`],
    ['DisableAlgorithm=MD5,H.235.1', '', [CAT, MD5, HMAC], `authenticationBES ${CAT}`],
    ['', 'Authenticators=MD5,H.235.1', [CAT, MD5, HMAC], `pwdHash ${MD5}`],
    ['', 'Authenticators=NONE', [CAT, MD5, HMAC], 'undefined undefined'],
    ['', '', ['1.2.3'], 'undefined undefined'],
  ])('%j %j, offered %j', async (setting, main, algorithmOIDs, chosen) => {
    const { gk } = await guarded('RRQ', setting, { main });
    const { value } = await (await gk.stranger('jan')).discover({ authenticationCapability: modes, algorithmOIDs });
    expect(`${value.authenticationMode?.kind} ${value.algorithmOID}`).toBe(chosen);
  });
});

describe('H.235.1', () => {
  test('every reply and request of ours is signed', async () => {
    const { gk, lab } = await guarded('RRQ,ARQ');
    const jan = await gk.stranger(['jan', '800']);
    const rcf = await askSigned(jan, 'registrationRequest', jan.rrq(), { sendersID: 'jan', generalID: 'GK' });
    jan.id = rcf.value.endpointIdentifier;
    const acf = await askSigned(jan, 'admissionRequest', jan.arq('800'), { sendersID: jan.id, generalID: 'GK' });
    await jan.admit('800');
    await jan.keepAlive();
    await (await gk.status()).ask('UnregisterAlias jan');
    await lab.settle();
    expect(verdict(acf)).toBe('ACF');
    expect(jan.inbox.map(verdict)).toEqual(expect.arrayContaining(['ARJ securityDenial', 'URQ']));
    expect(new Set(jan.inbox.map((message) => signatureOn(message, 'secret')))).toEqual(new Set([`GK to ${jan.id}`]));
  });

  test('UseEndpointIdentifier=0 addresses them to the user', async () => {
    const jan = await (await guarded('RRQ', '[H235]\nUseEndpointIdentifier=0')).gk.stranger('jan');
    expect(signatureOn(await askSigned(jan, 'registrationRequest', jan.rrq(), { sendersID: 'jan' }), 'secret')).toBe(
      'GK to jan',
    );
  });

  test.each([
    ['names neither side', {}, '', 'RCF'],
    ['names no receiver, under RequireGeneralID', { sendersID: 'jan' }, '[H235]\nRequireGeneralID=1', DENIED],
    ['is for another gatekeeper', { sendersID: 'jan', generalID: 'Other' }, '', DENIED],
    ['is old', { sendersID: 'jan', timeStamp: NOW - 8000 }, '', DENIED],
  ])('a token that %s', async (_, values, more, expected) => {
    const jan = await (await guarded('RRQ', more)).gk.stranger(['800', 'jan']);
    expect(verdict(await askSigned(jan, 'registrationRequest', jan.rrq(), values))).toBe(expected);
  });

  test("a GnuGk child's unsigned token has a cause of its own", async () => {
    const { gk, cause } = await guarded();
    const jan = await gk.stranger('jan');
    const bytes = signedRas('registrationRequest', jan.rrq(), 'secret', { sendersID: 'jan' });
    bytes.write(
      'tWelVe~byteS',
      bytes.indexOf(decode(RasMessage, bytes).value.cryptoTokens[0].value.value.token.hash.bytes),
    );
    await jan.sendBytes(bytes);
    expect([verdict(jan.inbox[0]), cause()]).toEqual([
      DENIED,
      'jan did not sign its H.235.1 token: have it use MD5 or CAT',
    ]);
  });

  test('a changed message fails, and its rejection gives away no signature to crack', async () => {
    const jan = await (await guarded()).gk.stranger(['jan', 'room']);
    const bytes = signedRas('registrationRequest', jan.rrq(), 'secret', { sendersID: 'jan' });
    bytes[bytes.indexOf(Buffer.from('room', 'utf16le').swap16()) + 1] = 'z'.charCodeAt(0);
    await jan.sendBytes(bytes);
    expect([verdict(jan.inbox[0]), jan.inbox[0].value.cryptoTokens]).toEqual([DENIED, undefined]);
  });

  test("a Setup is checked as it arrived, and the callee does not get the caller's token", async () => {
    const rules = '[RoutedMode]\nGKRouted=1\nAcceptUnregisteredCalls=1\n[RewriteCLI]\nin:any=any=555';
    const { gk } = await guarded('SetupUnreg', rules);
    const [peter, jan] = [await gk.endpoint('peter'), await gk.stranger('jan')];
    const fields = {
      sourceInfo: jan.type,
      activeMC: false,
      conferenceGoal: { kind: 'create' },
      callType: { kind: 'pointToPoint' },
    };
    const names = {
      sourceAddress: jan.aliases,
      destinationAddress: aliases('peter'),
      tokens: [{ tokenOID: '0.0.8.235.0.3.24' }],
    };
    const call = async (password) => {
      const leg = await jan.connect();
      await leg.sendBytes(
        signedBy(password, { sendersID: 'jan' }, (tokens) => leg.encode('Setup', { ...fields, ...names, ...tokens })),
      );
      return leg.ending;
    };
    expect([await call('wrong'), await call('secret')]).toEqual(['ReleaseComplete 21 securityDenied', undefined]);
    const { tokens, cryptoTokens, destinationAddress } = peter.leg.setup.body;
    expect([tokens.length, cryptoTokens, texts(destinationAddress)]).toEqual([1, undefined, ['peter']]);
  });
});

describe('toward other gatekeepers', () => {
  test.each(['', 'Authenticators=MD5', 'Authenticators=CAT', 'Discovery=0', 'RequireSignedReplies=1'])(
    'a child proves its password (%s)',
    async (setting) => {
      const { lab, gk: parent } = await guarded('RRQ,ARQ,DRQ,URQ');
      const peter = await parent.endpoint('peter', { rrq: cat('peter', 'other') });
      const config = (password) =>
        `${ROUTED}[Endpoint]\nGatekeeper=10.0.0.1\nH323ID=jan\nKeyFilled=3\nPassword=${encryptPassword(password, 'Password', 3)}\n${setting}`;
      const child = await lab.start(config('wrong'), { name: 'Child' });
      expect(child.daemon.parts.parent.failure).toBe(DENIED);
      await child.reload(config('secret'));
      parent.log.lines.length = 0;
      await (await (await child.endpoint('ann')).dial('peter')).release();
      expect([peter.leg.names, parent.zone.calls.size]).toEqual([['Setup', 'ReleaseComplete'], 0]);
      await child.stop();
      expect([parent.zone.registrations.size, parent.log.lines.filter((line) => line.startsWith('auth '))]).toEqual([
        1,
        [],
      ]);
    },
  );

  const section = (host, more) =>
    `[RasSrv::Neighbors]\nN=GnuGk\n[Neighbor::N]\nHost=${host}\nSendPrefixes=*\n${more}\n`;

  test.each([
    [section('10.0.0.2', 'Password=pw'), 'SendPassword=pw', true],
    [section('10.0.0.2', 'Password=pw'), 'SendPassword=no', false],
    [section('10.0.0.2', 'Password=pw\n[RasSrv::LRQFeatures]\nAcceptNonNeighborLRQ=1'), '', false],
    [section('10.0.0.2', 'Password=pw'), '[Endpoint]\nPassword=pw', true],
    [section('10.0.0.2', 'Password=pw\nAuthUser=b'), 'SendPassword=pw', false],
    [section('10.0.0.2', 'Password=pw\nAuthUser=b'), 'SendPassword=pw\nSendAuthUser=b', true],
    [section('10.0.0.2', `KeyFilled=1\nPassword=${encryptPassword('pw', 'Password', 1)}`), 'SendPassword=pw', true],
    ['[RasSrv::Neighbors]\nN=10.0.0.2;*;pw', 'SendPassword=pw', true],
    ['[RasSrv::Neighbors]\nN=10.0.0.2;*;pw', '', false],
    [
      `${section('10.0.0.2', '')}[Gatekeeper::Auth]\nSimplePasswordAuth=required;LRQ\n${passwords({ B: 'pw' })}`,
      '[Endpoint]\nPassword=pw',
      true,
    ],
  ])('neighbor passwords, case %#', async (receiving, sending, isLocated) => {
    const lab = new Lab();
    const peter = await (await lab.start(receiving)).endpoint('peter');
    const jan = await (await lab.start(section('10.0.0.1', sending), { name: 'B' })).endpoint('jan');
    expect(await jan.route('peter')).toBe(isLocated ? peter.signal : 'ARJ calledPartyNotRegistered');
  });
});

test('a replay cache that is full refuses what it can no longer tell', () => {
  const guard = new ReplayGuard(new FakeClock(), 10);
  const from = (ip) => ({ event: 'RRQ', from: { ip, port: 1719 }, tokens: { bytes: Buffer.alloc(1) } });
  const proof = (serial) => ({ mechanism: 'CAT', timeStamp: NOW + serial, digest: Buffer.of(serial) });
  for (let serial = 0; serial < 30; serial++) guard.remember(proof(serial), 'jan', from('10.1.0.1'), 7210);
  expect([0, 15, 29, 30].map((serial) => guard.isReplay(proof(serial), 'jan', from('10.1.0.2')))).toEqual([
    true,
    true,
    true,
    false,
  ]);
});

test.each([
  [0, [1, 2, 3]],
  [10, [1, 1, 2]],
  [-1, [1, 1, 1]],
])('a lookup is cached for %i seconds', async (seconds, expected) => {
  const clock = new FakeClock();
  let queries = 0;
  const find = cached(async () => ++queries, seconds, clock);
  const [first, shared] = await Promise.all([find('jan'), find('jan')]);
  clock.time = 9000;
  const second = await find('jan');
  clock.time = 10_000;
  expect([shared, first, second, await find('jan')]).toEqual([1, ...expected]);
});

test.each([
  ['', 'secret'],
  ['EncryptAllPasswords=1', encryptPassword('secret', 'Password', 0)],
  ['KeyFilled=5', encryptPassword('secret', 'Password', 5)],
])('a password for another server is read as %j in the main section says', async (main, stored) => {
  const { lab, gk } = await guarded();
  await lab.start(`${ROUTED}[Endpoint]\nGatekeeper=10.0.0.1\nH323ID=jan\nPassword=${stored}`, { name: 'Child', main });
  expect(gk.zone.registrations.size).toBe(1);
});
