/** Valid messages of the formats that are not PER. */
import { oid, Tag } from '../../src/backends/snmp/ber.js';
import { encodeScopedPdu, Version } from '../../src/backends/snmp/message.js';
import { emptyValue, integerValue, PduType, pduOf, textValue } from '../../src/backends/snmp/pdu.js';
import { plainMessage } from '../../src/backends/snmp/user.js';
import { loneSenderReport } from '../../src/protocol/rtcp.js';
import { rtpPacket } from '../support/media.js';
import { notification, withCommunity } from '../support/snmp.js';

const NO_BYTES = Buffer.alloc(0);
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const BLOCK = '00000002 01000007 00000100 00000050 00000000 00000000';
const DESCRIPTION = '81ca0004 00000001 0103614062 0602 7635 000000';

export const RTCP = [
  hex(`81c8000c 00000001 00000000 00000000 00000000 00000064 00001000 ${BLOCK} ${DESCRIPTION}`),
  hex(`81c90007 00000001 ${BLOCK} ${DESCRIPTION} 81cb0001 00000001`),
  loneSenderReport(),
];

/** Speech, H.460.19's keep-alive, and the two packets of RFC 2833's "*". */
export const RTP = [
  rtpPacket('speech'),
  rtpPacket('', 127),
  ...['0a0a00a0', '0a8a00a0'].map((event) => Buffer.concat([rtpPacket('', 101), hex(event)])),
];

const bindings = [emptyValue(Tag.null), integerValue(-5), textValue('text')].map((value, index) => ({
  name: oid(`1.3.6.1.4.1.27938.11.1.${index + 1}.0`),
  value,
}));
export const SNMP_PDUS = [
  ...Object.values(PduType).map((type) => ({ ...pduOf(type, 5, bindings), index: 3 })),
  notification('1.3.6.1.6.3.1.1.5.1'),
];
export const scoped = (pdu) => ({ contextEngine: NO_BYTES, context: NO_BYTES, pdu });
export const SNMP = SNMP_PDUS.flatMap((pdu) => [
  withCommunity('secret', pdu),
  withCommunity('secret', pdu, Version.v1),
  plainMessage({ id: 9, flags: 4, engine: { id: NO_BYTES, boots: 0, time: 0 } }, NO_BYTES, scoped(pdu)),
]);
export const SCOPED_PDUS = SNMP_PDUS.map((pdu) => encodeScopedPdu(scoped(pdu)));
