import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { SignalChannel } from '../../src/net/signal-channel.js';
import { callIndication } from '../../src/peers/traversal.js';
import { NAT_TRAVERSAL, vendorData } from '../../src/peers/vendor-data.js';
import { feature } from '../../src/protocol/h460.js';
import { readSocketNotice } from '../../src/signaling/nat-socket.js';
import { diagnose } from '../support/lab.js';
import { addressText, newCall, TERMINAL, transport, verdict } from '../support/messages.js';
import { natZone, PUBLIC_GATEKEEPER } from '../support/nat-lab.js';
import { offering, talk, talkEveryWay } from '../support/nat-phone.js';
import { ScriptedLeg } from '../support/scripted-leg.js';
import { simpleMd5 } from '../support/tokens.js';

const H46018 = 'EnableH46018=1\n';
const SUPPORT = 'SupportNATedEndpoints=1\n';
const neighbor = (name, lines) => `[RasSrv::Neighbors]\n${name}=GnuGk\n[Neighbor::${name}]\nSendPrefixes=*\n${lines}\n`;
const logged = (gk, text) => gk.log.lines.filter((line) => line.includes(text)).length;

describe('a child behind a NAT', () => {
  async function family(parentText, childLines) {
    const { lab, gk, open, site } = await natZone(parentText);
    const child = await site.gatekeeper(
      `[Endpoint]\nGatekeeper=${PUBLIC_GATEKEEPER}\nH323ID=inner\n${childLines}`,
      'Child',
    );
    const connections = () => [...lab.network.streams].filter(({ remote }) => remote.ip === site.publicIp);
    return { lab, gk, open, site, child, connections, inner: await site.phone('inner', child) };
  }

  test.each([
    [H46018, H46018, 0],
    [SUPPORT, '', 1],
    [SUPPORT, H46018, 1],
  ])('calls and is called, where the parent has %j and it has %j', async (parentText, lines, idleConnections) => {
    const { lab, open, child, inner, connections } = await family(parentText, lines);
    await lab.advance(120_000);
    await talkEveryWay(inner, open);
    await lab.advance(1000);
    expect(connections()).toHaveLength(idleConnections);
    await child.stop();
    expect(connections()).toEqual([]);
  });

  test('names itself twice on a new connection, as GnuGk needs', async () => {
    const { lab, site } = await natZone();
    const parent = await lab.peer(undefined, [], {});
    const confirm = { callSignalAddress: [transport(parent.signal)], endpointIdentifier: 'child' };
    const nonStandardData = vendorData(NAT_TRAVERSAL, Buffer.from(`NAT=${site.publicIp}`));
    parent.respond = () => ['registrationConfirm', { ...confirm, nonStandardData }];
    const sending = vi.spyOn(SignalChannel.prototype, 'send').mockReturnValue();
    onTestFinished(() => sending.mockRestore());
    await site.gatekeeper(`[Endpoint]\nGatekeeper=${parent.ip}\nDiscovery=0`, 'Child');
    const notices = sending.mock.calls.map(([message]) => readSocketNotice(message));
    expect(notices).toEqual(Array(2).fill({ endpointId: 'child', staysOpen: true }));
  });

  test('is called on its connection without its address, which a GnuGk would dial', async () => {
    const { gk, open, site } = await natZone(SUPPORT);
    const child = await site.phone('child', gk, { method: 'socket', type: { ...TERMINAL, gatekeeper: {} } });
    const terminal = await site.phone('terminal', gk, { method: 'socket' });
    const named = async (callee) => addressText((await talk(open, callee))[1].setup.destCallSignalAddress);
    expect([await named(child), await named(terminal)]).toEqual([undefined, terminal.ras.signal]);
  });

  test('opens no connection with EnableGnuGkNATTraversal=0', async () => {
    const { gk, connections } = await family(SUPPORT, 'EnableGnuGkNATTraversal=0');
    expect([gk.zone.registrations.size, connections()]).toEqual([2, []]);
  });

  test('refreshes its connection each NATKeepaliveInterval, and reopens it after NATRetryInterval', async () => {
    const { lab, open, inner, connections } = await family(SUPPORT, 'NATKeepaliveInterval=5\nNATRetryInterval=9');
    const [connection] = connections();
    const write = vi.spyOn(connection.peer, 'write');
    await lab.advance(15_000);
    expect(write).toHaveBeenCalledTimes(3);
    connection.close();
    await lab.advance(8999);
    expect(connections()).toHaveLength(0);
    await lab.advance(1);
    await talk(open, inner);
  });
});

