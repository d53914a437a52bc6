import { describe, expect, test } from 'vitest';
import { Lab, ROUTED, zone } from '../support/lab.js';
import { addressText, aliases, gateway, newCall, protocol, texts, transport, verdict } from '../support/messages.js';

const features = (lines) => `[RasSrv::RRQFeatures]\n${lines}`;

describe('a full RRQ', () => {
  test('gets a random identifier with the suffix, and keeps it when it registers again', async () => {
    const { jan, peter } = await zone('[Gatekeeper::Main]\nEndpointIDSuffix=_gk1');
    const first = jan.id;
    expect(first).toMatch(/^[0-9a-f]{16}_gk1$/);
    expect(peter.id).not.toBe(first);
    const { value } = await jan.register({ terminalAlias: aliases('janet') });
    expect([value.endpointIdentifier, texts(value.terminalAlias)]).toEqual([first, ['janet']]);
    expect([await peter.route('janet'), await peter.route('jan')]).toEqual([
      jan.signal,
      'ARJ calledPartyNotRegistered',
    ]);
  });

  test('is told our signalling address only in routed mode, and its vendor data is not echoed', async () => {
    const nonStandardData = { nonStandardIdentifier: { kind: 'object', value: '1.2.3' }, data: Buffer.from('x') };
    const direct = (await (await zone()).jan.register({ nonStandardData })).value;
    expect([direct.callSignalAddress, direct.nonStandardData]).toEqual([[], undefined]);
    expect((await (await zone(ROUTED)).jan.register()).value.callSignalAddress.map(addressText)).toEqual([
      '10.0.0.1:1721',
    ]);
  });

  test("cannot claim another host's address, but may list its own among others", async () => {
    const { gk, jan, peter } = await zone();
    const mallory = await gk.stranger('mallory');
    expect(verdict(await mallory.register({ callSignalAddress: [transport(jan.signal)] }))).toBe(
      'RRJ invalidCallSignalAddress',
    );
    expect(verdict(await mallory.register({ callSignalAddress: [] }))).toBe('RRJ invalidCallSignalAddress');
    await mallory.register({ callSignalAddress: [transport(jan.signal), transport(mallory.signal)] });
    expect([await peter.route('jan'), await peter.route('mallory')]).toEqual([jan.signal, mallory.signal]);
  });

  test('with a taken alias names that alias, and changes nothing', async () => {
    const { gk, jan, peter } = await zone();
    const { value } = await (await gk.stranger(['fresh', '800'])).register();
    expect([value.rejectReason.kind, texts(value.rejectReason.value)]).toEqual(['duplicateAlias', ['800']]);
    expect([await peter.route('800'), await peter.route('fresh')]).toEqual([
      jan.signal,
      'ARJ calledPartyNotRegistered',
    ]);
    expect(gk.log.lines).toContain('RRQ from 10.1.0.3:1719: RRJ duplicateAlias: 800 is registered from 10.1.0.1:1720');
  });

  test('takes the alias over with OverwriteEPOnSameAddress, and the old holder is told', async () => {
    const { gk, jan, peter } = await zone(features('OverwriteEPOnSameAddress=1'));
    const moved = await gk.endpoint('jan');
    expect(jan.got('unregistrationRequest')).toHaveLength(1);
    expect([await peter.route('jan'), await peter.route('800')]).toEqual([
      moved.signal,
      'ARJ calledPartyNotRegistered',
    ]);
  });

  test('may choose its identifier, but not one that is in use elsewhere', async () => {
    const { gk, jan } = await zone();
    expect((await gk.endpoint('a', { rrq: { endpointIdentifier: 'mine' } })).id).toBe('mine');
    expect(verdict(await (await gk.stranger('b')).register({ endpointIdentifier: jan.id }))).toBe('RRJ securityDenial');
    await gk.reload(features('AcceptEndpointIdentifier=0'));
    expect((await gk.endpoint('c', { rrq: { endpointIdentifier: 'also mine' } })).id).toMatch(/_endp$/);
  });

  test('moves to another port of its host with its identifier', async () => {
    const { gk, jan, peter } = await zone();
    const restarted = await gk.endpoint('jan', {
      ip: jan.ip,
      rasPort: 2000,
      signalPort: 2001,
      rrq: { endpointIdentifier: jan.id },
    });
    expect([await peter.route('jan'), gk.zone.registrations.size]).toEqual([restarted.signal, 2]);
  });

  test('without an alias is given its identifier as one', async () => {
    const { gk } = await zone();
    const { value } = await (await gk.stranger([])).register();
    expect(texts(value.terminalAlias)).toEqual([value.endpointIdentifier]);
  });

  test('that says it has restarted loses its calls', async () => {
    const { gk, jan, peter } = await zone();
    await jan.route('peter');
    await jan.register();
    expect(gk.zone.calls.size).toBe(1);
    await jan.register({ restart: true });
    expect([gk.zone.calls.size, peter.got('disengageRequest').length]).toEqual([0, 1]);
  });

  test('gets the account link and its assigned aliases', async () => {
    const { gk, jan } = await zone(
      `${features('AccHTTPLink=https://billing.example.com?account=%a')}\n[RasSrv::AssignedAlias]\n1234=3323465777,me@mysite.com`,
    );
    const endpoint = await gk.stranger('1234');
    const { value } = await endpoint.register();
    expect(value.serviceControl[0].contents.value).toBe('https://billing.example.com?account=%a');
    expect(texts(value.terminalAlias)).toEqual(['3323465777', 'me@mysite.com', '1234']);
    expect(await jan.route('3323465777')).toBe(endpoint.signal);
  });

  test('keeps only the alias types of its filter, unless that leaves none', async () => {
    const { gk } = await zone(features('AliasTypeFilter=terminal;dialeddigits\nAliasTypeFilter=gateway;h323id,url'));
    const registered = async (names, options?) =>
      texts((await (await gk.stranger(names, options)).register()).value.terminalAlias);
    expect(await registered(['room', '700'])).toEqual(['700']);
    expect(await registered(['lobby'])).toEqual(['lobby']);
    expect(await registered(['gw', '701'], { type: gateway() })).toEqual(['gw']);
  });
});

