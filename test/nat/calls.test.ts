import { describe, expect, test } from 'vitest';
import { formatAddress } from '../../src/protocol/address.js';
import { feature, listedFeature } from '../../src/protocol/h460.js';
import { encodeSignal, facility } from '../../src/protocol/signal-message.js';
import { socketNotice } from '../../src/signaling/nat-socket.js';
import { verdict } from '../support/messages.js';
import { natZone, PUBLIC_GATEKEEPER } from '../support/nat-lab.js';
import { expectRtpBothWays, offering, talk, talkEveryWay } from '../support/nat-phone.js';

const SUPPORT = 'SupportNATedEndpoints=1\n';
const H46018 = 'EnableH46018=1\n';
const BOTH = `${SUPPORT}${H46018}[Proxy]\nRTPMultiplexing=1\n`;
const EMPTY_FRAME = Buffer.from([3, 0, 0, 4]);

test.each(['h46018', 'multiplexed', 'socket'])('calls by %s leave no socket and no timer behind', async (method) => {
  const { lab, gk, open, site } = await natZone(BOTH);
  const held = async () => {
    await lab.advance(120_000);
    const { streams, listeners } = lab.network;
    const relayPorts = [...(gk.threads[0]?.opened ?? [])].filter(({ local }) => ![3000, 3001].includes(local.port));
    return [streams.size, listeners.size, relayPorts.length, gk.zone.calls.size, lab.clock.timers.size];
  };
  const before = await held();
  const jan = await site.phone('jan', gk, { method });
  await talkEveryWay(jan, open);
  await talk(open, jan, 'separate');
  jan.calls.at(-1).close();
  await jan.ras.unregister();
  expect(await held()).toEqual(before);
});

test('SupportCallingNATedEndpoints=0 refuses calls to it, but not its own, nor those to an H.460.18 client', async () => {
  const { gk, open, site } = await natZone(`SupportCallingNATedEndpoints=0\n${BOTH}`);
  const jan = await site.phone('jan', gk);
  expect(await open.ras.route('jan')).toMatch(/^ARJ/);
  await talk(jan, open);
  await talk(open, await site.phone('client', gk, { method: 'h46018' }));
});

describe('the way of the media', () => {
  const targets = async (caller, callee) => {
    const out = await caller.dial(callee.name);
    await caller.world.advance(0);
    return [out, callee.calls.at(-1)].map(({ mediaTarget }) => mediaTarget.ip);
  };

  test("with ProxyForNAT=0 is to the NAT's address", async () => {
    const { gk, open, site } = await natZone(`${SUPPORT}[Proxy]\nProxyForNAT=0`);
    const jan = await site.phone('jan', gk, { method: 'socket' });
    expect(await targets(jan, open)).toEqual([open.ip, site.publicIp]);
    expect(await targets(open, jan)).toEqual([site.publicIp, open.ip]);
  });

  test.each([
    ['', [PUBLIC_GATEKEEPER, PUBLIC_GATEKEEPER]],
    ['ProxyForSameNAT=0', ['192.168.1.11', '192.168.1.10']],
  ])('behind one NAT, with %j', async (line, expected) => {
    const { gk, site } = await natZone(`${SUPPORT}[Proxy]\n${line}`);
    const [jan, peter] = [await site.phone('jan', gk), await site.phone('peter', gk, { method: 'socket' })];
    expect(await targets(jan, peter)).toEqual(expected);
    await expectRtpBothWays(jan, peter);
  });

  test.each([
    ['', undefined, false],
    ['TreatUnregisteredNAT=1', undefined, true],
    ['', 'its own', true],
  ])('of an unregistered caller, with %j and the source address %s', async (line, source, isProxied) => {
    const { lab, gk, site } = await natZone(`AcceptUnregisteredCalls=1\n${SUPPORT}${line}`);
    const stranger = await site.stranger('stranger', gk);
    const leg = await stranger.dial('open', source ? {} : { sourceCallSignalAddress: undefined });
    await lab.settle();
    expect(leg.names).toContain('Connect');
    expect(gk.zone.calls.all().map(({ media }) => media.proxied)).toEqual([isProxied]);
  });
});

