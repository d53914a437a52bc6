/** What one compound RTCP packet (RFC 3550, 6.4 and 6.5) says. */
export interface RtcpSummary {
  /** Of the stream that its sender sends. */
  packetsSent: number | undefined;
  /** Of the stream that its sender receives. */
  reception: { readonly lost: number; readonly jitter: number } | undefined;
  descriptions: Record<string, string>;
}

const SENDER_REPORT = 200;
const RECEIVER_REPORT = 201;
const SOURCE_DESCRIPTION = 202;
/** With the header and the sender's SSRC, and before the report blocks. */
const SENDER_REPORT_SIZE = 28;
const RECEIVER_REPORT_SIZE = 8;
const BLOCK_SIZE = 24;
const ITEM_NAMES = [undefined, 'cname', 'name', 'email', 'phone', 'loc', 'tool', 'note'];

export const RTP_HEADER_SIZE = 12;
export const isRtpVersion2 = (packet: Buffer): boolean => (packet[0] ?? 0) >> 6 === 2;

/** A real report is compound. A sender report on its own is H.460.19's keep-alive. */
export const isLoneSenderReport = (packet: Buffer): boolean =>
  packet.length === SENDER_REPORT_SIZE && packet[1] === SENDER_REPORT;

export function loneSenderReport(): Buffer {
  const packet = Buffer.alloc(SENDER_REPORT_SIZE);
  packet.set([0x80, SENDER_REPORT, 0, SENDER_REPORT_SIZE / 4 - 1]);
  return packet;
}

/** Of the first source only. */
function readDescriptions(part: Buffer, into: Record<string, string>): void {
  for (let at = 8; at + 2 <= part.length && part[at] !== 0; ) {
    const name = ITEM_NAMES[part.readUInt8(at)];
    const end = at + 2 + part.readUInt8(at + 1);
    if (name && end <= part.length) into[name] = part.toString('utf8', at + 2, end);
    at = end;
  }
}

/** Undefined unless the parts add up to the packet, which those of an encrypted one do not. */
export function summarizeRtcp(packet: Buffer): RtcpSummary | undefined {
  const summary: RtcpSummary = { packetsSent: undefined, reception: undefined, descriptions: {} };
  for (let at = 0; at < packet.length; ) {
    if (at + 4 > packet.length) return undefined;
    const end = at + 4 + 4 * packet.readUInt16BE(at + 2);
    const part = packet.subarray(at, end);
    if (end > packet.length || !isRtpVersion2(part)) return undefined;
    const [count, type] = [part.readUInt8(0) & 31, part[1]];
    const isSender = type === SENDER_REPORT;
    if (isSender && part.length >= SENDER_REPORT_SIZE) summary.packetsSent = part.readUInt32BE(20);
    const block = isSender ? SENDER_REPORT_SIZE : RECEIVER_REPORT_SIZE;
    if ((isSender || type === RECEIVER_REPORT) && count > 0 && part.length >= block + BLOCK_SIZE) {
      // Duplicates make the count negative.
      summary.reception = { lost: Math.max(part.readIntBE(block + 5, 3), 0), jitter: part.readUInt32BE(block + 12) };
    }
    if (type === SOURCE_DESCRIPTION && count > 0) readDescriptions(part, summary.descriptions);
    at = end;
  }
  return summary;
}
