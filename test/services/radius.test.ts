import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Oid } from '../../src/protocol/h235/tokens.js';
import { SECRET, startFreeRadius } from '../support/freeradius.js';
import { ROUTED } from '../support/lab.js';
import { addressText, newCall, texts, verdict } from '../support/messages.js';
import { Site } from '../support/restart.js';
import { ServerLab } from '../support/server-lab.js';
import { catAt } from '../support/tokens.js';

const ANYONE = 'DEFAULT Cleartext-Password := "%{User-Name}"';
const section = (name, ...servers) =>
  `[${name}]\nServers=${servers.map(({ entry }) => entry).join(';')}\nSharedSecret=${SECRET}\n`;
const aliasAuth = (events, ...servers) =>
  `[Gatekeeper::Auth]\nRadAliasAuth=required;${events}\n${section('RadAliasAuth', ...servers)}`;
const accounting = (events, server) => `[Gatekeeper::Acct]\nRadAcct=required;${events}\n${section('RadAcct', server)}`;
const statuses = (server) => server.records().map((record) => record['Acct-Status-Type']);

const NAS = { 'NAS-IP-Address': '10.0.0.1', 'NAS-Identifier': 'GK', 'NAS-Port-Type': 'Virtual' };
const IDS = {
  conferenceID: Buffer.from('00123fde123487659abc123400000000', 'hex'),
  callIdentifier: { guid: Buffer.alloc(16, 0xab) },
};

/** A routed call that rings for three seconds, and is answered. `more` gives each ARQ's extra fields. */
async function connect(lab, caller, callee, to, more = (_endpoint) => ({})) {
  const call = { ...newCall(), ...IDS };
  const admission = await caller.admit(to, { ...call, ...more(caller) });
  expect(verdict(admission)).toBe('ACF');
  const out = await caller.connect(call);
  await caller.sendSetup(out, to);
  await lab.eventually(() => callee.leg?.names).toEqual(['Setup']);
  expect(verdict(await callee.admitAnswer(call, more(callee)))).toBe('ACF');
  await callee.leg.send('Alerting');
  await lab.pass(3000);
  await callee.leg.send('Connect');
  return { out, admission };
}

test('RadAuth has FreeRADIUS check a token as CHAP, once', async () => {
  const server = await startFreeRadius('jan Cleartext-Password := "secret"');
  const lab = new ServerLab();
  const gk = await lab.start(`[Gatekeeper::Auth]\nRadAuth=required;RRQ\n${section('RadAuth', server)}`);
  const [jan, thief] = [await gk.stranger(['jan', '800']), await gk.stranger('jan')];
  const offer = {
    authenticationCapability: [{ kind: 'authenticationBES', value: { kind: 'radius' } }],
    algorithmOIDs: [Oid.cat],
  };
  expect((await jan.discover(offer)).value.algorithmOID).toBe(Oid.cat);
  const token = catAt(lab, 'jan', 'secret');
  expect(verdict(await jan.register())).toBe('RRJ securityDenial');
  expect(verdict(await jan.register(catAt(lab, 'jan', 'guess')))).toBe('RRJ securityDenial');
  expect(verdict(await jan.register(token))).toBe('RCF');
  expect(verdict(await thief.register(token))).toBe('RRJ securityDenial');
  const expected = {
    ...NAS,
    'User-Name': 'jan',
    'Service-Type': 'Login-User',
    'Framed-IP-Address': jan.ip,
    'CHAP-Challenge': `0x${token.tokens[0].timeStamp.toString(16)}`,
    'Cisco-AVPair': 'h323-ivr-out=terminal-alias:jan,800;',
  };
  expect(server.requests()).toMatchObject([expected, expected]);
  const status = await gk.status();
  expect(await status.list('GetAuthInfo RadAuth')).toContain('Requests: 2 answered, 0 failed, 0 waiting');
});

