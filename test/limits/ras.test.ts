import { describe, expect, test } from 'vitest';
import { oid, Tag } from '../../src/backends/snmp/ber.js';
import { Flag } from '../../src/backends/snmp/message.js';
import { emptyValue, PduType, pduOf } from '../../src/backends/snmp/pdu.js';
import { NO_BYTES, plainMessage } from '../../src/backends/snmp/user.js';
import { MAX_SOURCES, SourceCounter } from '../../src/net/source-counter.js';
import { MAX_IN_PROGRESS } from '../../src/ras/server.js';
import { FakeClock } from '../support/fake-clock.js';
import { Lab, ROUTED, zone } from '../support/lab.js';
import { aliases, gateway, newCall, transport, verdict } from '../support/messages.js';
import { snmpSocket, userLines, withCommunity } from '../support/snmp.js';

const limits = (lines) => `[Limits]\n${lines}\n`;
const linesAbout = (gk, name) => gk.log.lines.filter((line) => line.startsWith(`limit ${name} is reached`));
const STRANGERS_ASK = '[RasSrv::LRQFeatures]\nAcceptNonNeighborLRQ=1\n';

describe('the tables', () => {
  test('MaxRegistrations rejects a newcomer, but no endpoint that is there, and follows a reload', async () => {
    const { gk, jan, peter } = await zone(limits('MaxRegistrations=2'));
    const late = await gk.stranger('late');
    expect([await late.register(), await jan.register(), await jan.keepAlive()].map(verdict)).toEqual([
      'RRJ resourceUnavailable',
      'RCF',
      'RCF',
    ]);
    await peter.unregister();
    expect([await late.register(), await peter.register()].map(verdict)).toEqual(['RCF', 'RRJ resourceUnavailable']);
    await gk.reload(limits('MaxRegistrations=3'));
    expect(verdict(await peter.register())).toBe('RCF');
  });

  test('a limit is logged once a minute, with the count of what was left out', async () => {
    const { lab, gk } = await zone(limits('MaxRegistrations=2'));
    const late = await gk.stranger('late');
    for (const pause of [0, 0, 59_000, 1000]) await lab.advance(pause).then(() => late.register());
    const line = 'limit MaxRegistrations is reached: 2 endpoints are registered, and new ones are rejected';
    expect(linesAbout(gk, 'MaxRegistrations')).toEqual([line, `${line} (and 2 more that were not logged)`]);
    expect(await (await gk.status()).list('PrintLimits')).toContain('MaxRegistrations: 4');
  });

  test('MaxAliases counts aliases and prefixes, in a full and an additive RRQ, and a rejection changes nothing', async () => {
    const { gk, jan } = await zone(limits('MaxAliases=3'));
    const add = (name) => jan.keepAlive({ additiveRegistration: true, terminalAlias: aliases(name) });
    const wide = await gk.stranger('gw', { type: gateway('1', '2', '3') });
    const replies = [
      await jan.register({ terminalAlias: aliases('a', 'b', 'c', 'd') }),
      await wide.register(),
      await add('third'),
      await add('fourth'),
    ];
    expect(replies.map(({ kind }) => kind === 'registrationConfirm')).toEqual([false, false, true, false]);
    expect(gk.zone.registrations.byId(jan.id).aliases).toEqual(aliases('jan', '800', 'third'));
  });

  test('MaxCalls rejects a further call, placed or answered, but not the other side of one that is there', async () => {
    const { jan, peter } = await zone(limits('MaxCalls=1'));
    const call = newCall();
    const replies = [
      await jan.admit('801', call),
      await peter.admitAnswer(call),
      await jan.admit('801'),
      await peter.admitAnswer(newCall()),
    ];
    expect(replies.map(verdict)).toEqual(['ACF', 'ACF', 'ARJ resourceUnavailable', 'ARJ resourceUnavailable']);
    await jan.disengage(call);
    expect(verdict(await jan.admit('801'))).toBe('ACF');
  });

  test('MaxCalls releases a Setup that no ARQ has announced', async () => {
    const { gk, jan, peter } = await zone(`${ROUTED}AcceptUnregisteredCalls=1\n${limits('MaxCalls=1')}`);
    await jan.establish(peter, '801');
    expect((await (await gk.stranger('x')).dial('801')).ending).toMatch(/^ReleaseComplete.* gatekeeperResources$/);
    expect(gk.zone.calls.size).toBe(1);
  });

  test('a full heap stops what would grow, and nothing else, until there is room again', async () => {
    const { gk, jan } = await zone();
    const untilVerdictChanges = async (from) => {
      for (let tries = 0; tries < 100; tries++) if (verdict(await jan.admit('801')) !== from) return true;
      return false;
    };
    gk.heapShare = 0.95;
    expect(await untilVerdictChanges('ACF')).toBe(true);
    const late = await gk.stranger('late');
    const replies = [await late.register(), await jan.register(), await jan.keepAlive()];
    expect(replies.map(verdict)).toEqual(['RRJ resourceUnavailable', 'RCF', 'RCF']);
    expect(verdict(await jan.register({ terminalAlias: aliases('j'.repeat(256)) }))).toBe('RRJ resourceUnavailable');
    gk.heapShare = 0.5;
    expect(await untilVerdictChanges('ARJ resourceUnavailable')).toBe(true);
    expect([verdict(await late.register()), linesAbout(gk, 'Memory').length]).toEqual(['RCF', 1]);
  });
});

