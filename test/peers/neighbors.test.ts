import { describe, expect, test } from 'vitest';
import { dataOf, NEIGHBOR_NAME, vendorData } from '../../src/peers/vendor-data.js';
import { decode } from '../../src/per/index.js';
import { LRQnonStandardInfo } from '../../src/protocol/generated/cisco.js';
import { diagnose, ROUTED, zone } from '../support/lab.js';
import { addressText, aliases, gateway, newCall, texts, transport, verdict } from '../support/messages.js';

/** Neighbor A is at 10.2.0.1 and B at 10.2.0.2; both are scripted. */
async function withNeighbors(a, b = '', more = '', type = 'GnuGk') {
  const config = `[RasSrv::Neighbors]\nA=${type}\nB=GnuGk\n[Neighbor::A]\nHost=10.2.0.1\n${a}\n[Neighbor::B]\nHost=10.2.0.2\n${b}\n${more}`;
  const world = await zone(config);
  return {
    ...world,
    a: await world.gk.stranger([], { ip: '10.2.0.1' }),
    b: await world.gk.stranger([], { ip: '10.2.0.2' }),
  };
}

const asked = (neighbor) => neighbor.got('locationRequest').map(({ destinationInfo }) => texts(destinationInfo).join());
const features = (lines) => `[RasSrv::LRQFeatures]\n${lines}`;

describe('asking', () => {
  test.each([
    ['SendPrefixes=02,!029,1.3', ['021', '1234']],
    ['SendPrefixes=*,!0', ['1234', '2005', 'frank']],
    ['SendPrefixes=h323_ID,029', ['0291', 'frank']],
    ['SendAliases=4526354,2000-2010,frank', ['2005', 'frank']],
    ['', []],
  ])('with %j', async (line, wanted) => {
    const { jan, a } = await withNeighbors(line);
    a.answerLocations();
    for (const dialled of ['021', '0291', '1234', '2005', 'frank']) await jan.admit(dialled);
    expect(asked(a)).toEqual(wanted);
  });

  test.each([
    ['10.2.0.1', ['02', '5']],
    ['10.2.0.1;', []],
    ['10.2.0.1:1719;02,03;;0', ['02']],
  ])('the one-line form %s', async (line, wanted) => {
    const { gk, jan } = await zone(`[RasSrv::Neighbors]\nGK1=${line}`);
    const neighbor = await gk.stranger([], { ip: '10.2.0.1' });
    neighbor.answerLocations();
    for (const dialled of ['02', '5']) await jan.admit(dialled);
    expect([asked(neighbor), verdict(await neighbor.locate('801'))]).toEqual([wanted, 'LCF']);
  });

  test("the LCF's address, aliases and tokens reach the caller, and the endpoint is cached", async () => {
    const { lab, gk, jan, a } = await withNeighbors('SendPrefixes=*');
    a.answerLocations('192.0.2.5', { destinationInfo: aliases('777'), tokens: [{ tokenOID: '1.2.3' }] });
    const { value } = await jan.admit('555');
    expect([addressText(value.destCallSignalAddress), texts(value.destinationInfo), value.tokens[0].tokenOID]).toEqual([
      '192.0.2.5:1720',
      ['777'],
      '1.2.3',
    ]);
    const status = await gk.status();
    expect(await status.list('rc')).toEqual([
      'AllCached',
      'RCF|192.0.2.5:1720|777:dialedDigits|terminal|oz_1_endp',
      'Number of Endpoints: 1',
      ';',
    ]);
    await lab.advance(600_000);
    expect(await status.list('rc')).toEqual(['AllCached', 'Number of Endpoints: 0', ';']);
  });

  test('a better neighbor is waited for, and a worse or equal one is not', async () => {
    const { lab, jan, a, b } = await withNeighbors('SendPrefixes=1:=1,2:=2,3,44', 'SendPrefixes=1:=2,2:=1,3,4');
    b.answerLocations('192.0.2.2');
    const timed = async (dialled) => {
      const start = lab.clock.now();
      return [await jan.route(dialled), lab.clock.now() - start];
    };
    expect([await timed('2'), await timed('3'), await timed('1'), await timed('44')].map(([, ms]) => ms)).toEqual([
      0, 0, 2000, 2000,
    ]);
    a.answerLocations('192.0.2.1');
    expect([await jan.route('1'), await jan.route('2'), await jan.route('44')]).toEqual([
      '192.0.2.1:1720',
      '192.0.2.2:1720',
      '192.0.2.1:1720',
    ]);
  });

  test('a silent neighbor is tried SendRetries times; the caller gets RIPs, and its retransmission no second search', async () => {
    const { lab, gk, jan, a } = await withNeighbors('SendPrefixes=*', '', features('NeighborTimeout=4\nSendRetries=4'));
    jan.send('admissionRequest', jan.arq('555'));
    await lab.advance(100);
    await jan.sendBytes(jan.lastBytes);
    await lab.advance(3900);
    expect(jan.inbox.slice(1).map(verdict)).toEqual(['RIP', 'RIP', 'RIP', 'ARJ calledPartyNotRegistered']);
    expect(new Set(a.got('locationRequest').map(({ requestSeqNum }) => requestSeqNum)).size).toBe(1);
    expect([asked(a).length, gk.log.lines.at(-1)]).toEqual([4, expect.stringContaining('neighbor A did not answer')]);
  });

  test("a neighbor's RIP buys it time, and a caller that has left gets no call", async () => {
    const { lab, gk, jan, a } = await withNeighbors('SendPrefixes=*');
    a.respond = () => ['requestInProgress', { delay: 10_000 }];
    const [stays, leaves] = [newCall(), newCall()];
    for (const call of [stays, leaves]) jan.send('admissionRequest', jan.arq('555', call));
    await lab.advance(8000);
    await jan.disengage(leaves);
    for (const { requestSeqNum } of a.got('locationRequest')) {
      await a.ask('locationConfirm', {
        requestSeqNum,
        callSignalAddress: transport('192.0.2.5'),
        rasAddress: transport('10.2.0.1'),
      });
    }
    expect(gk.zone.calls.all().map(({ identity }) => identity.callReference)).toEqual([stays.callReferenceValue]);
  });

  test('incompleteAddress is passed on, for overlap dialling', async () => {
    const { jan, a } = await withNeighbors('SendPrefixes=*');
    a.answerLocations(undefined, { rejectReason: { kind: 'incompleteAddress' } });
    expect(await jan.route('55')).toBe('ARJ incompleteAddress');
  });

  test.each([
    ['', undefined, 'ARJ calledPartyNotRegistered'],
    ['', vendorData(NEIGHBOR_NAME, Buffer.from('A')), 'ACF'],
    ['AcceptNonNeighborLCF=1', undefined, 'ACF'],
  ])("a third party's LCF, with %j", async (line, nonStandardData, wanted) => {
    const { lab, gk, jan, a } = await withNeighbors('SendPrefixes=*', '', features(line));
    const other = await gk.stranger();
    a.respond = ({ value: { requestSeqNum } }) =>
      void other.send('locationConfirm', {
        requestSeqNum,
        nonStandardData,
        callSignalAddress: transport(other.signal),
        rasAddress: transport(other.signal),
      });
    expect(verdict(await jan.admit('555'))).toBe(wanted);
    await lab.settle();
  });

  test('its own rewrite rules apply to the LRQ and the Setup, and to what it asks of us', async () => {
    const { jan, a } = await withNeighbors(
      'SendPrefixes=5',
      '',
      `${ROUTED}[RasSrv::GWRewriteE164]\nA=out=5=995;in=99=`,
    );
    a.answerLocations(a.signal);
    await jan.dial('555');
    expect([asked(a), a.leg.setup.called.digits, verdict(await a.locate('99801'))]).toEqual([
      ['99555'],
      '99555',
      'LCF',
    ]);
  });
});

