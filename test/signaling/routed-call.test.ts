import { describe, expect, test } from 'vitest';
import { ElementCode, encodeQ931, getElement, MessageType, setElement } from '../../src/protocol/q931.js';
import { setNumber } from '../../src/protocol/q931-elements.js';
import { tpktFrame } from '../../src/protocol/tpkt.js';
import { Lab, ROUTED, zone } from '../support/lab.js';
import { addressText, aliases, gateway, newCall, texts, transport, verdict } from '../support/messages.js';

const routed = (lines = '', options?) => zone(`${ROUTED}${lines}`, options);
const cdrs = (status) => status.take().filter((line) => line.startsWith('CDR'));

test('a call is billed from Connect to ReleaseComplete, once, and leaves nothing behind', async () => {
  const { lab, gk, jan, peter } = await routed();
  const status = await gk.status();
  const idle = [lab.clock.timers.size, lab.network.streams.size];
  const out = await jan.dial('801');
  await peter.admitAnswer(peter.leg.call);
  await peter.leg.send('Alerting');
  await lab.advance(10_000);
  await peter.leg.send('Connect');
  await lab.advance(42_000);
  await out.release(16);
  await jan.disengage(out.call);
  await peter.disengage(out.call);
  expect([out.names, peter.leg.ending, peter.leg.closed]).toEqual([
    ['Alerting', 'Connect'],
    'ReleaseComplete 16',
    true,
  ]);
  expect(cdrs(status).map((line) => line.split('|')[3])).toEqual(['42']);
  expect([lab.clock.timers.size, lab.network.streams.size, gk.zone.calls.size]).toEqual([...idle, 0]);
});

test("the Setup goes on with our hop's fields, and all else as it came", async () => {
  const { jan, peter } = await routed();
  const fields = {
    multipleCalls: true,
    maintainConnection: true,
    hopCount: 5,
    fastStart: [Buffer.from('opaque')],
    $unknown: [{ index: 40, value: Buffer.from([7]) }],
  };
  await jan.dial('801', fields, (q931) => {
    setNumber(q931, ElementCode.callingPartyNumber, { type: 2, presentation: 1, screening: 3 });
    setElement(q931, 0x7d, Buffer.from([0x91, 0x81]));
  });
  const { body, calling, q931 } = peter.leg.setup;
  expect(body).toMatchObject({
    ...fields,
    multipleCalls: false,
    maintainConnection: false,
    hopCount: 4,
    endpointIdentifier: undefined,
  });
  expect([addressText(body.destCallSignalAddress), addressText(body.sourceCallSignalAddress)]).toEqual([
    peter.signal,
    '10.0.0.1:1721',
  ]);
  expect(calling).toEqual({ digits: '800', type: 2, plan: 1, presentation: 1, screening: 3 });
  expect(getElement(q931, 0x7d)).toEqual(Buffer.from([0x91, 0x81]));
});

test('other messages pass as the bytes that arrived, readable or not', async () => {
  const { jan, peter } = await routed();
  const [out, back] = await jan.establish(peter, '801');
  const raw = (type, ...elements) =>
    encodeQ931({ type, callReference: out.call.callReferenceValue, fromCallee: false, elements });
  const messages = [
    out.encode('Information'),
    raw(MessageType.Information, { code: ElementCode.keypad, data: Buffer.from('5') }),
    raw(MessageType.Facility, { code: ElementCode.userUser, data: Buffer.alloc(0) }),
    raw(MessageType.Notify, { code: ElementCode.userUser, data: Buffer.from([5, 0xff, 0xff]) }),
  ];
  out.stream.write(Buffer.concat([tpktFrame(Buffer.alloc(0)), ...messages.map(tpktFrame)]));
  await out.sendBytes(Buffer.from('not Q.931'));
  expect(back.received.slice(1).map(({ bytes }) => bytes)).toEqual(messages);
});

