import { describe, expect, test } from 'vitest';
import { decode } from '../../src/per/index.js';
import { ARQnonStandardInfo } from '../../src/protocol/generated/cisco.js';
import { diagnose, Lab, ROUTED } from '../support/lab.js';
import { addressText, newCall, texts, transport, verdict } from '../support/messages.js';
import { signedRas } from '../support/tokens.js';

const child = (lines = '') =>
  `${ROUTED}[Endpoint]\nGatekeeper=10.0.0.1\nH323ID=ProxyGK\nPrefix=188886\n${lines}\n[Endpoint::RewriteE164]\n188886=6\n`;

/** The manual's hierarchy: EP1 (601) under the child, and EP3 (18888200) under the parent. */
async function hierarchy(parentConfig = '', childLines = '') {
  const lab = new Lab();
  const parent = await lab.start(ROUTED + parentConfig, { name: 'MasterGK' });
  const gk = await lab.start(child(childLines), { name: 'Child' });
  return { lab, parent, gk, ep1: await gk.endpoint('601'), ep3: await parent.endpoint('18888200') };
}

const registeredAt = (gatekeeper) => gatekeeper.zone.registrations.all().some(({ name }) => name === 'ProxyGK');

describe('with a real parent', () => {
  test('we register as configured, and GK shows it', async () => {
    const { parent, gk } = await hierarchy('', 'E164=18888600000,18888700000\nEndpointIdentifier=ChildGK');
    const [line, , prefixes] = await (await parent.status()).list('fv ProxyGK');
    expect([line, prefixes]).toEqual([
      'RCF|10.0.0.2:1721|ProxyGK:h323_ID=18888600000:dialedDigits=18888700000:dialedDigits|gateway,gatekeeper|ChildGK',
      'Prefixes: 188886',
    ]);
    expect(await (await gk.status()).list('GK')).toEqual(['10.0.0.1:1719\tChildGK', ';']);
  });

  test("a call goes up with the caller's outside number", async () => {
    const { parent, gk, ep1, ep3 } = await hierarchy('RemoveCallOnDRQ=0');
    const status = await parent.status();
    const [out] = await ep1.establish(ep3, '18888200');
    expect([ep3.leg.setup.calling.digits, texts(ep3.leg.setup.body.sourceAddress)]).toEqual(['18888601', ['18888601']]);
    await out.release();
    expect(
      status
        .take()
        .filter((line) => line.includes('|10.0.0.2'))
        .map((line) => line.slice(0, 3)),
    ).toEqual(['ACF', 'CDR', 'DCF']);
    expect([parent.zone.calls.size, gk.zone.calls.size]).toEqual([0, 0]);
  });

  test('a call comes down to the inside number, and one for nobody is not sent back up', async () => {
    const { parent, gk, ep1, ep3 } = await hierarchy();
    await ep3.establish(ep1, '18888601');
    expect([ep1.leg.setup.called.digits, gk.zone.calls.counters.fromParent]).toEqual(['601', 1]);
    expect([(await ep3.dial('18888699')).ending, parent.zone.calls.counters.total]).toEqual([
      'ReleaseComplete 20 calledPartyNotRegistered',
      2,
    ]);
  });

  test('an admission that is never used is given back', async () => {
    const { parent, ep1 } = await hierarchy();
    const call = newCall();
    await ep1.admit('18888200', call);
    expect(parent.zone.calls.size).toBe(1);
    await ep1.disengage(call);
    expect(parent.zone.calls.size).toBe(0);
  });

  test('we keep the registration and the call alive, and end the call when the parent does', async () => {
    const { lab, parent, ep1, ep3 } = await hierarchy(
      '[Gatekeeper::Main]\nTimeToLive=60\n[CallTable]\nIRRFrequency=20\nIRRCheck=1',
    );
    const [out] = await ep1.establish(ep3, '18888200');
    for (let step = 0; step < 10; step++) {
      await lab.advance(20_000);
      await ep3.irr([out.call]);
    }
    expect([registeredAt(parent), out.closed]).toEqual([true, false]);
    await (await parent.status()).ask('DisconnectAlias ProxyGK');
    expect(out.ending).toBe('ReleaseComplete 16');
  });

  test('a call does not fail because the parent has forgotten us', async () => {
    const { lab, parent, ep1 } = await hierarchy();
    await lab.advance(1000);
    lab.network.loses = () => true;
    await (await parent.status()).ask('UnregisterAlias ProxyGK');
    lab.network.loses = () => false;
    expect(verdict(await ep1.admit('18888200'))).toBe('ACF');
  });

  test("a neighbor's LRQ is put to the parent", async () => {
    const { gk } = await hierarchy('', '[RasSrv::Neighbors]\nA=10.2.0.1;');
    const neighbor = await gk.stranger([], { ip: '10.2.0.1' });
    expect([verdict(await neighbor.locate('18888200')), verdict(await neighbor.locate('5'))]).toEqual([
      'LCF',
      'LRJ requestDenied',
    ]);
  });

  test('we register again after a URQ, and at a reload only if we must', async () => {
    const { lab, parent, gk } = await hierarchy();
    const status = await parent.status();
    const eventsAfter = async (action) => {
      await action();
      await lab.advance(1000);
      return status.take().map((line) => line.slice(0, 3));
    };
    expect(await eventsAfter(() => status.ask('UnregisterAlias ProxyGK'))).toEqual(['GCF', 'RCF']);
    expect(await eventsAfter(() => gk.reload())).toEqual([]);
    expect(await eventsAfter(() => gk.reload(child('Discovery=0')))).toEqual(['UCF', 'RCF']);
    expect(await eventsAfter(() => gk.reload(child('Discovery=0\nUnregisterOnReload=1')))).toEqual(['UCF', 'RCF']);
    expect(await eventsAfter(() => gk.stop())).toEqual(['UCF']);
  });

  test('GatekeeperIdentifier keeps us from the wrong one', async () => {
    for (const discovery of [0, 1]) {
      const { parent } = await hierarchy('', `GatekeeperIdentifier=Other\nDiscovery=${discovery}`);
      expect(registeredAt(parent)).toBe(false);
    }
    expect(registeredAt((await hierarchy('', 'GatekeeperIdentifier=MasterGK')).parent)).toBe(true);
  });
});

