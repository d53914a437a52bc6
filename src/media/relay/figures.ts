import { summarizeRtcp } from '../../protocol/rtcp.js';
import type { Side } from '../../zone/call.js';
import type { StreamFigures } from '../../zone/call-media.js';

/** The RTP clock of narrowband audio and of G.722. GnuGk assumes it too. */
const TICKS_PER_MS = 8;

const noFigures = (): StreamFigures => ({ packets: 0, lost: 0, jitter: [0, 0, 0], descriptions: {} });

/** Adds up the RTCP reports of one session. */
export class Figures {
  readonly streams: Record<Side, StreamFigures> = { caller: noFigures(), callee: noFigures() };
  readonly #jitter = { caller: { sum: 0, count: 0 }, callee: { sum: 0, count: 0 } };

  /** False if the packet is no readable RTCP. */
  read(sender: Side, packet: Buffer): boolean {
    const summary = summarizeRtcp(packet);
    if (!summary) return false;
    const own = this.streams[sender];
    own.packets = summary.packetsSent ?? own.packets;
    Object.assign(own.descriptions, summary.descriptions);
    if (!summary.reception) return true;
    const jitter = Math.floor(summary.reception.jitter / TICKS_PER_MS);
    const total = this.#jitter[sender];
    const [least, , most] = own.jitter;
    total.sum += jitter;
    total.count++;
    own.lost = summary.reception.lost;
    own.jitter = [
      total.count === 1 ? jitter : Math.min(least, jitter),
      Math.round(total.sum / total.count),
      Math.max(most, jitter),
    ];
    return true;
  }
}
