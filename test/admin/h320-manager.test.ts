import { expect, test } from 'vitest';
import { LocalEngine } from '../../src/backends/snmp/local-engine.js';
import { decodeMessage, encodeCommunityMessage } from '../../src/backends/snmp/message.js';
import { PduType } from '../../src/backends/snmp/pdu.js';
import { DRAFT, draftEntity, ITU, ituEntity, Status } from '../support/h320-tables.js';
import { HTTP, httpClient } from '../support/http-client.js';
import { diagnose, zone } from '../support/lab.js';
import { gateway, newCall } from '../support/messages.js';
import { notification, snmpDevice, snmpSocket, userLines, userOf, withCommunity } from '../support/snmp.js';

const { connected, disconnected } = Status;
const GATEWAYS = '[RasSrv::GWPrefixes]\ngw1=0:=1\ngw2=0:=2\ngw3=0:=2\n[H320]\nNotificationListenPort=162\n';
const V2 = '[EP::gw1]\nSNMPCommunity=secret\n';
const NOTIFY = { ip: '10.0.0.1', port: 162 };
const TOO_MANY_ERRORS = `${DRAFT}.4.1`;
const BUSY = [1, 2].flatMap((index) => ituEntity(index, { status: connected }));
const IDLE = ituEntity(1);

/** gw1 is preferred, and has been polled once. `via` names the gateway that the next call goes to. */
async function world(cells, config = V2, user?) {
  const { lab, gk, jan } = await zone(GATEWAYS + config);
  const gws = [];
  for (const name of ['gw1', 'gw2', 'gw3']) gws.push(await gk.endpoint(name, { type: gateway() }));
  const ip = '10.1.0.3';
  const device = await snmpDevice(lab, ip, cells, user);
  await lab.advance(1000);
  const via = async () => {
    const address = await jan.route('0123');
    return `gw${gws.findIndex(({ signal }) => signal === address) + 1}`;
  };
  const sender = await snmpSocket(lab, ip);
  const view = () => gk.daemon.parts.snmp.h320.devices[0];
  return { lab, gk, jan, gws, device, via, view, notify: (bytes) => sender.ask(bytes, NOTIFY) };
}

test('a gateway with no free entity goes last, and the others take turns, until it has one', async () => {
  const { lab, gk, device, via } = await world(BUSY);
  expect([await via(), await via(), await via()]).toEqual(['gw2', 'gw3', 'gw2']);
  const steps = await (await gk.status()).list('ExplainRoute jan 0123');
  expect(steps).toContainEqual(
    expect.stringMatching(/gw1 goes to the back of the list: it has no free H.320 entity \[gk.ini:7\]/),
  );
  device.cells = [...ituEntity(1, { status: connected }), ...ituEntity(2, { status: disconnected })];
  await lab.advance(30_000);
  expect(await via()).toBe('gw1');
});

test('it is still used where there is no other', async () => {
  const { gws, via } = await world(BUSY);
  for (const gw of gws.slice(1)) await gw.unregister();
  expect(await via()).toBe('gw1');
});

test('the end of a call to a full gateway has it polled', async () => {
  const { lab, jan, device, via } = await world(BUSY);
  const call = newCall();
  await jan.admit('gw1', call);
  device.cells = IDLE;
  await jan.disengage(call);
  await lab.advance(1000);
  expect(await via()).toBe('gw1');
});

test('line errors set it back for RecoveryTime, and the totals run on over calls', async () => {
  const calling = (frames, errors) => [...draftEntity(1, { status: connected, frames, errors }), ...draftEntity(2)];
  const { lab, device, via, view } = await world(calling(1000, 900));
  const poll = async (cells, ms = 30_000) => {
    device.cells = cells;
    await lab.advance(ms);
    return via();
  };
  expect([await via(), await poll(calling(4000, 1200)), await poll(calling(7000, 1530))]).toEqual([
    'gw1',
    'gw1',
    'gw2',
  ]);
  expect(view()).toMatchObject({
    tree: 'experimental',
    lineErrorPercent: 11,
    setback: 'H.320 entity 1 had 11% line errors',
  });
  expect([await poll(calling(500, 0), 90_000), await poll(calling(600, 0))]).toEqual(['gw3', 'gw1']);
  expect(view().totals).toMatchObject({ framesIn: 6600, frameErrors: 630, crcErrors: null });
});

test('LineErrorThreshold=100 leaves errors out of routing', async () => {
  const cells = [...ituEntity(1, { status: connected, lines: [{ blocks: 50 }] }), ...ituEntity(2)];
  const { via, notify, view } = await world(cells, `LineErrorThreshold=100\n${V2}`);
  await notify(withCommunity('secret', notification(TOO_MANY_ERRORS)));
  expect([await via(), view().lineErrorPercent]).toEqual(['gw1', 100]);
});

const editPdu = (change) => (bytes) => {
  const message = decodeMessage(bytes);
  return encodeCommunityMessage({ ...message, pdu: { ...message.pdu, ...change(message.pdu) } });
};

