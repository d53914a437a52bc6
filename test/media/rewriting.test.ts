import { describe, expect, test } from 'vitest';
import { cisco, SECRET, scriptedRadius } from '../backends/radius-server.js';
import { Lab, ROUTED } from '../support/lab.js';
import * as m from '../support/media.js';
import { addressText, transport } from '../support/messages.js';

const receives = ({ kind, value }) => ({
  kind: kind === 'audioData' ? 'receiveAudioCapability' : 'receiveVideoCapability',
  value,
});
const capabilities = (...list) =>
  m.h245('request', 'terminalCapabilitySet', {
    sequenceNumber: 1,
    protocolIdentifier: '0.0.8.245.0.13',
    capabilityTable: list.map((capability, index) => ({ capabilityTableEntryNumber: index + 1, capability })),
    capabilityDescriptors: [
      { capabilityDescriptorNumber: 0, simultaneousCapabilities: list.map((_, index) => [index + 1]) },
    ],
  });
const SECURED = {
  encryptionAuthenticationAndIntegrity: {
    encryptionCapability: [{ kind: 'algorithm', value: '2.16.840.1.101.3.4.1.2' }],
  },
};
const encrypted = (mediaType) => ({ kind: 'h235Media', value: { ...SECURED, mediaType } });
const KEY = { synchFlag: 107, h235Key: Buffer.from('an encrypted session key') };
const faxMode = (profile) => {
  const type = { kind: 'dataMode', value: { application: m.fax('udp', profile).value.application, bitRate: 144 } };
  return m.h245('request', 'requestMode', { sequenceNumber: 1, requestedModes: [[{ type }]] });
};
const FAX_PROFILE = { version: 0, t38FaxRateManagement: { kind: 'transferredTCF' } };
const FAX_WITH_OPTIONS = faxMode({ ...FAX_PROFILE, t38FaxUdpOptions: { t38FaxUdpEC: { kind: 't38UDPRedundancy' } } });

describe('what we have no reason to change', () => {
  test('passes a proxy byte for byte', async () => {
    const { caller, callee } = await m.mediaCall(`${m.PROXIED}[CallTable]\nDisabledCodecs=g728`);
    const messages = [
      capabilities(receives(m.G711), receives(m.SLIDES)),
      m.h245('request', 'genericRequest', {
        messageIdentifier: { kind: 'standard', value: '0.0.8.239.2' },
        subMessageIdentifier: 3,
      }),
      m.h245('command', 'miscellaneousCommand', {
        logicalChannelNumber: 1,
        type: { kind: 'encryptionUpdate', value: KEY },
      }),
      m.h245('command', 'miscellaneousCommand', { logicalChannelNumber: 2, type: { kind: 'videoFastUpdatePicture' } }),
      FAX_WITH_OPTIONS,
      // Encoding these again would lose the octets at their ends.
      ...[m.closeChannel(1), capabilities(receives(m.G729))].map((bytes) => Buffer.concat([bytes, Buffer.alloc(2)])),
      m.olc(1, m.G711, caller.at).subarray(0, 9),
      Buffer.from('ffffff', 'hex'),
    ];
    await m.tunnel(caller.leg, messages);
    expect(m.tunnelled(callee.leg)).toEqual(messages);
  });

  test("includes an encrypted channel's key and parameters", async () => {
    const { caller, callee } = await m.mediaCall();
    const more = {
      encryptionSync: KEY,
      genericInformation: [{ messageIdentifier: { kind: 'standard', value: '0.0.8.239.1.2' } }],
    };
    await m.tunnel(caller.leg, [m.olc(1, encrypted(m.G711), { rtcp: caller.at.rtcp }, more)]);
    await m.tunnel(callee.leg, [m.ack(1, callee.at, more)]);
    expect([m.tunnelled(callee.leg), m.tunnelled(caller.leg)]).toEqual([
      [m.olc(1, encrypted(m.G711), { rtcp: '10.0.0.1:1025' }, more)],
      [m.ack(1, { rtp: '10.0.0.1:1024', rtcp: '10.0.0.1:1025' }, more)],
    ]);
  });

  test('includes every address, without a proxy', async () => {
    const call = await m.mediaCall(ROUTED);
    await m.openBothWays(call);
    expect([call.caller.to, call.callee.to, call.gk.threads]).toEqual([call.callee.at, call.caller.at, []]);
  });
});