describe('each type gets its own LRQ', () => {
  async function lrqFor(type) {
    const { jan, a } = await withNeighbors('SendPrefixes=*\nForwardHopCount=3', '', '', type);
    const call = newCall();
    a.answerLocations();
    await jan.admit('555', call);
    return { call, ...a.got('locationRequest')[0] };
  }

  test('GnuGk', async () => {
    const lrq = await lrqFor('GnuGk');
    expect([lrq.gatekeeperIdentifier, texts(lrq.sourceInfo), lrq.hopCount]).toEqual(['GK', ['jan', '800'], 3]);
    expect(dataOf(lrq.nonStandardData, NEIGHBOR_NAME).toString()).toBe('A');
  });

  test('CiscoGk', async () => {
    const { call, nonStandardData } = await lrqFor('CiscoGK');
    expect(nonStandardData.nonStandardIdentifier.value).toMatchObject({ t35CountryCode: 181, manufacturerCode: 18 });
    expect(decode(LRQnonStandardInfo, nonStandardData.data)).toMatchObject({
      ttl: 3,
      callIdentifier: call.callIdentifier,
      gatewaySrcInfo: aliases('jan', '800'),
    });
  });

  test('ClarentGk and GlonetGk', async () => {
    expect((await lrqFor('ClarentGk')).nonStandardData).toBeUndefined();
    const { call, sourceInfo } = await lrqFor('GlonetGk');
    expect(texts(sourceInfo)).toEqual(['GK', String(call.callReferenceValue)]);
  });
});

