import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { oid, Tag } from '../../src/backends/snmp/ber.js';
import { SnmpClient } from '../../src/backends/snmp/client.js';
import { decodeScopedPdu, Flag, Version } from '../../src/backends/snmp/message.js';
import { emptyValue, integerValue, notificationIn, numberIn, PduType, pduOf } from '../../src/backends/snmp/pdu.js';
import { NO_BYTES, plainMessage, Refusal } from '../../src/backends/snmp/user.js';
import { encryptPassword } from '../../src/config/passwords.js';
import { diagnose, Lab, ROUTED, zone } from '../support/lab.js';
import { snmpSocket, userLines, userOf, withCommunity } from '../support/snmp.js';

const STATUS = '1.3.6.1.4.1.27938.11.1';
const AGENT = { ip: '10.0.0.1', port: 161 };
const snmp = (lines) => `[SNMP]\nEnableSNMP=1\nAgentListenIP=${AGENT.ip}\n${lines}\n`;
const V2 = snmp('Community=secret');

const request = (type, ...names) =>
  pduOf(
    type,
    5,
    names.map((name) => ({ name: oid(name), value: emptyValue(Tag.null) })),
  );
const GET = request(PduType.get, `${STATUS}.3.0`);
const shown = (value) => numberIn(value) ?? (value.tag === Tag.octets ? value.content.toString() : `tag ${value.tag}`);

async function agent(config = V2) {
  const world = await zone(config);
  const manager = await snmpSocket(world.lab);
  const send = (bytes) => manager.ask(bytes, AGENT);
  const ask = async (pdu, community = 'secret') => (await send(withCommunity(community, pdu)))?.pdu;
  const walk = (login) => {
    const context = { clock: world.lab.clock, sockets: world.lab.socketsFor(['10.2.0.1/32']) };
    return world.lab.finish(new SnmpClient(context, AGENT, login, 100).walk(oid(STATUS)), true);
  };
  return { ...world, send, ask, walk };
}

test("it serves GnuGk's objects, with their types", async () => {
  const { jan, peter, walk } = await agent(`${ROUTED}${V2}[Routing::CatchAll]\nCatchAllAlias=desk`);
  await jan.establish(peter, '801');
  await jan.admit('801', { bandWidth: 7680 });
  const values = (await walk({ version: Version.v2c, community: Buffer.from('secret') })).map(({ value }) => value);
  expect(values.map(({ tag }) => tag)).toEqual([4, 4, 0x42, 0x42, 0x42, 4, 0x41, 0x41, 0x42]);
  expect(values.slice(2).map(shown)).toEqual([2, 2, 3, 'desk', 2, 1, 768 + 128]);
});

test('it tells a missing object from a missing instance, and refuses a write', async () => {
  const { ask, gk } = await agent();
  const { bindings } = await ask(request(PduType.get, `${STATUS}.3`, `${STATUS}.99.0`));
  expect(bindings.map(({ value }) => value.tag)).toEqual([Tag.noSuchInstance, Tag.noSuchObject]);
  expect((await ask(request(PduType.getNext, '2.1'))).bindings[0].value.tag).toBe(Tag.endOfMibView);
  const write = pduOf(PduType.set, 5, [{ name: oid(`${STATUS}.5.0`), value: integerValue(5) }]);
  expect([await ask(write), gk.log.level]).toMatchObject([{ status: 6, index: 1 }, 3]);
  expect(await ask(request(PduType.response, '1.3'))).toBeUndefined();
});

test('no reply is larger than one datagram', async () => {
  const { ask } = await agent();
  const many = Array(100).fill(`${STATUS}.2.0`);
  expect(await ask(request(PduType.get, ...many))).toMatchObject({ status: 1, bindings: [] });
  const cut = await ask({ ...request(PduType.getBulk, ...many), index: 2 ** 31 - 1 });
  expect([cut.status, withCommunity('secret', cut).length]).toEqual([
    0,
    expect.toSatisfy((size) => size > 1400 && size <= 1452),
  ]);
  const mixed = await ask({ ...request(PduType.getBulk, `${STATUS}.6`, `${STATUS}.3`), status: 1, index: 2 });
  expect(mixed.bindings.map(({ value }) => shown(value))).toEqual(['catchall', 2, 0]);
});