test('digits sent before the callee is reached follow the Setup', async () => {
  const { lab, jan, peter } = await routed();
  const call = newCall();
  await jan.admit('801', call);
  const out = await jan.connect(call);
  const sent = jan.sendSetup(out, '801');
  out.stream.write(tpktFrame(out.encode('Information')));
  await sent;
  await lab.settle();
  expect(peter.leg.names).toEqual(['Setup', 'Information']);
});

test('a second call on the connection is refused, and a stray ReleaseComplete dropped', async () => {
  const { gk, jan, peter } = await routed();
  const [out, back] = await jan.establish(peter, '801');
  out.call = newCall();
  await jan.sendSetup(out, '801');
  await out.send('ReleaseComplete');
  expect([out.ending, out.last.q931.callReference]).toEqual([
    'ReleaseComplete 47 newConnectionNeeded',
    out.call.callReferenceValue,
  ]);
  expect([back.names, gk.zone.calls.size]).toEqual([['Setup'], 1]);
});

describe('a Setup', () => {
  test('for another number than the ARQ is routed again', async () => {
    const { gk, jan, peter } = await routed('[RasSrv::GWPrefixes]\ngw=0,!0900');
    const gw = await gk.endpoint('gw', { type: gateway() });
    const attempt = async (to, edit?) => {
      const call = newCall();
      await jan.admit('0123', call);
      const leg = await jan.connect(call);
      await jan.sendSetup(leg, to, {}, edit);
      return leg;
    };
    expect((await attempt('0900123')).ending).toBe('ReleaseComplete 20 calledPartyNotRegistered');
    await attempt('801');
    expect([gw.legs.length, peter.leg.setup.called.digits]).toEqual([0, '801']);
  });

  test('cannot carry a barred number past an allowed one', async () => {
    const { gk, jan } = await routed('[RasSrv::GWPrefixes]\ngw=0123');
    const gw = await gk.endpoint('gw', { type: gateway() });
    await jan.dial('0123', {}, (q931) => setNumber(q931, ElementCode.calledPartyNumber, { digits: '0900555' }));
    await jan.dial('0123', {}, (q931) =>
      q931.elements.push({ code: ElementCode.calledPartyNumber, data: Buffer.from('\x810900555', 'latin1') }),
    );
    await jan.dial('0123', { destinationAddress: aliases('0123', '0900555') });
    expect(gw.legs).toHaveLength(3);
    for (const { setup } of gw.legs) {
      expect([setup.called.digits, texts(setup.body.destinationAddress), setup.bytes.includes('0900555')]).toEqual([
        '0123',
        ['0123'],
        false,
      ]);
    }
  });

  test("cannot take another endpoint's admission", async () => {
    const { gk, jan, peter } = await routed();
    const [mallory, call] = [await gk.stranger('mallory'), newCall()];
    await jan.admit('801', call);
    const leg = await mallory.connect(call);
    await mallory.sendSetup(leg, '801', { endpointIdentifier: jan.id });
    expect([leg.ending, peter.legs]).toEqual(['ReleaseComplete 31 callerNotRegistered', []]);
    await jan.sendSetup(await jan.connect(call), '801');
    expect(peter.legs).toHaveLength(1);
  });

  test('without an ARQ needs AcceptUnregisteredCalls, and is routed by its number element alone', async () => {
    const { gk, peter } = await routed('AcceptUnregisteredCalls=1');
    const [stranger, status] = [await gk.stranger('stranger'), await gk.status()];
    const out = await stranger.dial('801', {
      destinationAddress: undefined,
      destCallSignalAddress: transport(gk.signal),
    });
    await peter.leg.send('Connect');
    await out.release();
    expect(cdrs(status)[0].split('|').slice(6, 12)).toEqual([
      stranger.signal,
      ' ',
      peter.signal,
      peter.id,
      '801:dialedDigits',
      'stranger:h323_ID',
    ]);
  });

  test('that cannot be read, or has no hops left, is released', async () => {
    const { jan } = await routed();
    const leg = await jan.connect();
    await leg.sendBytes(encodeQ931({ type: MessageType.Setup, callReference: 1, fromCallee: false, elements: [] }));
    expect([leg.ending, leg.closed]).toEqual(['ReleaseComplete 95', true]);
    expect((await jan.dial('801', { hopCount: 1 })).ending).toBe('ReleaseComplete 25 hopCountExceeded');
  });

  test.each(['10.0.0.1:7000', '127.0.0.1:5432'])('is not sent to %s for a caller', async (target) => {
    const { lab, gk } = await routed('AcceptUnregisteredCalls=1');
    await lab.socketsFor(['127.0.0.1/8']).listen({ ip: '127.0.0.1', port: 5432 }, () => expect.unreachable());
    const out = await (await gk.stranger('stranger')).dial('x\r\nShutdown\r\n', {
      destCallSignalAddress: transport(target),
    });
    expect([out.names, lab.network.streams.size]).toEqual([['ReleaseComplete'], 0]);
  });
});