describe('being asked', () => {
  test('a neighbor is known by its IP, within AcceptPrefixes; a stranger needs AcceptNonNeighborLRQ', async () => {
    const { gk, peter, a } = await withNeighbors('AcceptPrefixes=80,!800');
    const [otherPort, stranger] = [
      await gk.stranger([], { ip: a.ip, rasPort: 5000, signalPort: 5001 }),
      await gk.stranger(),
    ];
    const status = await gk.status();
    const replies = [
      await otherPort.locate('801'),
      await a.locate('800'),
      await a.locate('peter'),
      await a.locate('809'),
      await stranger.locate('801'),
    ];
    expect(replies.map(verdict)).toEqual([
      'LCF',
      'LRJ securityDenial',
      'LRJ securityDenial',
      'LRJ requestDenied',
      'LRJ securityDenial',
    ]);
    expect(addressText(replies[0].value.callSignalAddress)).toBe(peter.signal);
    expect(status.take().slice(0, 2)).toEqual([
      `LCF|10.2.0.1|${peter.id}|801:dialedDigits|10.2.0.1;`,
      'LRJ|10.2.0.1|800:dialedDigits|10.2.0.1|securityDenial;',
    ]);
    await gk.reload(features('AcceptNonNeighborLRQ=1'));
    expect(verdict(await stranger.locate('801'))).toBe('LCF');
  });

  test('only a neighbor may have the answer sent elsewhere', async () => {
    const { gk, a } = await withNeighbors('', '', features('AcceptNonNeighborLRQ=1'));
    const [victim, stranger] = [await gk.stranger(), await gk.stranger()];
    const replyAddress = transport(victim.socket.local);
    expect([verdict(await stranger.locate('801', { replyAddress })), victim.inbox]).toEqual(['LCF', []]);
    expect([await a.locate('801', { replyAddress }), victim.inbox.map(verdict)]).toEqual([undefined, ['LCF']]);
  });

  test("AcceptForwardedLRQ=0 takes only the neighbor's own", async () => {
    const { a } = await withNeighbors('AcceptForwardedLRQ=0\nGatekeeperIdentifier=Alpha');
    const from = async (gatekeeperIdentifier) => verdict(await a.locate('801', { gatekeeperIdentifier }));
    expect([await from('Alpha'), await from('Other')]).toEqual(['LCF', 'LRJ securityDenial']);
  });

  test('an LRQ takes no turn in the round robin', async () => {
    const { gk, jan, a } = await withNeighbors('');
    const first = await gk.endpoint('gw1', { type: gateway('0') });
    await gk.endpoint('gw2', { type: gateway('0') });
    await a.locate('01');
    expect(await jan.route('01')).toBe(first.signal);
  });

  test.each([
    ['', 1],
    ['AcceptNeighborsCalls=0', 0],
  ])('in routed mode its call comes to us, with %j', async (line, calls) => {
    const { peter, a } = await withNeighbors('', '', `${ROUTED}${line}`);
    expect(addressText((await a.locate('801')).value.callSignalAddress)).toBe('10.0.0.1:1721');
    await a.dial('801');
    expect(peter.legs).toHaveLength(calls);
  });
});

describe('passing an LRQ on', () => {
  test.each([
    ['', undefined, []],
    ['', 1, []],
    ['', 3, [2]],
    ['ForwardLRQ=never', 3, []],
    ['ForwardLRQ=always', undefined, [undefined]],
    ['ForwardLRQ=always', 1, []],
    [features('AlwaysForwardLRQ=1'), undefined, [undefined]],
  ])('with %j and hop count %s', async (line, hopCount, forwarded) => {
    const { a, b } = await withNeighbors(`SendPrefixes=*\n${line}`, 'SendPrefixes=*');
    await a.ask('locationRequest', a.lrq('555', { hopCount }));
    expect([b.got('locationRequest').map((lrq) => lrq.hopCount), asked(a)]).toEqual([forwarded, []]);
    expect(a.inbox.map(verdict)).toEqual([forwarded.length > 0 ? 'RIP' : 'LRJ requestDenied']);
  });

  test('keeps its reply address, sequence number and canMapAlias', async () => {
    const { a, b } = await withNeighbors('', 'SendPrefixes=*');
    const number = a.send('locationRequest', a.lrq('555', { hopCount: 2, canMapAlias: false }));
    await b.ask('locationReject', { rejectReason: { kind: 'notRegistered' } });
    expect(b.got('locationRequest')[0]).toMatchObject({
      requestSeqNum: number,
      replyAddress: transport('10.2.0.1:1719'),
      canMapAlias: false,
    });
  });

  test('with ForwardResponse brings the answer back through us', async () => {
    const { a, b } = await withNeighbors('', 'SendPrefixes=*', features('ForwardResponse=1'));
    b.answerLocations('192.0.2.5');
    expect(addressText((await a.locate('555', { hopCount: 2 })).value.callSignalAddress)).toBe('192.0.2.5:1720');
    expect(addressText(b.got('locationRequest')[0].replyAddress)).toBe('10.0.0.1:1719');
  });
});