test('a wrong community, SNMPv1 and a stranger get no reply, and no secret is logged', async () => {
  const { ask, send, gk } = await agent();
  expect([await ask(GET, 'public'), await ask(GET, ''), await send(withCommunity('secret', GET, Version.v1))]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  await gk.reload(`${V2}AllowRequestsFrom=192.0.2.0/24,10.9.9.9`);
  expect(await ask(GET)).toBeUndefined();
  await gk.reload(`${V2}AllowRequestsFrom=10.1.0.0/16`);
  expect(await ask(GET)).toMatchObject({ id: 5, status: 0 });
  expect(gk.log.lines.join('\n')).toMatch(/community is wrong.*SNMPv1.*AllowRequestsFrom/s);
  expect(gk.log.lines.join('\n')).not.toMatch(/secret|public/);
});

describe('SNMPv3', () => {
  const V3 = snmp(userLines());
  const scoped = { contextEngine: NO_BYTES, context: NO_BYTES, pdu: GET };
  const refusalIn = (message) => decodeScopedPdu(message.payload).pdu.bindings[0].name.at(-2);
  const discover = async (send) =>
    (await send(plainMessage({ id: 1, flags: 4, engine: { id: NO_BYTES, boots: 0, time: 0 } }, NO_BYTES, scoped)))
      .engine;

  test.each([
    [{ name: 'other' }, 'the user is unknown'],
    [{ authPassword: 'something else' }, 'authentication password'],
    [{ authProtocol: 'SHA' }, 'authentication password'],
    [{ privPassword: 'something else' }, 'privacy password'],
    [{ privPassword: '' }, 'security level'],
  ])('refuses %j', async (change, why) => {
    await expect((await agent(V3)).walk({ version: 3, user: await userOf(change) })).rejects.toThrow(why);
  });

  test('alone, it leaves no way in without it', async () => {
    const { ask, send, walk } = await agent(V3);
    expect(await walk({ version: 3, user: await userOf() })).toHaveLength(9);
    expect([await ask(GET, ''), await ask(GET, 'public')]).toEqual([undefined, undefined]);
    const header = { id: 2, flags: Flag.reportable, engine: await discover(send) };
    expect(refusalIn(await send(plainMessage(header, NO_BYTES, scoped)))).toBe(Refusal.user);
    expect(refusalIn(await send(plainMessage(header, Buffer.from('monitor'), scoped)))).toBe(Refusal.level);
  });

  test('a request cannot be played again later', async () => {
    const { send, lab } = await agent(V3);
    const user = await userOf();
    const bytes = user.seal({ id: 2, flags: 7, engine: await discover(send) }, scoped);
    expect(user.open(await send(bytes)).pdu.type).toBe(PduType.response);
    await lab.advance(151_000);
    expect(refusalIn(await send(bytes))).toBe(Refusal.time);
  });

  test('its passwords may be encrypted', async () => {
    const stored = `User=monitor\nAuthPassword=${encryptPassword('auth-secret', 'AuthPassword', 7)}`;
    const { walk } = await agent(`${snmp(stored)}[Gatekeeper::Main]\nKeyFilled=7`);
    expect(await walk({ version: 3, user: await userOf({ privPassword: '' }) })).toHaveLength(9);
  });

  test('damaged messages harm nothing', async () => {
    const { send, ask, lab } = await agent(`${V3}Community=secret`);
    const header = { id: 2, flags: 7, engine: await discover(send) };
    const samples = [
      withCommunity('secret', { ...request(PduType.getBulk, STATUS), index: 9 }),
      (await userOf()).seal(header, scoped),
      plainMessage({ ...header, flags: 4 }, NO_BYTES, scoped),
    ];
    const receive = lab.network.datagramSockets.get('10.0.0.1:161');
    const damage = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 4, 0x30, 0x7f, 0x80, 0x84, 0xa4, 0xff)), {
      maxLength: 3,
    });
    fc.assert(
      fc.property(fc.constantFrom(...samples), damage, fc.nat(2000), (sample, changes, length) => {
        const bytes = Buffer.from(sample);
        for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
        receive(bytes.subarray(0, length), { ip: '10.9.9.9', port: 9 });
      }),
      { numRuns: 2000 },
    );
    expect(await ask(GET)).toMatchObject({ status: 0 });
  });
});