describe('H.460.18', () => {
  test('is agreed for each leg: the other hears nothing of it', async () => {
    const { lab, gk, open, site } = await natZone(BOTH);
    const jan = await site.phone('jan', gk, { method: 'multiplexed' });
    const [out, back] = await talk(jan, open, 'separate');
    await lab.advance(19_000);
    expect(listedFeature(out.received[0].body.featureSet, 19)).toBeDefined();
    expect([listedFeature(back.setup, 19), back.keepAliveTarget, back.multiplexId]).toEqual(Array(3).fill(undefined));
    expect(back.received.map(({ name }) => name)).toEqual(['Setup']);
    expect(back.controlMessages).toEqual(['openLogicalChannel', 'openLogicalChannelAck']);
  });

  test.each([
    ['', ['Facility'], ['userInput'], 0],
    ['H460KeepAliveMethodH225=TPKT', [], ['userInput'], 1],
    ['H460KeepAliveMethodH225=Notify\nH460KeepAliveMethodH245=TPKT', ['Notify'], [], 1],
    ['H460KeepAliveMethodH225=Status\nH460KeepAliveMethodH245=None', ['Status'], [], 0],
    ['H460KeepAliveMethodH225=StatusInquiry', ['StatusEnquiry'], ['userInput'], 0],
    ['H460KeepAliveMethodH225=Information', ['Information'], ['userInput'], 0],
    ['H460KeepAliveMethodH225=None', [], ['userInput'], 0],
  ])('keeps the connections open, with %j', async (lines, signalling, control, emptyFrames) => {
    const { lab, gk, open, site } = await natZone(`${H46018}H46018KeepAliveInterval=7\n${lines}`);
    const jan = await site.phone('jan', gk, { method: 'h46018' });
    const [out] = await talk(jan, open, 'separate');
    await lab.advance(7000);
    expect([
      out.received.slice(1).map(({ name }) => name),
      out.controlMessages.slice(2),
      jan.bytesReceived.filter((bytes) => bytes.equals(EMPTY_FRAME)).length,
    ]).toEqual([signalling, control, emptyFrames]);
  });

  test('gives a call to nobody but the client, and releases it if that does not connect', async () => {
    const { lab, gk, open, site } = await natZone(`${H46018}SetupTimeout=8000`);
    const jan = await site.stranger('jan', gk);
    await jan.register(offering(feature(18)));
    const out = await open.dial('jan');
    const other = await (await gk.stranger()).connect();
    const callId = out.fields.callIdentifier.guid.toString('hex');
    await other.sendBytes(encodeSignal(facility({ callReference: 0, fromCallee: false, callId }, 'undefinedReason')));
    await lab.advance(8000);
    expect([other.names, other.closed, out.received.map(({ name }) => name)]).toEqual([[], true, ['ReleaseComplete']]);
    expect(jan.got('serviceControlIndication')).toHaveLength(5);
  });
});

describe('the keep-alive connection', () => {
  test("is taken only from the endpoint's NAT", async () => {
    const { gk, open, site } = await natZone(SUPPORT);
    const jan = await site.phone('jan', gk, { method: 'socket' });
    const other = await (await gk.stranger()).connect();
    await other.sendBytes(encodeSignal(socketNotice({ endpointId: jan.ras.id, staysOpen: true })));
    await talk(open, jan);
    expect(other.names).toEqual([]);
  });

  test('carries two calls at once, each on its own', async () => {
    const { lab, gk, open, site } = await natZone(SUPPORT);
    const jan = await site.phone('jan', gk, { method: 'socket' });
    await talk(open, jan);
    await talk(await lab.phone('other', gk), jan);
    await expectRtpBothWays(open, jan);
  });

  test("is not needed where the NAT forwards the endpoint's port", async () => {
    const { gk, open, site } = await natZone(SUPPORT);
    const jan = await site.stranger('jan', gk);
    expect(verdict(await jan.register())).toBe('RCF');
    const forwarded = await gk.stranger([], { ip: site.publicIp });
    await open.dial('jan');
    expect(formatAddress(forwarded.leg.stream.local)).toBe(`${site.publicIp}:1720`);
    expect(forwarded.leg.names).toEqual(['Setup']);
  });
});