test.each([
  ['it does not answer', { edit: () => undefined }],
  ['it does not answer', { edit: (bytes) => bytes.subarray(0, 50) }],
  ['it does not answer', { edit: editPdu(({ id }) => ({ id: id - 1 })) }],
  ['it answers with error status 5', { edit: editPdu(() => ({ status: 5 })) }],
  ['its objects are out of order', { edit: editPdu(({ bindings }) => ({ bindings: bindings.toReversed() })) }],
  ['it shows no H.320 entity in either tree', { cells: [] }],
])('routing is as without SNMP when %s', async (problem, fault) => {
  const { lab, gk, device, via, view } = await world(BUSY);
  Object.assign(device, fault);
  await lab.advance(70_000);
  expect([await via(), view()]).toMatchObject(['gw1', { state: 'down', problem, setback: null, entities: [] }]);
  expect(gk.log.lines.filter((line) => line.includes(problem))).toHaveLength(1);
  Object.assign(device, { cells: BUSY, edit: (bytes) => bytes });
  await lab.advance(40_000);
  expect(await via()).toBe('gw2');
});

test('an entity whose status is unknown is not taken for busy', async () => {
  const { via, view } = await world([...BUSY, [`${ITU}.1.1.1.4.3`, 'integer', 320]]);
  expect([await via(), view().freeEntities]).toEqual(['gw1', null]);
});

test.each([0, 1])('a setback is a warning trap, with EnableWarningTraps=%i', async (enabled) => {
  const traps = `[SNMP]\nEnableSNMP=1\nAgentListenPort=0\nTrapHost=10.3.0.1\nTrapCommunity=alarm\nEnableWarningTraps=${enabled}`;
  const { lab, device } = await world(IDLE, V2 + traps);
  const { received } = await snmpSocket(lab, '10.3.0.1', 162);
  device.cells = BUSY;
  await lab.advance(100_000);
  expect(received.map(({ pdu }) => pdu.bindings.at(-1).value.content.toString())).toEqual(
    Array(enabled).fill('gw1 goes to the back of the route list: it has no free H.320 entity'),
  );
});

test('a notification counts only from the device, with its community', async () => {
  const { lab, via, notify, view } = await world(IDLE);
  await (await snmpSocket(lab)).ask(withCommunity('secret', notification(TOO_MANY_ERRORS)), NOTIFY);
  await notify(withCommunity('public', notification(TOO_MANY_ERRORS)));
  expect(await notify(withCommunity('public', notification(TOO_MANY_ERRORS, PduType.inform)))).toBeUndefined();
  await notify(withCommunity('secret', notification(`${DRAFT}.4.9`)));
  expect([await via(), view().notifications.tooManyErrors]).toEqual(['gw1', 0]);
  const reply = await notify(withCommunity('secret', notification(TOO_MANY_ERRORS, PduType.inform)));
  expect([reply.pdu.type, await via(), view().setback]).toEqual([
    PduType.response,
    'gw2',
    'it reported too many H.221 errors',
  ]);
});

test('a burst of notifications brings one poll', async () => {
  const { lab, device, via, notify, view } = await world(IDLE);
  Object.assign(device, { cells: ituEntity(1, { status: connected }), requests: 0 });
  for (const number of [2, 3, 2]) await notify(withCommunity('secret', notification(`${DRAFT}.4.${number}`)));
  await lab.advance(10_000);
  expect([await via(), device.requests]).toEqual(['gw2', 1]);
  expect(view().notifications).toEqual({ tooManyErrors: 0, connectionEstablished: 2, connectionTerminated: 1 });
});

test('SNMPv3: a trap must be signed, encrypted and recent, and a device may be replaced', async () => {
  const user = await userOf();
  const { lab, device, notify, view } = await world(IDLE, `[EP::gw1]\n${userLines('SNMP')}`, user);
  const pdu = notification(TOO_MANY_ERRORS);
  const old = device.engine.trap(user, pdu);
  await lab.advance(200_000);
  const weaker = await Promise.all([{ privPassword: '' }, { authPassword: 'something else' }].map(userOf));
  for (const bytes of [old, withCommunity('', pdu), ...weaker.map((other) => device.engine.trap(other, pdu))])
    await notify(bytes);
  expect(view()).toMatchObject({ state: 'up', notifications: { tooManyErrors: 0 } });
  await notify(device.engine.trap(user, pdu));
  expect(view().notifications.tooManyErrors).toBe(1);
  Object.assign(device, { engine: new LocalEngine(lab.clock, Buffer.from('another')), cells: BUSY });
  await lab.advance(70_000);
  expect(view()).toMatchObject({ state: 'up', freeEntities: 0 });
});