describe('MaxBadPackets', () => {
  test("a flood in an endpoint's name silences only what is bad, from that source, for ten seconds", async () => {
    const { lab, gk, jan, peter } = await zone(limits('MaxBadPackets=3'));
    for (let count = 0; count < 50; count++) await jan.sendBytes(Buffer.from([0x0e]));
    expect(gk.log.lines.filter((line) => line.includes('cannot be read'))).toHaveLength(3);
    const bad = async (from) => [await from.locate('801'), await from.ask('nonStandardMessage', NON_STANDARD)];
    const taken = await gk.stranger('peter', { ip: jan.ip, rasPort: 2719, signalPort: 2720 });
    expect([await taken.register(), await jan.ask('nonStandardMessage', NON_STANDARD)]).toEqual([undefined, undefined]);
    expect((await bad(peter)).map(verdict)).toEqual(['LRJ securityDenial', 'XRS']);

    const good = [
      await jan.discover(),
      await jan.keepAlive(),
      await jan.register(),
      await jan.admit('801'),
      await jan.admit('999'),
      await taken.register({ terminalAlias: aliases('free') }),
    ];
    expect(good.map(verdict)).toEqual(['GCF', 'RCF', 'RCF', 'ACF', 'ARJ calledPartyNotRegistered', 'RCF']);
    await lab.advance(10_000);
    expect((await bad(jan)).map(verdict)).toEqual(['LRJ securityDenial', 'XRS']);
    expect(linesAbout(gk, 'MaxBadPackets')).toHaveLength(1);
  });

  test('calls that fail, a neighbor, and endpoints that we have forgotten are not bad', async () => {
    const { gk, jan } = await zone(`[RasSrv::Neighbors]\nnb=10.7.0.1;7\n${limits('MaxBadPackets=1')}`);
    const [neighbor, forgotten] = [await gk.stranger([], { ip: '10.7.0.1' }), await gk.stranger('old')];
    forgotten.id = 'from_before';
    for (let round = 0; round < 3; round++) {
      const replies = [
        await jan.admit('999'),
        await neighbor.locate('999'),
        await forgotten.keepAlive(),
        await forgotten.admit('801'),
      ];
      expect(replies.map(verdict)).toEqual([
        'ARJ calledPartyNotRegistered',
        'LRJ requestDenied',
        'RRJ fullRegistrationRequired',
        'ARJ callerNotRegistered',
      ]);
    }
  });

  test('an IPv6 /64 is one source, and sources beyond the table share one count', () => {
    const counter = new SourceCounter(new FakeClock(), 1000);
    expect(['2001:db8::1', '2001:db8::2:2', '2001:db8:0:1::1'].map((ip) => counter.add(ip))).toEqual([1, 2, 1]);
    for (let index = 2; index < MAX_SOURCES; index++) counter.add(`10.0.${index >> 8}.${index & 255}`);
    expect(['10.9.0.1', '10.9.0.2', '10.0.0.2'].map((ip) => counter.add(ip))).toEqual([1, 2, 2]);
  });
});

