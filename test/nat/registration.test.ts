import { describe, expect, test } from 'vitest';
import { NAT_TRAVERSAL, vendorData } from '../../src/peers/vendor-data.js';
import { feature, featureIn } from '../../src/protocol/h460.js';
import { diagnose, ROUTED } from '../support/lab.js';
import { transport, verdict } from '../support/messages.js';
import { NatLab, natZone } from '../support/nat-lab.js';
import { offering, talk } from '../support/nat-phone.js';
import { cat, passwords } from '../support/tokens.js';

const SUPPORT = 'SupportNATedEndpoints=1\n';
const H46018 = 'EnableH46018=1\n';
const H46023 = 'EnableH46023=1\nH46023STUN=198.51.100.9\n';
const CLIENT = offering(feature(18));

/** What an RRQ gets, in words: the verdict, the time to live, H.460.18 and GnuGk's text. */
function outcome(reply) {
  const { timeToLive, nonStandardData } = reply.value;
  const parts = [verdict(reply), timeToLive, featureIn(reply.value, 18) && 'H.460.18', nonStandardData?.data];
  return parts.filter(Boolean).join(' ');
}

test.each([
  ['', {}, 'RRJ invalidCallSignalAddress'],
  ['', CLIENT, 'RRJ invalidCallSignalAddress'],
  [H46018, {}, 'RRJ invalidCallSignalAddress'],
  [H46018, CLIENT, 'RCF 19 H.460.18'],
  [`${H46018}H46018NoNat=0`, CLIENT, 'RCF 19 H.460.18'],
  [`${H46018}H46018KeepAliveInterval=7`, CLIENT, 'RCF 7 H.460.18'],
  [`${H46018}[Gatekeeper::Main]\nTimeToLive=300`, CLIENT, 'RCF 19 H.460.18'],
  [`${H46018}[Gatekeeper::Main]\nTimeToLive=300\nEnableTTLRestrictions=0`, CLIENT, 'RCF 300 H.460.18'],
  [`${H46018}[EP::jan]\nDisableH46018=1`, CLIENT, 'RRJ invalidCallSignalAddress'],
  [`${H46018}${SUPPORT}[EP::jan]\nDisableH46018=1`, CLIENT, 'RCF 19 NAT=203.0.113.2'],
  [SUPPORT, {}, 'RCF 19 NAT=203.0.113.2'],
  [`${SUPPORT}EnableGnuGkNATTraversal=0`, {}, 'RCF 19'],
  [`${SUPPORT}SupportCallingNATedEndpoints=0`, {}, 'RCF 19'],
  [`${SUPPORT}${H46018}NATStdMin=18`, {}, 'RRJ neededFeatureNotSupported'],
  [`${SUPPORT}${H46018}NATStdMin=18`, CLIENT, 'RCF 19 H.460.18'],
  [`${H46018}${H46023}NATStdMin=23`, CLIENT, 'RRJ neededFeatureNotSupported'],
  [`${H46018}${H46023}NATStdMin=23`, offering(feature(18), feature(23)), 'RCF 19 H.460.18'],
])('behind a NAT, with %j, RRQ number %#', async (text, fields, expected) => {
  const { gk, site } = await natZone(text);
  expect(outcome(await (await site.stranger('jan', gk)).register(fields))).toBe(expected);
});

const listing = (ip) => ({ nonStandardData: vendorData(NAT_TRAVERSAL, Buffer.from(`IP=${ip}`)) });

test.each([
  [SUPPORT, {}, 'RCF'],
  [H46018, CLIENT, 'RCF 19 H.460.18'],
  [`${H46018}H46018NoNat=0`, CLIENT, 'RCF'],
  [`${SUPPORT}ForceNATKeepAlive=1`, {}, 'RCF NAT=203.0.113.2'],
  [`${SUPPORT}[NATedEndpoints]\nJan=true`, {}, 'RCF 19 NAT=203.0.113.2'],
  [`${SUPPORT}[NATedEndpoints]\njan=0`, {}, 'RCF'],
  [SUPPORT, listing('203.0.113.2'), 'RCF NoNAT'],
  [SUPPORT, listing('192.168.1.10'), 'RCF 19 NAT=203.0.113.2'],
])('at the address that it names, with %j, RRQ number %#', async (text, fields, expected) => {
  const lab = new NatLab();
  const gk = await lab.start(ROUTED + text);
  expect(outcome(await (await gk.stranger('jan', { ip: '203.0.113.2' })).register(fields))).toBe(expected);
});

test('in direct mode, no keep-alive connection is asked for', async () => {
  const lab = new NatLab();
  const gk = await lab.start(`[RoutedMode]\n${SUPPORT}`);
  expect(outcome(await (await lab.site().stranger('jan', gk)).register())).toBe('RCF 19');
});

test.each([
  ['EnableH46018=1', 'EnableH46018 has no effect without GKRouted=1'],
  ['GKRouted=1\nEnableH46023=1', 'EnableH46023 has no effect without H46023STUN'],
  ['GKRouted=1\nTreatUnregisteredNAT=1', 'TreatUnregisteredNAT has no effect without SupportNATedEndpoints=1'],
  ['GKRouted=1\nForceNATKeepAlive=1', 'ForceNATKeepAlive has no effect without'],
  ['GKRouted=1\nNATStdMin=18', 'NATStdMin refuses every endpoint behind a NAT without EnableH46018=1'],
])('check warns of %j', async (lines, warning) => {
  expect(await diagnose(`[RoutedMode]\n${lines}`)).toEqual([expect.stringContaining(warning)]);
});