test('RadAliasAuth tells both sides of a call, and obeys the reply', async () => {
  const server = await startFreeRadius(`
broke Cleartext-Password := "broke"
\th323-return-code = "h323-return-code=4"
moved Cleartext-Password := "moved"
\th323-redirect-ip-address = "10.7.0.1:1730", h323-redirect-number = "555"
${ANYONE}`);
  const lab = new ServerLab();
  const gk = await lab.start(aliasAuth('ARQ', server));
  const [jan, peter] = [await gk.endpoint(['jan', '800']), await gk.endpoint(['peter', '801'])];
  const call = { ...newCall(), ...IDS };
  expect([verdict(await jan.admit('801', call)), verdict(await peter.admitAnswer(call))]).toEqual(['ACF', 'ACF']);
  const common = {
    ...NAS,
    'h323-conf-id': 'h323-conf-id=123FDE 12348765 9ABC1234 0',
    'h323-call-type': 'h323-call-type=VoIP',
    'h323-gw-id': 'h323-gw-id=GK',
  };
  expect(server.requests()).toMatchObject([
    {
      ...common,
      'User-Name': 'jan',
      'Service-Type': 'Login-User',
      'Framed-IP-Address': jan.ip,
      'Calling-Station-Id': '800',
      'Called-Station-Id': '801',
      'h323-call-origin': 'h323-call-origin=originate',
    },
    {
      ...common,
      'User-Name': 'peter',
      'Service-Type': 'Call-Check',
      'Framed-IP-Address': peter.ip,
      'h323-call-origin': 'h323-call-origin=answer',
    },
  ]);
  expect(await (await gk.endpoint('broke')).route('801')).toBe('ARJ securityDenial');
  const { value } = await (await gk.endpoint('moved')).admit('801');
  expect([addressText(value.destCallSignalAddress), texts(value.destinationInfo)]).toEqual(['10.7.0.1:1730', ['555']]);
});

test("RadAcct's records have every attribute, as FreeRADIUS reads them", async () => {
  const server = await startFreeRadius();
  const lab = new ServerLab();
  const gk = await lab.start(
    `${ROUTED}[CallTable]\nAcctUpdateInterval=30\n${accounting('start,update,stop,on,off', server)}TimestampFormat=%s`,
  );
  const [jan, peter] = [await gk.endpoint(['jan', '800']), await gk.endpoint(['peter', '801'])];
  await lab.eventually(() => statuses(server)).toEqual(['Accounting-On']);
  const { out } = await connect(lab, jan, peter, '801');
  await lab.pass(30_000);
  const status = await gk.status();
  await lab.eventually(() => status.list('GetAcctInfo RadAcct')).toContain('Requests: 3 answered, 0 failed, 0 waiting');
  await lab.pass(12_000);
  await out.release(17);
  await gk.stop();
  const [on, start, update, stop, off] = server.records();
  const named = (values) =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [name, `${name}=${value}`]));
  const variables = [
    'h323-ivr-out=h323-call-id:ABABABAB ABABABAB ABABABAB ABABABAB',
    'h323-ivr-out=rewritten-e164-num:801',
  ];
  const always = { ...NAS, Timestamp: expect.any(String) };
  const ofCall = {
    ...always,
    'Acct-Session-Id': start['Acct-Session-Id'],
    'Acct-Delay-Time': '0',
    'Service-Type': 'Login-User',
    'User-Name': 'jan',
    'Framed-IP-Address': jan.ip,
    'Calling-Station-Id': '800',
    'Called-Station-Id': '801',
    'Cisco-AVPair': variables,
    ...named({
      'h323-gw-id': 'GK',
      'h323-conf-id': '123FDE 12348765 9ABC1234 0',
      'h323-call-origin': 'proxy',
      'h323-call-type': 'VoIP',
      'h323-setup-time': 1100098921,
      'h323-remote-address': peter.ip,
    }),
  };
  const connected = { ...ofCall, ...named({ 'h323-connect-time': 1100098924 }) };
  expect(start['Acct-Session-Id']).toMatch(/^[0-9a-f]{16}$/);
  expect([on, start, update, stop, off]).toEqual([
    { ...always, 'Acct-Status-Type': 'Accounting-On' },
    { ...ofCall, 'Acct-Status-Type': 'Start' },
    { ...connected, 'Acct-Status-Type': 'Interim-Update', 'Acct-Session-Time': '30' },
    {
      ...connected,
      ...named({ 'h323-disconnect-time': 1100098966, 'h323-disconnect-cause': 11, 'release-source': 1 }),
      'Acct-Status-Type': 'Stop',
      'Acct-Session-Time': '42',
      // FreeRADIUS's name for Cisco's attribute 117.
      'gw-final-xlated-cgn': 'rewritten-e164-num=801',
      'Cisco-AVPair': ['h323pddtime=0', 'h323ringtime=3', 'h323routeattempts=1', 'h323_rtp_proxy=0', ...variables],
    },
    { ...always, 'Acct-Status-Type': 'Accounting-Off' },
  ]);
});