describe('DisabledCodecs', () => {
  const disabling = (names) => `${ROUTED}[CallTable]\nDisabledCodecs=${names}\n`;
  const TABLE = [
    ...[m.G711, m.G729, m.H264, m.SLIDES].map(receives),
    { kind: 'h235SecurityCapability', value: { ...SECURED, mediaCapability: 1 } },
  ];

  async function entriesLeft(text, options?) {
    const { caller, callee } = await m.mediaCall(text, options);
    await m.tunnel(caller.leg, [capabilities(...TABLE)]);
    const { capabilityTable, capabilityDescriptors } = m.lastH245(callee.leg).value;
    const numbers = capabilityTable.map((entry) => entry.capabilityTableEntryNumber);
    expect(capabilityDescriptors[0].simultaneousCapabilities).toEqual(numbers.map((number) => [number]));
    return numbers;
  }

  test.each([
    ['g729;', [1, 3, 4, 5]],
    ['G711ALAW64K', [2, 3, 4]],
    ['extendedVideoCapability', [1, 2, 3, 5]],
    ['0.0.8.241.0.0.1', [1, 2, 5]],
    ['receiveVideoCapability;g729', [1, 5]],
  ])('%s leaves the capabilities %j', async (names, left) => {
    expect(await entriesLeft(disabling(names))).toEqual(left);
  });

  test.each(['jan', 'peter'])('those of [EP::%s] are added', async (name) => {
    expect(await entriesLeft(`${disabling('g729')}[EP::${name}]\nDisabledCodecs=g711Alaw64k`)).toEqual([3, 4]);
  });

  test("RADIUS's list stands in for that of [CallTable]", async () => {
    const lab = new Lab();
    (await scriptedRadius(lab, '10.9.0.1')).grant(cisco([1, 'h323-ivr-in=codec-disable:g711Alaw64k;']));
    const auth = `[Gatekeeper::Auth]\nRadAliasAuth=required;ARQ\ndefault=allow\n[RadAliasAuth]\nServers=10.9.0.1\nSharedSecret=${SECRET}`;
    expect(await entriesLeft(`${disabling('g729')}${auth}`, { lab })).toEqual([2, 3, 4]);
  });

  test('are taken out of fast start, which goes if nothing is left', async () => {
    const at = { rtp: '10.1.0.1:5000', rtcp: '10.1.0.1:5001' };
    const setup = { fastStart: [...m.offers(at, m.G729), ...m.offers(at)] };
    const offered = async (names) => (await m.mediaCall(disabling(names), { setup })).callee.leg.setup.body.fastStart;
    expect([await offered('g729'), await offered('g729;g711Alaw64k')]).toEqual([m.offers(at), undefined]);
  });

  test.each([m.G729, encrypted(m.G729)])('a channel that is opened all the same is rejected ($kind)', async (type) => {
    const { caller, callee } = await m.mediaCall(disabling('g729'));
    await m.tunnel(caller.leg, [m.olc(9, type, caller.at)]);
    expect([m.tunnelled(callee.leg), m.lastH245(caller.leg)]).toMatchObject([
      [],
      { kind: 'openLogicalChannelReject', value: { forwardLogicalChannelNumber: 9 } },
    ]);
  });

  test('a separate H.245 connection cannot pass the filter by', async () => {
    const { caller } = await m.mediaCall(disabling('g729'), { connect: { h245Address: transport('10.1.0.2:5555') } });
    expect(addressText(caller.leg.last.body.h245Address)).toMatch(/^10\.0\.0\.1:/);
  });
});

describe.each([
  ['routed', ROUTED],
  ['proxied', m.PROXIED],
])('the codec and the media address of a %s call', (_name, mode) => {
  const BILLED = `${mode}[Gatekeeper::Acct]\nStatusAcct=required;stop\n[StatusAcct]\nStopEvent=BILL <%{codec}> <%{media-oip}>\n`;
  const at = { rtp: '10.1.9.9:5000', rtcp: '10.1.9.9:5001' };

  async function expectBill({ gk, caller }, bill) {
    const status = await gk.status();
    await caller.leg.release();
    await status.waitFor(new RegExp(`BILL ${bill}`));
  }

  test('come from the fast start answer', async () => {
    const setup = { fastStart: [...m.offers(at), ...m.offers(at, m.G729)] };
    const connect = { fastStart: m.answers({ rtp: '10.1.0.2:6000', rtcp: '10.1.0.2:6001' }, m.G729) };
    await expectBill(await m.mediaCall(BILLED, { setup, connect }), '<G729> <10.1.9.9>');
  });

  test('follow a change of codec, but not a channel for key presses', async () => {
    const call = await m.mediaCall(BILLED);
    call.caller.at = at;
    await m.openBothWays(call, { type: m.G729 });
    await m.openBothWays(call, { number: 2, type: encrypted(m.G711) });
    await m.openBothWays(call, { number: 3, type: m.audio('audioTelephonyEvent', { audioTelephoneEvent: '0-16' }) });
    await expectBill(call, '<G711> <10.1.9.9>');
  });

  test('are empty without channels', async () => {
    await expectBill(await m.mediaCall(BILLED), '<> <>');
  });
});

test('RemoveFaxUDPOptionsFromRM takes out only those', async () => {
  const { caller, callee } = await m.mediaCall(`${ROUTED}RemoveFaxUDPOptionsFromRM=1`);
  await m.tunnel(caller.leg, [FAX_WITH_OPTIONS]);
  expect(m.tunnelled(callee.leg)).toEqual([faxMode(FAX_PROFILE)]);
});

test('RemoveH245AddressOnTunneling applies only while both sides tunnel', async () => {
  const offered = async (line, callerTunnels) => {
    const { caller, callee } = await m.mediaCall(`${ROUTED}${line}`);
    await m.tunnel(caller.leg, undefined, 'Information', {}, callerTunnels);
    await m.tunnel(callee.leg, undefined, 'Progress', { h245Address: transport('10.1.0.2:5555') });
    return addressText(caller.leg.last.body.h245Address);
  };
  const ON = 'RemoveH245AddressOnTunneling=1';
  expect([await offered(ON, true), await offered(ON, false), await offered('', true)]).toEqual([
    undefined,
    '10.1.0.2:5555',
    '10.1.0.2:5555',
  ]);
});

test.each([
  ['', ['tokens', 'supportedFeatures']],
  ['DisableH235Call=1', ['supportedFeatures']],
  ['DisableH460Call=1', ['tokens']],
])('with "%s" a Setup keeps %j', async (line, kept) => {
  const setup = {
    tokens: [{ tokenOID: '0.0.8.235.0.3.24' }],
    supportedFeatures: [{ id: { kind: 'standard', value: 6 } }],
  };
  const { callee } = await m.mediaCall(`${m.PROXIED}${line}`, { setup });
  expect(Object.keys(setup).filter((field) => callee.leg.setup.body[field])).toEqual(kept);
});