describe("the parent's alternates", () => {
  const ALTERNATE = '[Gatekeeper::Main]\nAlternateGKs=10.0.0.3:1719:true:2:Spare\n';

  test.each([
    ['', true],
    ['UseAlternateGK=0', false],
  ])('take over when it falls silent, with %j', async (line, moved) => {
    const { lab } = await hierarchy(ALTERNATE, line);
    const spare = await lab.start('', { name: 'Spare' });
    lab.network.loses = (_bytes, _from, to) => to.ip === '10.0.0.1';
    await lab.advance(70_000);
    expect(registeredAt(spare)).toBe(moved);
  });

  test.each([
    ['temporary', true],
    ['permanent', false],
  ])('after a %s redirection', async (mode, returns) => {
    const lab = new Lab();
    const parent = await lab.start(`${ALTERNATE}RedirectGK=${mode}`);
    const spare = await lab.start('', { subnets: ['10.0.0.3/8'] });
    await lab.start(child(), { subnets: ['10.0.0.9/8'] });
    expect(registeredAt(spare)).toBe(true);
    await parent.reload('');
    await (await spare.status()).ask('UnregisterAlias ProxyGK');
    await lab.advance(1000);
    expect([registeredAt(parent), registeredAt(spare)]).toEqual([returns, !returns]);
  });
});