test("a client is answered at its source, though its NAT has rewritten the request's addresses", async () => {
  const denied = '[Gatekeeper::Auth]\ndefault=reject;GRQ';
  for (const [text, expected] of [
    ['', 'GCF'],
    [denied, 'GRJ securityDenial'],
  ]) {
    const lab = new NatLab();
    const [gk, site] = [await lab.start(`${ROUTED}${H46018}${text}`), lab.site()];
    const jan = await site.stranger('jan', gk);
    expect(verdict(await jan.discover({ ...CLIENT, rasAddress: transport(`${site.publicIp}:1719`) }))).toBe(expected);
  }
});

describe("two homes behind one carrier's NAT, with the same private address", () => {
  async function homes() {
    const { lab, gk, open, site } = await natZone(SUPPORT + H46018);
    const jan = await site.phone('jan', gk, { method: 'h46018' });
    const peter = await lab.site(site.publicIp).phone('peter', gk, { method: 'h46018' });
    expect(peter.ras.signal).toBe(jan.ras.signal);
    return { gk, open, jan, peter };
  }

  test('are called apart', async () => {
    const { open, jan, peter } = await homes();
    await talk(open, jan);
    await talk(open, peter);
    await talk(jan, peter);
  });

  test('leave apart, also by a URQ without an identifier', async () => {
    const { gk, peter } = await homes();
    expect(verdict(await peter.ras.unregister({ endpointIdentifier: undefined }))).toBe('UCF');
    expect(gk.zone.registrations.all().map(({ name }) => name)).toEqual(['open', 'jan']);
  });
});

describe('a mapping that moves', () => {
  test('to another port is followed at the next keep-alive', async () => {
    const { gk, open, site } = await natZone(H46018);
    const jan = await site.phone('jan', gk, { method: 'h46018' });
    site.forgetMappings();
    expect(verdict(await jan.ras.keepAlive())).toBe('RCF');
    await talk(open, jan);
  });

  test('leaves one registration after a restart of the endpoint', async () => {
    const { gk, open, site } = await natZone(H46018);
    const jan = await site.phone('jan', gk, { method: 'h46018' });
    site.forgetMappings();
    expect(verdict(await jan.ras.register(CLIENT))).toBe('RCF');
    expect(gk.zone.registrations.size).toBe(2);
    await talk(open, jan);
  });

  test('to another address registers once the old registration is over, within twice its time to live', async () => {
    const { lab, gk, open, site } = await natZone(H46018);
    const jan = await site.phone('jan', gk, { method: 'h46018' });
    site.forgetMappings();
    site.publicIp = lab.newIp();
    expect(verdict(await jan.ras.keepAlive())).toBe('RRJ fullRegistrationRequired');
    expect(verdict(await jan.ras.register(CLIENT))).toBe('RRJ duplicateAlias');
    await lab.advance(39_000);
    expect(verdict(await jan.ras.register(CLIENT))).toBe('RCF');
    await talk(open, jan);
  });
});

describe.each([
  ['H.460.18', CLIENT],
  ['SupportNATedEndpoints', {}],
])('authentication, by %s', (_, fields) => {
  async function guarded(text) {
    const lab = new NatLab();
    return { lab, gk: await lab.start(ROUTED + SUPPORT + H46018 + text), site: lab.site() };
  }

  test('asks for the password, also of one that would take a registration over', async () => {
    const rule = '[Gatekeeper::Auth]\nSimplePasswordAuth=required;RRQ\ndefault=allow\n';
    const { lab, gk, site } = await guarded(rule + passwords({ jan: 'secret' }));
    const jan = await site.stranger('jan', gk);
    expect(verdict(await jan.register(fields))).toBe('RRJ securityDenial');
    expect(verdict(await jan.register({ ...fields, ...cat('jan', 'secret') }))).toBe('RCF');
    const twin = await lab.site(site.publicIp).stranger('jan', gk);
    expect(verdict(await twin.register({ ...fields, ...cat('jan', 'guess') }))).toBe('RRJ securityDenial');
    expect(verdict(await twin.register(fields))).toBe('RRJ securityDenial');
  });

  test('judges the address that the RRQ came from, not the one that it names', async () => {
    const rule = '[Gatekeeper::Auth]\nFileIPAuth=required;RRQ\n[FileIPAuth]\n';
    const { lab, gk, site } = await guarded(`${rule}192.168.1.0/24=allow\n203.0.113.2=allow\nany=reject`);
    expect(verdict(await (await site.stranger('jan', gk)).register(fields))).toBe('RRJ securityDenial');
    expect(verdict(await (await lab.site().stranger('jan', gk)).register(fields))).toBe('RCF');
  });

  test("does not take a private address for an AliasAuth rule's", async () => {
    const rule = '[Gatekeeper::Auth]\nAliasAuth=required;RRQ\n[RasSrv::RRQAuth]\n';
    const { gk, site } = await guarded(`${rule}jan=sigip:192.168.1.10:1720\ndefault=reject`);
    expect(verdict(await (await site.stranger('jan', gk)).register(fields))).toBe('RRJ securityDenial');
  });

  test('does not let a private address displace the endpoint that really has it', async () => {
    const { gk, site } = await guarded('');
    const real = await gk.endpoint('real', { ip: '192.168.1.10' });
    expect(verdict(await (await site.stranger('jan', gk)).register(fields))).toBe('RCF');
    expect(verdict(await real.keepAlive())).toBe('RCF');
  });
});