test.each([
  ['', 'RCF', 'RCF'],
  ['CompareAliasCase=0', 'RRJ duplicateAlias', 'RCF'],
  ['CompareAliasType=0', 'RCF', 'RRJ duplicateAlias'],
])('with "%s", Jan gets %s and the H.323 ID 800 gets %s', async (line, otherCase, otherType) => {
  const { gk } = await zone();
  await gk.reload(`[Gatekeeper::Main]\n${line}`);
  expect(verdict(await (await gk.stranger('Jan')).register())).toBe(otherCase);
  expect(verdict(await (await gk.stranger({ kind: 'h323_ID', value: '800' })).register())).toBe(otherType);
});

test.each([
  ['', true, true],
  ['AcceptGatewayPrefixes=0', false, true],
  ['AcceptMCUPrefixes=0', true, false],
])('announced prefixes with "%s"', async (line, ofGateway, ofMcu) => {
  const { gk, jan } = await zone(features(line));
  const gw = await gk.endpoint('gw', { type: gateway('0') });
  const mcu = await gk.endpoint('mcu', {
    type: { mcu: { protocol: [protocol('h323', '9')] }, mc: true, undefinedNode: false },
  });
  expect([(await jan.route('01')) === gw.signal, (await jan.route('91')) === mcu.signal]).toEqual([ofGateway, ofMcu]);
});

describe('a keep-alive', () => {
  test('needs no addresses', async () => {
    const { jan } = await zone();
    expect(verdict(await jan.keepAlive({ rasAddress: [], callSignalAddress: [] }))).toBe('RCF');
  });

  test('from another host or RAS port must register in full, and leaves the registration alone', async () => {
    const { gk, jan } = await zone();
    for (const options of [{}, { ip: jan.ip, rasPort: 2000, signalPort: 2001 }]) {
      const other = await gk.stranger('jan', options);
      expect(verdict(await other.keepAlive({ endpointIdentifier: jan.id }))).toBe('RRJ fullRegistrationRequired');
    }
    expect(verdict(await jan.keepAlive())).toBe('RCF');
  });

  test('from a new address frees the old one with SupportDynamicIP', async () => {
    const { gk, jan, peter } = await zone(features('SupportDynamicIP=1'));
    const moved = await gk.stranger('jan');
    expect(verdict(await moved.keepAlive({ endpointIdentifier: jan.id }))).toBe('RRJ fullRegistrationRequired');
    expect([verdict(await moved.register()), await peter.route('jan')]).toEqual(['RCF', moved.signal]);
  });
});

describe('additive registration', () => {
  test('adds aliases and prefixes, and a URQ can then take some away', async () => {
    const { gk, jan } = await zone();
    const gw = await gk.endpoint('gw', { type: gateway('0') });
    const terminalAliasPattern = [{ kind: 'wildcard', value: aliases('77')[0] }];
    const { value } = await gw.register({
      additiveRegistration: true,
      endpointIdentifier: gw.id,
      terminalAlias: aliases('500', '501'),
      terminalAliasPattern,
    });
    expect([texts(value.terminalAlias), value.terminalAliasPattern]).toEqual([['500', '501'], terminalAliasPattern]);
    const reachable = async () =>
      Promise.all(['gw', '500', '501', '01', '771'].map(async (to) => (await jan.route(to)) === gw.signal));
    expect(await reachable()).toEqual([true, true, true, true, true]);
    expect(
      verdict(await gw.unregister({ endpointAlias: aliases('500'), endpointAliasPattern: terminalAliasPattern })),
    ).toBe('UCF');
    expect(await reachable()).toEqual([true, false, true, true, false]);
  });

  test("of another's alias is rejected, and the registration stands", async () => {
    const { jan } = await zone();
    const { value } = await jan.register({
      additiveRegistration: true,
      endpointIdentifier: jan.id,
      terminalAlias: aliases('801', '802'),
    });
    expect([value.rejectReason.kind, texts(value.rejectReason.value.terminalAlias)]).toEqual([
      'invalidTerminalAliases',
      ['801'],
    ]);
    expect([verdict(await jan.keepAlive()), await jan.route('802')]).toEqual(['RCF', 'ARJ calledPartyNotRegistered']);
  });
});