test('600 registrations are with the server at once', async () => {
  const server = await startFreeRadius(ANYONE);
  const lab = new ServerLab();
  const gk = await lab.start(`${aliasAuth('RRQ', server)}RequestRetransmissions=100`);
  const status = await gk.status();
  const crowd = await Promise.all(Array.from({ length: 600 }, (_, index) => gk.stranger(`user${index}`)));
  await server.freeze();
  for (const endpoint of crowd) endpoint.send('registrationRequest', endpoint.rrq());
  await lab
    .eventually(() => status.list('GetAuthInfo RadAliasAuth'))
    .toEqual(expect.arrayContaining(['Sockets: 3', 'Requests: 0 answered, 0 failed, 600 waiting']));
  server.thaw();
  // What overflowed the server's socket is sent again.
  await lab.eventually(() => gk.zone.registrations.size, 200).toBe(600);
});

test('a killed server is passed over, nobody gets in without one, and a restart needs no reload', async () => {
  const servers = [await startFreeRadius(ANYONE), await startFreeRadius(ANYONE)];
  const lab = new ServerLab();
  const gk = await lab.start(aliasAuth('RRQ', ...servers));
  const users = () => servers.map((server) => server.requests().map((request) => request['User-Name']));
  await gk.endpoint('before');
  await servers[0].freeze();
  const during = gk.endpoint('during');
  await servers[0].kill();
  await lab.pass(2000);
  await during;
  await servers[1].kill();
  expect((await lab.outwait((await gk.stranger('never')).register())).kind).toBe('registrationReject');
  await servers[0].start();
  await gk.endpoint('after');
  expect([users(), gk.zone.registrations.size]).toEqual([[['before', 'after'], ['during']], 3]);
  expect(gk.log.lines).toContainEqual(expect.stringMatching(/auth unavailable.*"never".*no RADIUS server answered/));
});

test('a stop record outlasts a restart of the server, and is billed once', async () => {
  const server = await startFreeRadius();
  const lab = new ServerLab();
  const gk = await lab.start(`${ROUTED}${accounting('start,stop', server)}`);
  const { out } = await connect(lab, await gk.endpoint('jan'), await gk.endpoint('peter'), 'peter');
  await server.kill();
  await out.release();
  await server.start();
  await lab.pass(2000);
  await gk.stop();
  expect(statuses(server)).toEqual(['Start', 'Stop']);
});

