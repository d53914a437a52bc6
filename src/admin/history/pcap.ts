import { forEachInSlices } from '../../base/eventually.js';
import type { Address } from '../../protocol/address.js';
import { ipToBytes, isIpv6 } from '../../protocol/ip.js';
import { tpktFrame } from '../../protocol/tpkt.js';
import type { Protocol } from './json.js';
import { readMessage } from './reading.js';
import { isMessage, type Message, type Note } from './record.js';

// The link type is Wireshark's "exported PDU": each packet names its dissector, and its true addresses and ports.
// With made-up IP and TCP headers, Wireshark would know a message only by its port.

const MAGIC_MICROSECONDS = 0xa1b2c3d4;
const LINK_UPPER_PDU = 252;
const SNAP_LENGTH = 1 << 18;
const Tag = { end: 0, dissector: 12, ipv4: 20, ipv6: 22, portType: 24, port: 25 } as const;
const PortType = { tcp: 2, udp: 3 } as const;
const DISSECTORS: Record<Protocol, string> = { RAS: 'h225.ras', 'Q.931': 'q931.tpkt', 'H.245': 'h245' };

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [position, value] of values.entries()) bytes.writeUInt32BE(value, 4 * position);
  return bytes;
}

/** Padded to whole words. */
function tag(type: number, value: Buffer): Buffer {
  const length = (value.length + 3) & ~3;
  return Buffer.concat([words(type * 0x10000 + length), value], 4 + length);
}

/** Each tag of the destination is one above the source's. */
function endTags({ ip, port }: Address, offset: 0 | 1): Buffer[] {
  return [tag((isIpv6(ip) ? Tag.ipv6 : Tag.ipv4) + offset, ipToBytes(ip)), tag(Tag.port + offset, words(port))];
}

function packet(message: Message): Buffer[] {
  const bytes = readMessage(message).maskedBytes();
  if (!bytes) return [];
  const { protocol, direction, local, remote } = message;
  const data = Buffer.concat([
    tag(Tag.dissector, Buffer.from(DISSECTORS[protocol])),
    tag(Tag.portType, words(protocol === 'RAS' ? PortType.udp : PortType.tcp)),
    ...endTags(direction === 'to' ? local : remote, 0),
    ...endTags(direction === 'to' ? remote : local, 1),
    tag(Tag.end, Buffer.alloc(0)),
    protocol === 'RAS' ? bytes : tpktFrame(bytes),
  ]);
  const microseconds = Math.round(message.at * 1000);
  return [words(Math.floor(microseconds / 1e6), microseconds % 1e6, data.length, data.length), data];
}

/** A call's messages with their credentials masked, as a pcap 2.4 file. */
export async function pcapOf(steps: readonly (Message | Note)[]): Promise<Buffer> {
  const parts = [words(MAGIC_MICROSECONDS, 0x0002_0004, 0, 0, SNAP_LENGTH, LINK_UPPER_PDU)];
  await forEachInSlices(steps.filter(isMessage), (message) => parts.push(...packet(message)));
  return Buffer.concat(parts);
}