test('it follows the registration, reloads and the shutdown', async () => {
  const { lab, gk, gws, device, via, view } = await world(BUSY);
  await gk.reload();
  expect(await via()).toBe('gw2');
  await gws[0].unregister();
  await lab.advance(30_000);
  expect(view()).toMatchObject({ state: 'waiting', problem: 'it is not registered', setback: null });
  await gk.reload(`${GATEWAYS}${V2}SNMPHost=10.1.0.3`);
  await gws[0].register();
  await lab.advance(1000);
  expect(await via()).toBe('gw3');
  await gk.reload(GATEWAYS);
  expect([await via(), view()]).toEqual(['gw1', undefined]);
  await gk.reload(GATEWAYS + V2);
  await gk.stop();
  device.requests = 0;
  await lab.advance(60_000);
  expect([
    device.requests,
    [...lab.network.datagramSockets.keys()].filter((key) => key.startsWith('10.0.0.1:')),
  ]).toEqual([0, []]);
});

test("PrintH320Entities keeps a device's text in its field", async () => {
  const { gk } = await world(draftEntity(1, { status: connected, site: 'a|b;\r\nc', frames: 9 }));
  const status = await gk.status();
  expect(await status.list('PrintH320Entities GW1')).toEqual([
    'H320Entities',
    'H320|gw1|10.1.0.3:161|up|experimental|1|0||it has no free H.320 entity',
    '  Entity|1|connected',
    '    Capabilities|lineRates=0x6|video=0x3|maxVideoRate=320|audio=0x5|data=t120|encryption=other|remoteControl=h281',
    '    Call|site=a%7Cb%3B%0D%0Ac|lineRate=0x2|videoIn=0x1|videoOut=0x1|audioIn=0x4|audioOut=0x4|data=t120|encryption=other|remoteControl=h281',
    '    Line|framesIn=9|framesOut=9|frameErrors=0|alignmentLosses=5|multiframeAlignmentLosses=6|basErrors=8|errorPerformance=700',
    'Number of Devices: 1',
    ';',
  ]);
  expect(await status.list('ph320 gw2')).toEqual(['H320Entities', 'Number of Devices: 0', ';']);
});

test('the API and the metrics show what is known, and no more', async () => {
  const calling = (frames) =>
    ituEntity(1, { status: connected, site: '<b>', lines: [{ frames, errors: frames / 50 }] });
  const { lab, gk, device } = await world(calling(1000), `${V2}[EP::gw2]\nSNMPCommunity=secret\n${HTTP}`);
  device.cells = calling(4000);
  await lab.advance(30_000);
  const http = httpClient(lab, gk);
  const { json, text } = await http.get('/api/h320');
  expect(json.items).toMatchObject([
    { name: 'gw1', state: 'up', freeEntities: 0, totals: { framesIn: 3000 }, entities: [{ call: { site: '<b>' } }] },
    { name: 'gw2', state: 'down', freeEntities: null, totals: { framesIn: null }, entities: [] },
  ]);
  expect(text).not.toContain('secret');
  const metrics = Object.entries(await http.metrics()).filter(([name]) => name.startsWith('nodegk_h320_'));
  expect(Object.fromEntries(metrics)).toMatchObject({
    'nodegk_h320_up{device="gw1"}': 1,
    'nodegk_h320_up{device="gw2"}': 0,
    'nodegk_h320_set_back{device="gw1"}': 1,
    'nodegk_h320_entities{device="gw1",status="connected"}': 1,
    'nodegk_h320_line_error_ratio{device="gw1"}': 0.02,
    'nodegk_h320_line_errors_total{device="gw1",kind="frame"}': 60,
  });
  expect(metrics.filter(([name]) => /gw2/.test(name) && !/_up|_set_back|_notifications/.test(name))).toEqual([]);
});

test.each(['SNMPHost=10.1.1.1', `SNMPCommunity=secret\n${userLines('SNMP')}`])('%j is refused', async (lines) => {
  expect(await diagnose(`[EP::gw]\n${lines}`)).toEqual([
    expect.stringMatching(/error.*needs either SNMPCommunity or SNMPUser/),
  ]);
});

test('a device is polled with the protocols and passwords of its own section', async () => {
  const user = await userOf({ authProtocol: 'SHA-512', privProtocol: 'AES-256' });
  const lines = `SNMPUser=monitor\nSNMPAuthProtocol=SHA-512\nSNMPAuthPassword=auth-secret
SNMPPrivProtocol=AES-256\nSNMPPrivPassword=priv-secret`;
  expect((await world(IDLE, `[EP::gw1]\n${lines}`, user)).view()).toMatchObject({ state: 'up' });
});

test('RecoveryTime says how long a gateway stays last', async () => {
  const { lab, via, notify } = await world(IDLE, `RecoveryTime=50\n${V2}`);
  await notify(withCommunity('secret', notification(TOO_MANY_ERRORS)));
  await lab.advance(35_000);
  const before = await via();
  await lab.advance(35_000);
  expect([before, await via()]).toEqual(['gw2', 'gw1']);
});