describe('timeouts', () => {
  test('SetupTimeout closes a connection that sends anything else, without a reply', async () => {
    const { lab, jan } = await routed('SetupTimeout=4000');
    const leg = await jan.connect();
    await leg.send('Status');
    await lab.advance(3999);
    expect(leg.closed).toBe(false);
    await lab.advance(1);
    expect([leg.closed, leg.names]).toEqual([true, []]);
  });

  test('SignalTimeout frees an admission that no Setup follows', async () => {
    const { lab, gk, jan, peter } = await routed('SignalTimeout=10000');
    await jan.admit('801');
    await lab.advance(10_000);
    expect([gk.zone.calls.size, jan.got('disengageRequest').length, peter.got('disengageRequest').length]).toEqual([
      0, 1, 0,
    ]);
  });

  test.each([
    ['CallProceeding', 10_000, 18],
    ['Alerting', 60_000, 19],
  ])('after %s the call is released in %i ms with cause %i', async (last, limit, cause) => {
    const { lab, jan, peter } = await routed('SignalTimeout=10000\nAlertingTimeout=60000');
    const out = await jan.dial('801');
    await peter.leg.send(last);
    await lab.advance(limit - 1);
    expect(out.names).toEqual([last]);
    await lab.advance(1);
    expect([out.ending, peter.leg.ending]).toEqual(Array(2).fill(`ReleaseComplete ${cause}`));
  });

  test('a callee whose host does not answer counts against SignalTimeout', async () => {
    const { lab, jan, peter } = await routed();
    lab.network.blackHoles.add(peter.ip);
    const out = await jan.dial('801');
    await lab.advance(30_000);
    expect(out.ending).toBe('ReleaseComplete 18');
  });
});

describe('a call that fails', () => {
  test('to connect is released with the cause of [H225toQ931], and the log says why', async () => {
    const { gk, jan, peter } = await routed(
      '[H225toQ931]\n2=34 # unreachableDestination\n[CallTable]\nGenerateUCCDR=1',
    );
    const status = await gk.status();
    peter.listener.close();
    expect((await jan.dial('801')).ending).toBe('ReleaseComplete 34 unreachableDestination');
    expect(cdrs(status)[0].split('|').slice(3, 5)).toEqual(['0', 'unconnected']);
    expect(gk.log.lines.at(-1)).toMatch(
      /failed with cause 34: the callee cannot be reached at 10.1.0.2:1720: connection refused/,
    );
  });

  test('has no CDR by default, and takes its cause from the reason if it has none', async () => {
    const { gk, jan, peter } = await routed();
    const status = await gk.status();
    await jan.dial('801');
    await peter.leg.release(null, { reason: { kind: 'inConf' } });
    expect([cdrs(status), gk.log.lines.at(-1)]).toEqual([
      [],
      expect.stringMatching(/cause 17: the callee released it/),
    ]);
  });

  test.each([0, 1])('because connection %i breaks is released on the other', async (broken) => {
    const { gk, jan, peter } = await routed();
    const legs = await jan.establish(peter, '801');
    if (broken) await legs[1].drop();
    else legs[0].stream.write('GET / HTTP/1.1\r\n');
    await jan.keepAlive();
    expect([legs[1 - broken].ending, gk.zone.calls.size]).toEqual(['ReleaseComplete 41', 0]);
  });
});