test('it follows reloads, and a port that cannot be had changes nothing', async () => {
  const { ask, gk, lab } = await agent('[SNMP]\nCommunity=secret');
  const ports = () => gk.daemon.listening.filter((line) => line.startsWith('SNMP'));
  expect(ports()).toEqual([]);
  await gk.reload(V2);
  expect([ports(), await ask(GET)]).toMatchObject([['SNMP agent on UDP 10.0.0.1:161'], { status: 0 }]);
  expect(await gk.reload(snmp('Community=next\nAgentListenPort=1719'))).toEqual([
    expect.stringMatching(/cannot listen.*SNMP agent/),
  ]);
  await lab.socketsFor(['10.0.0.1/32']).listen({ ip: AGENT.ip, port: 7001 }, () => undefined);
  expect(
    await gk.reload(`${snmp('Community=next\nAgentListenPort=162')}[Gatekeeper::Main]\nStatusPort=7001`),
  ).toHaveLength(1);
  expect([lab.network.datagramSockets.has('10.0.0.1:162'), await ask(GET)]).toMatchObject([false, { status: 0 }]);
  await gk.reload(snmp('Community=next'));
  expect([await ask(GET), await ask(GET, 'next')]).toMatchObject([undefined, { status: 0 }]);
  await gk.reload(snmp(''));
  expect([ports(), await ask(GET, 'public')]).toEqual([[], undefined]);
});

test.each([
  ['', /warning.*agent stays off: it needs Community or User/],
  ['Community=x\nTrapHost=10.0.0.9', /warning.*no traps are sent/],
  ['User=monitor', /error.*User: needs AuthPassword/],
  ['User=monitor\nAuthPassword=hush', /error.*AuthPassword: expected at least 8 characters$/],
  ['Community=x\nPrivPassword=priv-secret', /error.*there is a password, but no user$/],
  [
    `User=monitor\nAuthPassword=${encryptPassword('', 'AuthPassword', 0)}\n[Gatekeeper::Main]\nKeyFilled=0`,
    /error.*at least 8/,
  ],
  ['Community=x\nEngineID=0102', /error.*5 to 32 bytes/],
  ['Community=x\nImplementation=PTLib', /warning.*Implementation/],
])('the config %j', async (lines, diagnostic) => {
  expect(await diagnose(snmp(lines))).toEqual([expect.stringMatching(diagnostic)]);
});

describe('traps', () => {
  const TRAPS = snmp('AgentListenPort=0\nTrapHost=10.3.0.1\nTrapCommunity=alarm');

  async function trapping(config = TRAPS) {
    const lab = new Lab();
    const { received } = await snmpSocket(lab, '10.3.0.1', 162);
    const gk = await lab.start(config);
    const traps = async () => {
      await lab.settle();
      await lab.settle();
      return received
        .splice(0)
        .map(({ pdu }) => [notificationIn(pdu).at(-1), ...pdu.bindings.slice(2).map(({ value }) => shown(value))]);
    };
    return { lab, gk, traps };
  }

  test('for the start, reloads and the end', async () => {
    const { gk, traps } = await trapping();
    await gk.reload();
    await gk.reload(`${TRAPS}EnableTraps=perhaps`);
    await gk.stop();
    expect(await traps()).toEqual([
      [1, 3, 1, 'nodegk started'],
      [3, 3, 1, 'Config reloaded'],
      [7, 1, 6, 'Config not reloaded: 1 error(s), see the log'],
      [2, 3, 1, 'nodegk stopping'],
    ]);
  });

  test('none with EnableTraps=0', async () => {
    expect(await (await trapping(`${TRAPS}EnableTraps=0`)).traps()).toEqual([]);
  });

  test('a run of failures gives one trap in each interval, with their count', async () => {
    const { lab, gk, traps } = await trapping(`${TRAPS}TrapInterval=20\n[Gatekeeper::Auth]\ndefault=reject`);
    await traps();
    for (const name of ['a', 'b', 'c']) await (await gk.stranger(name)).register();
    expect(await traps()).toEqual([[8, 1, 5, 'RRQ from 10.1.0.1:1719 failed authentication']]);
    await lab.advance(20_000);
    expect(await traps()).toEqual([[8, 1, 5, '2 times, last: RRQ from 10.1.0.3:1719 failed authentication']]);
    await lab.advance(120_000);
    expect(await traps()).toEqual([]);
  });

  test('for a backend that fails', async () => {
    const radius = '[Gatekeeper::Acct]\nRadAcct=optional;on\n[RadAcct]\nServers=10.4.0.1\nSharedSecret=hush';
    const { lab, gk, traps } = await trapping(`${TRAPS}${radius}`);
    await lab.finish(new Promise((resolve) => gk.zone.events.on('backendRequest', resolve)), true);
    gk.zone.events.emit('backendRequest', { kind: 'sql', durationMs: 1, failure: undefined });
    gk.zone.events.emit('backendRequest', { kind: 'sql', durationMs: 1, failure: `no "é\n${'x'.repeat(300)}` });
    expect((await traps()).slice(1)).toEqual([
      [8, 1, 2, expect.stringMatching(/^RADIUS failed: /)],
      [5, 1, 3, `SQL failed: no "??${'x'.repeat(237)}`],
    ]);
  });
});