test.each([
  ['a wrong secret', 'SharedSecret=other', 'no reply'],
  ['unsigned replies', 'RequireMessageAuthenticator=1', 'it has no Message-Authenticator'],
])('with %s, nobody gets in', async (_, line, why) => {
  const server = await startFreeRadius(`DEFAULT Auth-Type := Accept`);
  const lab = new ServerLab();
  const gk = await lab.start(`[RadAliasAuth]\n${line}\nRequestRetransmissions=10\n${aliasAuth('RRQ', server)}`);
  expect((await lab.outwait((await gk.stranger('jan')).register())).kind).toBe('registrationReject');
  expect(gk.log.lines).toContainEqual(expect.stringMatching(`auth unavailable.*${why}`));
});

test('the example admits, limits and bills', async () => {
  const server = await startFreeRadius(readFileSync('etc/examples/radius-users', 'utf8'));
  const lab = new ServerLab();
  const gk = await lab.start(
    readFileSync('etc/examples/radius.ini', 'utf8').replaceAll('127.0.0.1:1812:1813', server.entry),
  );
  const [alice, bob] = [await gk.stranger(['alice', '911']), await gk.stranger('bob')];
  const login = (endpoint) =>
    endpoint === alice ? catAt(lab, 'alice', 'alice-password') : catAt(lab, 'bob', 'bob-password');
  const credit = { callCreditCapability: { canDisplayAmountString: true, canEnforceDurationLimit: true } };
  expect(texts((await alice.register({ ...login(alice), ...credit })).value.terminalAlias)).toEqual(['alice', '800']);
  expect(verdict(await bob.register(login(bob)))).toBe('RCF');
  expect(await alice.route('0900123', login(alice))).toBe('ARJ securityDenial');

  const { out, admission } = await connect(lab, alice, bob, '801', login);
  expect(admission.value.serviceControl[0].contents.value).toMatchObject({
    amountString: '12.50EUR',
    billingMode: { kind: 'debit' },
    callDurationLimit: 120,
  });
  await lab.pass(119_000);
  expect(out.last.name).toBe('Connect');
  await lab.pass(1000);
  expect(out.last.name).toBe('ReleaseComplete');

  const stranger = await (await gk.stranger('pbx')).dial('801');
  await lab.eventually(() => stranger.last?.name).toBe('ReleaseComplete');
  await (await gk.stranger('pbx', { ip: '127.0.0.2' })).dial('12345');
  await lab.eventually(() => bob.legs.map((leg) => leg.setup?.called.digits)).toEqual(['801', '801']);
  await lab
    .eventually(() => server.records())
    .toContainEqual(
      expect.objectContaining({ 'User-Name': 'alice', 'Acct-Status-Type': 'Stop', 'Acct-Session-Time': '120' }),
    );
});

test('a stop record outlasts an outage and a crash, with its true delay; so does a routed call, marked as cut off', async () => {
  const [server, lab] = [await startFreeRadius(), new ServerLab()];
  const site = await new Site(`${ROUTED}${accounting('stop', server)}`, '', lab).start();
  const [jan, peter] = [await site.endpoint('jan'), await site.endpoint('peter')];
  const [[out]] = [await jan.establish(peter, 'peter'), await peter.establish(jan, 'jan')];
  await server.kill();
  await lab.pass(10_000);
  await out.release();
  const endedAt = lab.clock.now();
  await lab.eventually(() => site.gk.daemon.parts.accounting.backlog.figures.waiting, 1000).toBe(1);
  await site.kill();
  await server.start();
  await lab.pass(endedAt + 600_000 - lab.clock.now());
  await site.start();
  await lab.eventually(() => server.records().length).toBe(2);
  const [ended, cut] = server.records().sort((a, b) => a['User-Name'].localeCompare(b['User-Name']));
  expect([ended['Acct-Delay-Time'], ended['Acct-Session-Time'], ended['Acct-Terminate-Cause']]).toEqual([
    '600',
    '10',
    undefined,
  ]);
  expect([cut['Acct-Terminate-Cause'], Number(cut['Acct-Delay-Time']) + Number(cut['Acct-Session-Time'])]).toEqual([
    'NAS-Reboot',
    expect.toBeOneOf([609, 610]),
  ]);
});