describe('a traversal zone', () => {
  const BY_PASSWORD = 'H46018Server=1\nAuthUser=Inner\nPassword=secret';
  const KEEP_ALIVE = { serviceControl: [], ...offering(feature(18)) };

  async function traversalZone(serverLines, clientLines, main = '') {
    const { lab, gk, open, site } = await natZone(`${H46018}${main}\n${neighbor('Inner', serverLines)}`);
    const client = await site.gatekeeper(H46018 + neighbor('GK', `Host=${PUBLIC_GATEKEEPER}\n${clientLines}`), 'Inner');
    return { lab, gk, open, site, client, inner: await site.phone('inner', client) };
  }

  test.each([
    ['Host=203.0.113.2', 'UseH46018=1'],
    ['Host=203.0.113.2\nH46018Server=1', 'H46018Client=1'],
    [BY_PASSWORD, 'H46018Client=1\nSendPassword=secret'],
  ])('carries calls both ways, with %j at the server and %j at the client', async (serverLines, clientLines) => {
    const { open, inner } = await traversalZone(serverLines, clientLines);
    await talkEveryWay(inner, open);
  });

  test("follows the client to a new address, at the server's H46018KeepAliveInterval", async () => {
    const lines = 'UseH46018=1\nSendPassword=secret';
    const { lab, gk, open, site, inner } = await traversalZone(BY_PASSWORD, lines, 'H46018KeepAliveInterval=5');
    await lab.advance(19_000);
    site.forgetMappings();
    site.publicIp = lab.newIp();
    await lab.advance(5000);
    await gk.reload();
    await talk(open, inner);
  });

  test.each(['', 'SendPassword=guess', 'SendPassword=secret\nSendAuthUser=Other'])(
    'has no client with %j',
    async (lines) => {
      const { open, inner, client } = await traversalZone(BY_PASSWORD, `UseH46018=1\n${lines}`);
      expect([await open.ras.route('inner'), await inner.ras.route('open')]).toEqual(
        Array(2).fill(expect.stringMatching(/^ARJ/)),
      );
      expect(logged(client, 'traversal server GK refuses our keep-alives')).toBe(1);
    },
  );

  test('is not taken over by a copy of a keep-alive', async () => {
    const { gk } = await natZone(H46018 + neighbor('Inner', BY_PASSWORD));
    const signed = { ...KEEP_ALIVE, ...simpleMd5('Inner', 'secret') };
    const results = [];
    for (const sender of [await gk.stranger(), await gk.stranger()])
      results.push((await sender.ask('serviceControlIndication', signed)).value.result.kind);
    expect(results).toEqual(['started', 'failed']);
  });

  test('takes no call from the address of a client that has fallen silent', async () => {
    const { lab, gk, site, client } = await traversalZone(BY_PASSWORD, 'UseH46018=1\nSendPassword=secret');
    const heir = await gk.stranger('heir', { ip: site.publicIp });
    const answerTo = async (caller) => {
      const leg = await caller.dial('open');
      await lab.settle();
      return leg.names;
    };
    await lab.advance(200_000);
    expect(await answerTo(heir)).toContain('Connect');
    await client.stop();
    await lab.advance(110_000);
    expect(await answerTo(heir)).toEqual(['ReleaseComplete']);
    expect(logged(gk, 'traversal client Inner has stopped its keep-alives')).toBe(1);
  });

  test('has the client connect only for its server, and only to that', async () => {
    const { gk } = await natZone(H46018 + neighbor('Outer', 'Host=203.0.113.50\nUseH46018=1'));
    const [server, stranger] = [await gk.stranger([], { ip: '203.0.113.50' }), await gk.stranger()];
    // GnuGk names the second.
    for (const ip of [stranger.ip, '0.0.0.0']) {
      const indication = { callSignallingAddress: transport({ ip, port: 1720 }), callID: newCall().callIdentifier };
      const summons = { serviceControl: [], genericData: [callIndication(indication)] };
      for (const sender of [stranger, server]) await sender.ask('serviceControlIndication', summons);
    }
    expect([stranger.legs.length, server.legs.flatMap(({ names }) => names)]).toEqual([0, ['Facility', 'Facility']]);
  });

  test("has the client route by alias a Setup that names it by its NAT's address", async () => {
    const { lab, gk, open } = await natZone(H46018 + neighbor('Outer', 'Host=203.0.113.50\nUseH46018=1'));
    const [server, call] = [await gk.stranger('far', { ip: '203.0.113.50' }), newCall()];
    const indication = { callSignallingAddress: transport(server.signal), callID: call.callIdentifier };
    await server.ask('serviceControlIndication', { serviceControl: [], genericData: [callIndication(indication)] });
    const leg = new ScriptedLeg(lab, server.leg.stream, call);
    await server.sendSetup(leg, 'open', { destCallSignalAddress: transport('203.0.113.99:15514') });
    await lab.settle();
    expect([open.calls.length, leg.names[0]]).toEqual([1, 'Connect']);
  });

  test('needs EnableH46018', async () => {
    const { gk } = await natZone(neighbor('Inner', 'Host=203.0.113.50'));
    const client = await gk.stranger([], { ip: '203.0.113.50' });
    expect(verdict(await client.ask('serviceControlIndication', KEEP_ALIVE))).toBe('XRS');
    expect(await diagnose(neighbor('Outer', 'Host=203.0.113.50\nUseH46018=1'))).toEqual([
      expect.stringContaining('needs EnableH46018=1'),
    ]);
  });
});