describe('pings', () => {
  test('a dead neighbor costs no timeout, and comes back when it answers', async () => {
    const { lab, gk, jan, a, b } = await withNeighbors(
      'SendPrefixes=*',
      'SendPrefixes=*:=2',
      features('SendLRQPing=1\nLRQPingInterval=30'),
    );
    b.answerLocations('192.0.2.2');
    await lab.advance(2000);
    const status = await gk.status();
    expect(await status.list('PrintNeighbors')).toEqual([
      'Neighbors',
      'NB|A|10.2.0.1:1719|disabled|',
      'NB|B|10.2.0.2:1719|enabled|',
      'Number of Neighbors: 2',
      ';',
    ]);
    expect([await jan.route('555'), lab.clock.now()]).toEqual(['192.0.2.2:1720', 2000]);
    a.answerLocations('192.0.2.1');
    await lab.advance(30_000);
    expect([await jan.route('555'), new Set(asked(a))]).toEqual([
      '192.0.2.1:1720',
      new Set(['gatekeeper-monitoring-check', '555']),
    ]);
  });

  test('to us are answered without routing or an event', async () => {
    const { gk, a } = await withNeighbors(
      '',
      '',
      '[RoutingPolicy]\ndefault=catchall\n[Routing::CatchAll]\nCatchAllAlias=jan',
    );
    const status = await gk.status();
    expect([verdict(await a.locate('gatekeeper-monitoring-check')), status.take()]).toEqual([
      'LRJ undefinedReason',
      [],
    ]);
  });
});

test.each([
  [0, '10.2.0.1'],
  [1, '10.2.0.2'],
])('with Dynamic=%i a name that moves is asked at %s', async (dynamic, ip) => {
  const hosts = new Map([['gk.example.com', ['10.2.0.1']]]);
  const { lab, gk, jan } = await zone(`[RasSrv::Neighbors]\nA=gk.example.com;*;;${dynamic}`, { hosts });
  const neighbor = await gk.stranger([], { ip });
  neighbor.answerLocations('192.0.2.5');
  hosts.set('gk.example.com', ['10.2.0.2']);
  await lab.advance(10_000);
  expect([verdict(await neighbor.locate('801')), await jan.route('555')]).toEqual(['LCF', '192.0.2.5:1720']);
});

test('a neighbor that is half declared is reported', async () => {
  expect(await diagnose('[RasSrv::Neighbors]\nA=GnuGk\nB=Cisco\n[Neighbor::B]\nHost=10.0.0.9')).toEqual([
    '2: warning: A is left out: [Neighbor::A] needs a Host',
    expect.stringMatching(/^3: error: B: expected one of GnuGk, CiscoGk/),
    expect.stringMatching(/^4: warning: \[Neighbor::B\] is not used/),
  ]);
});

test("one neighbor's SendLRQPing asks it alone for PingAlias", async () => {
  const { lab, a, b } = await withNeighbors('SendLRQPing=1', '', features('PingAlias=alive\nLRQPingInterval=30'));
  await lab.advance(30_000);
  expect([new Set(asked(a)), asked(b)]).toEqual([new Set(['alive']), []]);
});

test.each([
  ['ForwardHopCount=2', 2],
  ['', 4],
])('under a general ForwardHopCount=4, a neighbor with %j is sent %i', async (own, hopCount) => {
  const { jan, a } = await withNeighbors(`SendPrefixes=*\n${own}`, '', features('ForwardHopCount=4'));
  a.answerLocations();
  await jan.admit('5');
  expect(a.got('locationRequest')).toMatchObject([{ hopCount }]);
});

test.each([
  ['', 'LRJ'],
  ['AcceptForwardedLRQ=1', 'LCF'],
])('under a general AcceptForwardedLRQ=0, a neighbor with %j gets an %s', async (own, answer) => {
  const { a } = await withNeighbors(`GatekeeperIdentifier=Alpha\n${own}`, '', features('AcceptForwardedLRQ=0'));
  expect(verdict(await a.locate('801', { gatekeeperIdentifier: 'Other' })).slice(0, 3)).toBe(answer);
});