describe('with a scripted parent', () => {
  async function scripted(lines) {
    const lab = new Lab();
    const parent = await lab.peer(undefined, [], { ip: '10.0.0.1' });
    const gk = await lab.start(child(`Discovery=0\n${lines}`), { subnets: ['10.0.0.2/8'] });
    const confirm = ({ kind }) =>
      kind === 'registrationRequest'
        ? ['registrationConfirm', { callSignalAddress: [], endpointIdentifier: 'c1' }]
        : undefined;
    return { lab, gk, parent, confirm };
  }

  test.each([
    ['', undefined, true],
    ['RequireSignedReplies=1', undefined, false],
    ['RequireSignedReplies=1', 'wrong', false],
    ['RequireSignedReplies=1', 'secret', true],
  ])('with %j an RCF signed by %s counts: %s', async (line, password, counts) => {
    const { gk, parent } = await scripted(`Password=secret\n${line}`);
    const [{ requestSeqNum }] = parent.got('registrationRequest');
    const fields = { requestSeqNum, callSignalAddress: [], endpointIdentifier: 'c1' };
    if (!password) parent.send('registrationConfirm', fields, gk.ras);
    await parent.sendBytes(signedRas('registrationConfirm', fields, password ?? 'wrong', {}), gk.ras);
    expect(gk.daemon.parts.parent.session !== undefined).toBe(counts);
  });

  test('RequireSignedReplies holds for an ACF too, and not for an ARJ', async () => {
    const { gk, parent } = await scripted('Password=secret\nRequireSignedReplies=1');
    const [{ requestSeqNum }] = parent.got('registrationRequest');
    const fields = { requestSeqNum, callSignalAddress: [], endpointIdentifier: 'c1' };
    await parent.sendBytes(signedRas('registrationConfirm', fields, 'secret', {}), gk.ras);
    const ep1 = await gk.endpoint('601');
    const acf = { bandWidth: 1280, callModel: { kind: 'direct' }, destCallSignalAddress: transport('192.0.2.1') };
    parent.respond = ({ kind }) => kind === 'admissionRequest' && ['admissionConfirm', acf];
    expect(await ep1.route('5')).toMatch(/^ARJ/);
    parent.respond = () => ['admissionReject', { rejectReason: { kind: 'incompleteAddress' } }];
    expect(await ep1.route('5')).toBe('ARJ incompleteAddress');
  });

  test.each(['', 'Password=secret\nAuthenticators=MD5'])('RequireSignedReplies with %j is an error', async (lines) => {
    expect(await diagnose(child(`RequireSignedReplies=1\n${lines}`))).toEqual([
      expect.stringContaining('error: RequireSignedReplies needs'),
    ]);
  });

  test('the wait between RRQs doubles, up to 128 times', async () => {
    const { lab, gk, parent } = await scripted('RRQRetryInterval=2');
    const times = [];
    parent.respond = () => void times.push(lab.clock.now() / 1000);
    await lab.advance(1_030_000);
    expect(times).toEqual([2, 6, 14, 30, 62, 126, 254, 510, 766, 1022]);
    expect((await (await gk.status()).list('GK'))[0]).toBe('not registered\tReason: no reply');
  });

  test.each([
    ['', '192.0.2.1:1720', false],
    ['ForwardDestIp=0\nVendor=Cisco', undefined, true],
  ])('the ARQ with %j, which times out after ARQTimeout', async (lines, address, isCisco) => {
    const { lab, gk, parent, confirm } = await scripted(`ARQTimeout=4\n${lines}\n[RoutingPolicy]\ndefault=parent`);
    parent.respond = confirm;
    await lab.advance(3000);
    const jan = await gk.endpoint('601');
    expect([await jan.route('555', { destCallSignalAddress: transport('192.0.2.1') }), lab.clock.now()]).toEqual([
      'ARJ calledPartyNotRegistered',
      7000,
    ]);
    const [{ destCallSignalAddress, nonStandardData, srcInfo, endpointIdentifier }] = parent.got('admissionRequest');
    expect([addressText(destCallSignalAddress), texts(srcInfo), endpointIdentifier]).toEqual([
      address,
      ['18888601'],
      'c1',
    ]);
    expect(nonStandardData && decode(ARQnonStandardInfo, nonStandardData.data).sourceAlias).toEqual(
      isCisco ? [] : undefined,
    );
  });

  test("Type=Terminal registers no prefix, and a stranger's URQ does not unregister us", async () => {
    const { lab, gk, parent, confirm } = await scripted('Type=Terminal\nTimeToLive=900');
    parent.respond = confirm;
    await lab.advance(3000);
    expect(parent.got('registrationRequest')[0]).toMatchObject({
      timeToLive: 900,
      terminalType: { terminal: {}, gateway: undefined },
    });
    expect(verdict(await (await gk.stranger()).unregister({ endpointIdentifier: 'c1' }))).toBe(
      'URJ notCurrentlyRegistered',
    );
    expect(gk.daemon.parts.parent.session.endpointId).toBe('c1');
  });
});