describe('a DRQ', () => {
  test('that overtakes the ReleaseComplete still lets it through', async () => {
    const { gk, jan, peter } = await routed();
    const [out, back] = await jan.establish(peter, '801');
    const status = await gk.status();
    await jan.disengage(out.call);
    await out.release(17);
    expect([back.ending, cdrs(status).length]).toEqual(['ReleaseComplete 17', 1]);
  });

  test.each([
    ['', ['Setup'], true],
    ['SendReleaseCompleteOnDRQ=1', ['Setup', 'ReleaseComplete'], true],
    ['RemoveCallOnDRQ=0', ['Setup'], false],
  ])('alone, with "%s"', async (line, received, closed) => {
    const { lab, gk, jan, peter } = await routed(line);
    const [out, back] = await jan.establish(peter, '801');
    expect(verdict(await jan.disengage(out.call))).toBe('DCF');
    await lab.advance(1000);
    expect([back.names, back.closed, gk.zone.calls.size]).toEqual([received, closed, closed ? 0 : 1]);
  });

  test('frees an admission that has no connection, whatever RemoveCallOnDRQ says', async () => {
    const { gk, jan } = await routed('RemoveCallOnDRQ=0');
    const call = newCall();
    await jan.admit('801', call);
    await jan.disengage(call);
    expect(gk.zone.calls.size).toBe(0);
  });
});

test.each([
  ['', 1, 'Connect'],
  ['DropCallsByReleaseComplete=1', 0, 'ReleaseComplete 16'],
])(
  'an operator ends a call with "%s"; a party without RAS always gets a ReleaseComplete',
  async (line, drqs, ending) => {
    const { lab, gk, jan } = await routed(`${line}\n[RasSrv::PermanentEndpoints]\n10.2.0.1=gw;0`);
    const [out, back] = await jan.establish(await gk.stranger('gw', { ip: '10.2.0.1' }), '01');
    await (await gk.status()).ask('DisconnectCall 1');
    await lab.advance(1000);
    expect([jan.got('disengageRequest').length, out.ending, out.closed, back.ending]).toEqual([
      drqs,
      ending,
      true,
      'ReleaseComplete 16',
    ]);
  },
);

test('Q931PortRange is used in turn, wraps at 65535, and skips ports that are busy', async () => {
  const { jan, peter } = await routed('Q931PortRange=65534-65535\nTcpKeepAlive=1');
  const [, second] = [await jan.dial('801'), await jan.dial('801')];
  expect((await jan.dial('801')).ending).toBe('ReleaseComplete 3 unreachableDestination');
  await second.release();
  const out = await jan.dial('801');
  expect(peter.legs.map(({ stream }) => stream.remote.port)).toEqual([65534, 65535, 65535]);
  expect([out.stream.peer.keepAlive, peter.leg.stream.peer.keepAlive]).toEqual([true, true]);
});

test('on a multi-homed host each endpoint sees the address that it registered at, IPv6 too', async () => {
  const lab = new Lab();
  const gk = await lab.start(`${ROUTED}[Gatekeeper::Main]\nEnableIPv6=1`, {
    subnets: ['10.0.0.1/8', '2001:db8::1/64'],
  });
  const jan = await gk.endpoint('jan');
  const six = await gk.stranger('six', { ip: '2001:db8::5' });
  six.gatekeeper = { ras: { ip: '2001:db8::1', port: 1719 }, signal: { ip: '2001:db8::1', port: 1721 } };
  await six.register();
  await jan.establish(six, 'six');
  await six.establish(jan, 'jan');
  expect(
    [six, jan].map(({ leg }) => [leg.stream.remote.ip, addressText(leg.setup.body.sourceCallSignalAddress)]),
  ).toEqual([
    ['2001:db8::1', '[2001:db8::1]:1721'],
    ['10.0.0.1', '10.0.0.1:1721'],
  ]);
});