describe('a URQ', () => {
  test('ends the whole registration, by address alone too, and whichever aliases it lists', async () => {
    const { jan, peter } = await zone();
    expect(verdict(await jan.unregister({ endpointIdentifier: undefined, endpointAlias: aliases('800') }))).toBe('UCF');
    expect([await peter.route('jan'), verdict(await jan.unregister())]).toEqual([
      'ARJ calledPartyNotRegistered',
      'URJ notCurrentlyRegistered',
    ]);
  });

  test('from another host is refused, even with the identifier', async () => {
    const { jan, peter } = await zone();
    expect(verdict(await peter.unregister({ endpointIdentifier: jan.id }))).toBe('URJ securityDenial');
    expect(
      verdict(await peter.unregister({ endpointIdentifier: undefined, callSignalAddress: [transport(jan.signal)] })),
    ).toBe('URJ securityDenial');
    expect(verdict(await jan.keepAlive())).toBe('RCF');
  });

  test('ends a call only when nobody is left to report its end', async () => {
    const { gk, jan, peter } = await zone();
    const call = newCall();
    await jan.route('peter', call);
    await peter.admitAnswer(call);
    await jan.unregister();
    expect(gk.zone.calls.size).toBe(1);
    await peter.unregister();
    expect(gk.zone.calls.size).toBe(0);
  });
});

describe('a retransmission', () => {
  test('gets the same reply and makes no second event', async () => {
    const { gk, jan } = await zone();
    const status = await gk.status();
    for (const request of [() => jan.register(), () => jan.unregister()]) {
      const first = await request();
      await jan.sendBytes(jan.lastBytes);
      expect(jan.inbox.slice(-2)).toEqual([first, first]);
    }
    expect(status.take().map((line) => line.slice(0, 3))).toEqual(['RCF', 'UCF']);
  });

  test('is handled anew once the old reply is no longer true', async () => {
    const { gk, jan } = await zone();
    const rrq = jan.lastBytes;
    await jan.unregister({ endpointIdentifier: undefined });
    const urq = jan.lastBytes;
    await jan.sendBytes(rrq);
    expect(gk.zone.registrations.size).toBe(2);
    await jan.sendBytes(urq);
    expect(gk.zone.registrations.size).toBe(1);
  });
});

describe('a permanent endpoint', () => {
  const PERMANENT =
    '[RasSrv::PermanentEndpoints]\n10.0.1.5=MyGW;009,008:=2,0.7:=3\n10.0.1.10:1720=700\n[Gatekeeper::Main]\nTimeToLive=60';

  test('takes calls by alias and by prefix, and keeps its alias', async () => {
    const { gk, jan } = await zone(`${PERMANENT}\n${features('OverwriteEPOnSameAddress=1')}`);
    expect([await jan.route('700'), await jan.route('0091'), await jan.route('0571')]).toEqual([
      '10.0.1.10:1720',
      '10.0.1.5:1720',
      '10.0.1.5:1720',
    ]);
    expect(verdict(await (await gk.stranger('700')).register())).toBe('RRJ duplicateAlias');
  });

  test('may register, never expires, and is as configured again after its URQ', async () => {
    const lab = new Lab();
    const gk = await lab.start(PERMANENT);
    const room = await gk.endpoint('room', { ip: '10.0.1.10' });
    await lab.advance(600_000);
    const jan = await gk.endpoint('jan');
    expect([await jan.route('room'), await jan.route('700')]).toEqual([room.signal, room.signal]);
    await room.unregister();
    expect([await jan.route('room'), await jan.route('700')]).toEqual(['ARJ calledPartyNotRegistered', room.signal]);
  });

  test('keeps its calls across a reload, and goes when its line does', async () => {
    const { gk, jan } = await zone(`${PERMANENT}\n[EP::700]\nCapacity=1`);
    await jan.route('700');
    await gk.reload('[RasSrv::PermanentEndpoints]\n10.0.1.10=700,701\n[EP::700]\nCapacity=1');
    expect([await jan.route('701'), await jan.route('0091')]).toEqual([
      'ARJ resourceUnavailable',
      'ARJ calledPartyNotRegistered',
    ]);
    expect(gk.zone.calls.size).toBe(1);
  });

  test('may be given by name, with EndpointSignalPort as its port', async () => {
    const hosts = new Map([['gw.example.com', ['10.0.1.7']]]);
    const { jan } = await zone(
      '[RasSrv::PermanentEndpoints]\ngw.example.com=gw;0\n[Gatekeeper::Main]\nEndpointSignalPort=1730',
      { hosts },
    );
    expect(await jan.route('01')).toBe('10.0.1.7:1730');
  });
});
