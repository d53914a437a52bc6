import { copyFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { encryptPassword } from '../../src/config/passwords.js';
import { featureIn, offeredTlsPort, tlsFeature } from '../../src/protocol/h460.js';
import { eventually } from '../support/daemon.js';
import { diagnose, ROUTED } from '../support/lab.js';
import { addressText } from '../support/messages.js';
import { internet } from '../support/nat-internet.js';
import { expectRtpBothWays, offering, talk } from '../support/nat-phone.js';
import { scratchFolder } from '../support/scratch.js';
import { authority } from '../support/tls-certificates.js';

const NAT = '[RoutedMode]\nEnableH46018=1\nSupportNATedEndpoints=1\n';
const neighbor = (name, lines) => `[RasSrv::Neighbors]\n${name}=GnuGk\n[Neighbor::${name}]\nSendPrefixes=*\n${lines}\n`;
const secured = (calls) => calls.map(({ isSecure }) => isSecure);

/** `text` wins over the gatekeeper's usual [TLS] section. */
async function secureZone(text = '') {
  const [net, ca] = [internet(), authority()];
  const own = ca.issue('gk');
  const gk = await net.publicMachine().gatekeeper(`${text}\n${own.ini}`);
  const phone = (name, options, machine = net.publicMachine()) => machine.phone(name, gk.ip, options);
  return { net, ca, own, gk, phone, tls: ca.issue('phone').profile };
}

/** The names in the gatekeeper's certificate, or why the client has refused it. */
function handshake(machine, gk, profile) {
  return new Promise((resolve) => {
    machine.sockets.connect({ ip: gk.ip, port: 1300 }, undefined, (stream) =>
      machine.sockets.secure(stream, 'client', profile, (result) => resolve(result.peerNames ?? result.message)),
    );
  });
}

/** The callee gets no Setup, and the caller a ReleaseComplete. */
async function expectNoCall(caller, callee) {
  const out = await caller.dial(callee.name);
  await eventually(() => out.received.map(({ name }) => name)).toEqual(['ReleaseComplete']);
  expect(callee.calls).toEqual([]);
}

test('each leg uses TLS if H.460.22 or UseTLS asks for it, also through a NAT', async () => {
  const permanent = '[RasSrv::PermanentEndpoints]\n198.51.100.2=gateway\n[EP::gateway]\nUseTLS=1\n';
  const { net, gk, phone, tls } = await secureZone(`${NAT}${permanent}[EP::listed]\nUseTLS=1`);
  const gateway = await phone('other name', { tls });
  const plain = await phone('plain');
  const willing = await phone('willing', { tls, offersTls: true, tlsPort: 1301 });
  const listed = await phone('listed', { tls });
  const client = await phone('client', { tls, offersTls: true, method: 'h46018' }, net.site());
  for (const other of [willing, listed, client]) {
    expect([other.name, ...secured(await talk(other, plain))]).toEqual([other.name, true, false]);
    expect([other.name, ...secured(await talk(plain, other, 'tunnelled'))]).toEqual([other.name, false, true]);
  }
  expect(secured(await talk(listed, client))).toEqual([true, true]);
  const [summons] = client.ras.got('serviceControlIndication');
  expect([summons.genericData.map(({ id }) => id.value), offeredTlsPort(summons)]).toEqual([[18, 22], 1300]);
  const { confirm } = willing.calls[0];
  expect([addressText(confirm.destCallSignalAddress), offeredTlsPort(confirm)]).toEqual([`${gk.ip}:1300`, 1300]);
  expect([offeredTlsPort(willing.confirm), featureIn(plain.confirm, 22)]).toEqual([1300, undefined]);
  await plain.dial('gateway');
  await eventually(() => secured(gateway.calls)).toEqual([true]);
});

test('a connection that begins no handshake counts as pending, and makes room for a caller', async () => {
  const { net, gk, phone, tls } = await secureZone('[Limits]\nMaxPendingConnections=1');
  const [caller, callee] = [await phone('caller', { tls, offersTls: true }), await phone('callee')];
  const idle = { closed: false };
  await new Promise((resolve) => {
    net
      .publicMachine()
      .sockets.connect({ ip: gk.ip, port: 1300 }, undefined, (stream) =>
        resolve(stream.attach({ data: () => undefined, closed: () => Object.assign(idle, { closed: true }) })),
      );
  });
  expect(secured(await talk(caller, callee))).toEqual([true, false]);
  await eventually(() => [idle.closed, gk.output.stderr]).toEqual([
    true,
    expect.stringContaining('MaxPendingConnections'),
  ]);
});

test('a missing, foreign or expired certificate is refused, from a caller and from a callee', async () => {
  const { net, ca, gk, phone, tls } = await secureZone();
  const expired = ca.issue('expired', { isExpired: true }).profile;
  const foreign = authority('Other CA').issue('foreign', { trusts: ca.file }).profile;
  await sleep(1100);
  const [plain, machine] = [await phone('plain'), net.publicMachine()];
  const cases = [
    ['missing', { ...tls, key: '', certificates: '' }, 'it has no certificate'],
    ['foreign', foreign, 'its certificate is not valid (UNABLE_TO_VERIFY_LEAF_SIGNATURE)'],
    ['expired', expired, 'its certificate is not valid (CERT_HAS_EXPIRED)'],
  ];
  for (const [index, [name, profile, why]] of cases.entries()) {
    const other = await phone(name, { tls: profile, offersTls: true, tlsPort: 1301 + index }, machine);
    await expectNoCall(plain, other);
    const out = await other.dial('plain');
    await eventually(() => out.isOver).toBe(true);
    await eventually(gk.log).toContain(`is refused: ${why}`);
  }
  expect(plain.calls.filter(({ setup }) => setup)).toEqual([]);
  expect(gk.log()).toContain('TLS: its certificate is not valid (CERT_HAS_EXPIRED)');
});

test('RequireRemoteCertificate=0 lets a caller in without one', async () => {
  const { phone, tls } = await secureZone('[TLS]\nRequireRemoteCertificate=0');
  const anonymous = await phone('anonymous', { tls: { ...tls, key: '', certificates: '' }, offersTls: true });
  expect(secured(await talk(anonymous, await phone('plain')))).toEqual([true, false]);
});

test('an endpoint that should use TLS is never called without', async () => {
  const { net, phone } = await secureZone(`${NAT}[EP::open]\nUseTLS=1\n[EP::holder]\nUseTLS=1`);
  const plain = await phone('plain');
  await expectNoCall(plain, await phone('open'));
  await expectNoCall(plain, await phone('holder', { method: 'socket' }, net.site()));
});

test('CheckCertificateIP wants the address in the certificate', async () => {
  const { net, ca, gk, phone } = await secureZone('[TLS]\nCheckCertificateIP=1');
  const [plain, machine] = [await phone('plain'), net.publicMachine()];
  // A name that is an address needs no DNS.
  const options = { tls: ca.issue(machine.ip, { names: `IP:${machine.ip}` }).profile, offersTls: true };
  const [owner, thief] = [await phone('owner', options, machine), await phone('thief', options)];
  await talk(owner, plain);
  await talk(plain, owner);
  await expectNoCall(plain, thief);
  const out = await thief.dial('plain');
  await eventually(() => out.isOver).toBe(true);
  await eventually(gk.log).toContain('is refused: its certificate is not for its address (CheckCertificateIP)');
});

test('CADir adds authorities, and Passphrase opens the key', async () => {
  const [net, ca, other, folder] = [internet(), authority(), authority('Other CA'), scratchFolder()];
  copyFileSync(other.file, join(folder, '1234abcd.0'));
  symlinkSync('nowhere', join(folder, 'dangling'));
  const { ini } = ca.issue('gk', { passphrase: 'open sesame' });
  const passphrase = `KeyFilled=3\nPassphrase=${encryptPassword('open sesame', 'Passphrase', 3)}`;
  const gk = await net.publicMachine().gatekeeper(`${ini}CADir=${folder}\n${passphrase}`);
  const phone = (name, issuer) =>
    net.publicMachine().phone(name, gk.ip, { tls: issuer.issue(name, { trusts: ca.file }).profile, offersTls: true });
  expect(secured(await talk(await phone('a', ca), await phone('b', other)))).toEqual([true, true]);
});

test('SIGHUP takes a new certificate while a call stays up, and keeps the old in place of a bad one', async () => {
  const { net, ca, own, gk, phone, tls } = await secureZone();
  const [a, b] = [await phone('a', { tls, offersTls: true }), await phone('b', { tls, offersTls: true })];
  const [out] = await talk(a, b, 'tunnelled');
  const visitor = net.publicMachine();
  expect(await handshake(visitor, gk, tls)).toEqual(['gk']);

  const renewed = ca.issue('renewed');
  copyFileSync(renewed.keyFile, own.keyFile);
  copyFileSync(renewed.certificateFile, own.certificateFile);
  gk.child.kill('SIGHUP');
  await eventually(() => handshake(visitor, gk, tls)).toEqual(['renewed']);

  copyFileSync(ca.issue('of another key').certificateFile, own.certificateFile);
  gk.child.kill('SIGHUP');
  await eventually(gk.log).toContain('do not work together');
  expect(await handshake(visitor, gk, tls)).toEqual(['renewed']);
  await expectRtpBothWays(a, b, out);
  out.hangUp();
  await eventually(() => b.calls[0].received.at(-1).name).toBe('ReleaseComplete');
  await talk(b, a);
});

describe('between gatekeepers, with the plain ports closed by a firewall', () => {
  const child = (lines) => `[Endpoint]\nGatekeeper=198.51.100.1\nH323ID=inner\nUseTLS=1\n${lines}\n`;
  const OTHER_PORT = '[RoutedMode]\nTLSCallSignalPort=1333\n';
  const TO_OUTER = 'Host=198.51.100.1\nUseTLS=1';

  test.each([
    ['neighbors', 'publicMachine', neighbor('Inner', 'Host=198.51.100.2\nUseTLS=1'), neighbor('GK', TO_OUTER)],
    [
      'a traversal zone',
      'site',
      neighbor('Inner', 'Host=198.51.100.2\nH46018Server=1\nUseTLS=1'),
      neighbor('GK', `${TO_OUTER}\nUseH46018=1`),
    ],
    ['a parent', 'publicMachine', '', child('')],
    ['a parent by H.460.18', 'site', '', child('EnableH46018=1')],
    ['a parent by a keep-alive connection', 'site', '', child('')],
  ])('%s', async (_, place, outerText, innerText) => {
    const [net, ca] = [internet(), authority()];
    const [outerMachine, innerMachine] = [net.publicMachine(), net[place]()];
    outerMachine.refuse(`ip saddr ${innerMachine.publicIp ?? innerMachine.ip} tcp dport 1721`);
    innerMachine.refuse(`ip saddr ${outerMachine.ip} tcp dport 1721`);
    const start = (machine, text, name) => machine.gatekeeper(NAT + OTHER_PORT + text + ca.issue(name).ini, name);
    const outer = await start(outerMachine, outerText, 'GK');
    const inner = await start(innerMachine, innerText, 'Inner');
    if (!outerText) await eventually(inner.log).toContain('registered with');
    const [a, b] = [await innerMachine.phone('inner', inner.ip), await outerMachine.phone('outer', outer.ip)];
    await talk(a, b, 'tunnelled');
    await talk(b, a, 'tunnelled');
  });
});

test('a neighbor is given our TLS port by H.460.22, and its own is taken from that', async () => {
  const { phone, tls } = await secureZone(neighbor('Other', 'Host=198.51.100.2:2719\nUseTLS=1'));
  const [other, plain] = [await phone('other', { tls, tlsPort: 1301 }), await phone('plain')];
  const offer = offering(tlsFeature({ ip: other.ip, port: 1301 }));
  await other.ras.unregister();
  expect(offeredTlsPort((await other.ras.locate('plain', offer)).value)).toBe(1300);
  other.ras.answerLocations(other.ras.signal, offer);
  await plain.dial('far');
  await eventually(() => secured(other.calls)).toEqual([true]);
  expect(other.ras.got('locationRequest').map(offeredTlsPort)).toEqual([1300]);
});

test('check says what is wrong with the files', async () => {
  const ca = authority();
  const [good, locked] = [ca.issue('good'), ca.issue('locked', { passphrase: 'open sesame' })];
  const text = join(ca.folder, 'text');
  writeFileSync(text, 'not PEM');
  const cases = [
    [`PrivateKey=${text}.gone`, /error: .*PrivateKey: cannot read .*text\.gone: no such file/i],
    [`PrivateKey=${text}`, /error: .*PrivateKey: .*text holds no PEM key/],
    [`Certificates=${text}`, /error: .*Certificates: .*text holds no PEM certificate/],
    [`Certificates=${locked.certificateFile}`, /error: .*do not work together: key values mismatch/],
    [`PrivateKey=${locked.keyFile}\nCertificates=${locked.certificateFile}`, /error: .*do not work together: bad/],
    [`CADir=${text}.gone`, /error: .*CADir: cannot read/],
    ['CipherList=NONSENSE', /error: .*do not work together: no cipher match/],
    [`CAFile=${text}`, /warning: .*no peer's certificate is valid/],
  ];
  expect(await diagnose(ROUTED + good.ini)).toEqual([]);
  for (const [lines, expected] of cases)
    expect(await diagnose(`${ROUTED}[TLS]\n${lines}\n${good.ini}`)).toContainEqual(expect.stringMatching(expected));
  expect(await diagnose(good.ini)).toEqual([expect.stringContaining('EnableTLS has no effect without GKRouted=1')]);
  expect(await diagnose('[EP::jan]\nUseTLS=1')).toEqual([expect.stringContaining('these calls are not encrypted')]);
});
