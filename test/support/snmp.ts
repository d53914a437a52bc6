import { answer } from '../../src/admin/snmp/agent.js';
import { compareOids, oid, Tag } from '../../src/backends/snmp/ber.js';
import { LocalEngine } from '../../src/backends/snmp/local-engine.js';
import { decodeMessage, encodeCommunityMessage, Version } from '../../src/backends/snmp/message.js';
import { integerValue, oidValue, PduType, pduOf, TRAP_OID, unsignedValue } from '../../src/backends/snmp/pdu.js';
import { User } from '../../src/backends/snmp/user.js';

export const userOf = (more = {}) =>
  User.create({
    ...{ name: 'monitor', authProtocol: 'SHA-256', authPassword: 'auth-secret' },
    ...{ privProtocol: 'AES', privPassword: 'priv-secret', ...more },
  });

/** The settings that match `userOf()`. */
export const userLines = (prefix = '') =>
  `${prefix}User=monitor\n${prefix}AuthPassword=auth-secret\n${prefix}PrivPassword=priv-secret\n`;

export const withCommunity = (community, pdu, version = Version.v2c) =>
  encodeCommunityMessage({ version, community: Buffer.from(community), pdu });

export const notification = (name, type = PduType.trap) =>
  pduOf(type, 7, [{ name: TRAP_OID, value: oidValue(oid(name)) }]);

/** A socket in the lab. `ask` gives what comes back at once, if anything does. */
export async function snmpSocket(lab, ip = lab.newIp(), port = 0) {
  const received = [];
  const socket = await lab
    .socketsFor([`${ip}/32`])
    .openDatagram({ ip, port }, (bytes) => received.push(decodeMessage(bytes)));
  const ask = async (bytes, to) => {
    socket.send(bytes, to);
    await lab.settle();
    return received.pop();
  };
  return { received, ask };
}

function cellValue(type, value) {
  if (type === 'integer') return integerValue(value);
  if (type !== 'octet_str') return unsignedValue(type === 'counter' ? Tag.counter : Tag.gauge, value);
  return { tag: Tag.octets, content: value.startsWith('0x') ? Buffer.from(value.slice(2), 'hex') : Buffer.from(value) };
}

export const bindingsOf = (cells) =>
  cells
    .map(([name, type, value]) => ({ name: oid(name), value: cellValue(type, value) }))
    .sort((a, b) => compareOids(a.name, b.name));

/** An agent in the lab that serves `cells`. `edit` may change each reply's bytes, or drop it. */
export async function snmpDevice(lab, ip, cells, user?) {
  const device = {
    cells,
    requests: 0,
    engine: new LocalEngine(lab.clock, Buffer.from('device')),
    edit: (bytes) => bytes,
  };
  const credentials = { community: user ? undefined : Buffer.from('secret'), user };
  await lab.socketsFor([`${ip}/32`]).openDatagram({ ip, port: 161 }, (bytes, from, socket) => {
    device.requests++;
    const result = device.engine.receive(decodeMessage(bytes), credentials);
    const objects = bindingsOf(device.cells).map(({ name, value }) => ({ name, read: () => value }));
    const reply = 'pdu' in result ? answer(objects, result) : result.report;
    const edited = reply && device.edit(reply);
    if (edited) socket.send(edited, from);
  });
  return device;
}