const NON_STANDARD = {
  nonStandardData: { nonStandardIdentifier: { kind: 'object', value: '1.2' }, data: Buffer.alloc(0) },
};

describe('amplification', () => {
  const NO_ALLOWANCE = limits('MaxLargeReplyBytes=0');
  const many = (count, text) => Array.from({ length: count }, (_, index) => text(index + 1));
  const ALTERNATES = `AlternateGKs=${many(30, (n) => `10.5.0.${n}:1719:false:1:alternate-${n}`).join(',')}`;
  const OPTIONS = { name: 'N'.repeat(128), main: ALTERNATES };
  const ASSIGNED = `[RasSrv::AssignedAlias]\n${['a', 'b'].map((name) => `${name}=${many(60, (n) => `long-alias-${n}`)}`).join('\n')}\n`;

  /** What `ip` gets for what it sends, with the IP and UDP headers, and what `action` gives. */
  async function gain(lab, ip, action) {
    const bytes = { sent: 0, received: 0 };
    lab.network.loses = ({ length }, from, to) => {
      if (from.ip === ip) bytes.sent += length + 28;
      if (to.ip === ip) bytes.received += length + 28;
      return false;
    };
    const result = await action();
    return [bytes.received / bytes.sent, result];
  }

  const small = { endpointAlias: undefined, supportsAltGK: true };
  const taken = async (gk, peer) => {
    await gk.endpoint('b');
    return peer.register();
  };
  test.each([
    ['GCF', '', (_, peer) => peer.discover(small)],
    ['GRJ resourceUnavailable', '[Gatekeeper::Main]\nRedirectGK=temporary\n', (_, peer) => peer.discover(small)],
    ['RCF', ASSIGNED, (_, peer) => peer.register({ supportsAltGK: true })],
    ['RRJ duplicateAlias', ASSIGNED, taken],
    ['RRJ resourceUnavailable', '[Gatekeeper::Main]\nRedirectGK=temporary\n', (_, peer) => peer.register()],
  ])('%s is whole within the allowance, and is cut down beyond it', async (expected, text, ask) => {
    const gains = [];
    for (const allowance of ['', NO_ALLOWANCE]) {
      const lab = new Lab();
      const gk = await lab.start(text + allowance, OPTIONS);
      const peer = await gk.stranger('a');
      const [factor, reply] = await gain(lab, peer.ip, () => ask(gk, peer));
      expect(verdict(reply)).toBe(expected);
      gains.push(factor > 3);
    }
    expect(gains).toEqual([true, false]);
  });

  test('the allowance is for all addresses, covers retransmissions, and is renewed', async () => {
    const lab = new Lab();
    const gk = await lab.start(limits('MaxLargeReplyBytes=3500'), OPTIONS);
    const [first, second] = [await gk.stranger('a'), await gk.stranger('b')];
    await first.register({ supportsAltGK: true });
    for (let count = 0; count < 10; count++) await first.sendBytes(first.lastBytes);
    expect(first.inbox).toHaveLength(2);
    const listed = async () => (await second.register({ supportsAltGK: true })).value.alternateGatekeeper.length;
    expect([await listed(), await lab.advance(10_000).then(listed)]).toEqual([1, 30]);
  });

  test.each([
    ['XRS', (peer) => peer.ask('nonStandardMessage', NON_STANDARD)],
    ['XRS', (peer) => peer.ask('infoRequest', { callReferenceValue: 0 })],
    ['LCF', (peer) => peer.locate('801')],
    ['LRJ requestDenied', (peer) => peer.locate('9')],
    ['URJ notCurrentlyRegistered', (peer) => peer.unregister({ callSignalAddress: [] })],
    ['RAC', (peer) => peer.rai({ endpointIdentifier: 'x' })],
  ])('%s needs no allowance', async (expected, ask) => {
    const { lab, gk } = await zone(STRANGERS_ASK + NO_ALLOWANCE, OPTIONS);
    const peer = await gk.stranger('a');
    const [factor, reply] = await gain(lab, peer.ip, () => ask(peer));
    expect([verdict(reply), factor < 1.5]).toEqual([expected, true]);
  });

  const FAR = `${STRANGERS_ASK}AlwaysForwardLRQ=1\nNeighborTimeout=60\n[RasSrv::Neighbors]\nnb=10.7.0.1;7\n`;

  test.each([
    ['', true],
    [NO_ALLOWANCE, false],
  ])("with %j, a stranger's slow LRQ gets RIPs without end: %s", async (allowance, isAmplified) => {
    const { lab, gk } = await zone(FAR + allowance);
    const peer = await gk.stranger();
    const [factor] = await gain(lab, peer.ip, () => {
      peer.send('locationRequest', peer.lrq('700'));
      return lab.advance(130_000);
    });
    expect([factor > 3, verdict(peer.inbox[0]), peer.inbox.at(-1).kind]).toEqual([
      isAmplified,
      'RIP',
      'locationReject',
    ]);
  });

  test("another gatekeeper's large LCF goes to no stranger beyond the allowance", async () => {
    const { gk, jan } = await zone(FAR + NO_ALLOWANCE);
    const neighbor = await gk.stranger([], { ip: '10.7.0.1' });
    neighbor.answerLocations('10.7.0.2:1720', {
      tokens: many(20, () => ({ tokenOID: '1.2', generalID: 'x'.repeat(99) })),
    });
    const peer = await gk.stranger();
    expect([await peer.locate('700'), await jan.locate('700', { endpointIdentifier: jan.id })].map(verdict)).toEqual([
      undefined,
      'LCF',
    ]);
  });

  test('SNMP shortens a GetBulk beyond the allowance, and its discovery needs none', async () => {
    const agent = { ip: '10.0.0.1', port: 161 };
    const bulk = { ...pduOf(PduType.getBulk, 1, [{ name: oid('1.3'), value: emptyValue(Tag.null) }]), index: 100 };
    const engine = { id: NO_BYTES, boots: 0, time: 0 };
    const scoped = { contextEngine: NO_BYTES, context: NO_BYTES, pdu: pduOf(PduType.get, 1, []) };
    const discovery = plainMessage({ id: 1, flags: Flag.reportable, engine }, NO_BYTES, scoped);
    const outcomes = [];
    for (const allowance of ['', NO_ALLOWANCE]) {
      const lab = new Lab();
      await lab.start(`[SNMP]\nEnableSNMP=1\nAgentListenIP=${agent.ip}\nCommunity=c\n${userLines()}${allowance}`);
      const manager = await snmpSocket(lab, '10.8.0.1');
      for (const bytes of [withCommunity('c', bulk), discovery]) {
        const [factor, reply] = await gain(lab, '10.8.0.1', () => manager.ask(bytes, agent));
        outcomes.push(reply && factor > 3);
      }
    }
    expect(outcomes).toEqual([true, false, false, false]);
  });
});

test('strangers who fill the queue of waiting requests do not stop registered endpoints', async () => {
  const { lab, gk, jan } = await zone(STRANGERS_ASK);
  const { router } = gk.daemon.parts;
  const route = router.route.bind(router);
  router.route = (request) => (request.kind === 'LRQ' ? new Promise(() => undefined) : route(request));
  gk.log.traces = () => false;
  const peer = await gk.stranger();
  const lrq = { destinationInfo: aliases('7'), replyAddress: transport(peer.socket.local) };
  for (let count = 0; count < MAX_IN_PROGRESS; count++) peer.send('locationRequest', lrq);
  await lab.settle();
  expect([await peer.discover(), await jan.keepAlive(), await jan.admit('801')].map(verdict)).toEqual([
    undefined,
    'RCF',
    'ACF',
  ]);
  expect(linesAbout(gk, 'RequestsInProgress')).toHaveLength(1);
});
