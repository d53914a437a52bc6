import { isDeepStrictEqual } from 'node:util';
import type { Clock, Timer } from '../../base/clock.js';
import type { PacketSocket, PacketSource } from '../../net/sockets.js';
import { isLoneSenderReport, isRtpVersion2, loneSenderReport, RTP_HEADER_SIZE } from '../../protocol/rtcp.js';
import { type Aim, Counter, type Flow } from './messages.js';

/** Enough for the key frame that opens a video stream. */
const MAX_QUEUED_BYTES = 128 << 10;
const MAX_QUEUED_PACKETS = 128;
/** Media that has waited longer would only add delay. */
const MAX_QUEUE_AGE_MS = 1000;
/** An endpoint may send from another port than it listens on. That port counts once it has sent this much for this long. */
const PROBATION_PACKETS = 10;
const PROBATION_MS = 400;
/** The first keep-alive may have overtaken the signalling, or be lost. */
const SECOND_KEEP_ALIVE_MS = 500;
/** A keep-alive should be empty. Anything longer than this is media, whatever type the client has announced. */
const MAX_KEEP_ALIVE_SIZE = RTP_HEADER_SIZE + 8;

export interface EndOptions {
  readonly flow: Flow;
  readonly socket: PacketSocket;
  readonly clock: Clock;
  readonly counters: Float64Array;
  readonly queues: boolean;
}

/** One endpoint's RTP or RTCP, in one session. */
export class End {
  /** Where its packets go. */
  peer: End = this;
  /** For RTCP, the same endpoint's RTP. */
  sibling: End | undefined;
  muted = false;
  observer: ((packet: Buffer) => void) | undefined;

  #aim: Aim | undefined;
  #sourceIp = '';
  #sourcePort = 0;
  #targetIp = '';
  #targetPort = 0;
  #prefix: Buffer | undefined;
  #filters = false;
  /** Something has been let in since the aim was set. */
  #heard = false;
  /** The target is where a packet came from, which beats any guess. */
  #hasFollowed = false;
  #candidate: { readonly port: number; readonly since: number; packets: number } | undefined;
  #queue: { readonly packet: Buffer; readonly at: number }[] = [];
  #queuedBytes = 0;
  #keepAliveTimer: Timer | undefined;
  #keepAlivesSent = 0;
  readonly #socket: PacketSocket;
  readonly #counters: Float64Array;

  constructor(private readonly options: EndOptions) {
    this.#socket = options.socket;
    this.#counters = options.counters;
  }

  aim(aim: Aim): void {
    const before = this.#aim;
    this.#aim = aim;
    const isSameSource =
      before?.sourceIp === aim.sourceIp && before.sourcePort === aim.sourcePort && before.round === aim.round;
    this.#hasFollowed &&= aim.follows && (!before?.target || isDeepStrictEqual(before.target, aim.target));
    if (!isSameSource) {
      this.#sourceIp = aim.sourceIp;
      this.#sourcePort = aim.sourcePort ?? 0;
      this.#heard = false;
      this.#candidate = undefined;
    }
    this.#filters = aim.keepAlivesIn !== undefined;
    this.#prefix = aim.multiplexId === undefined ? undefined : Buffer.alloc(4);
    this.#prefix?.writeUInt32BE(aim.multiplexId ?? 0);
    if (aim.target && !this.#hasFollowed) this.#sendTo(aim.target.ip, aim.target.port);
    if (!isDeepStrictEqual(before?.keepAlivesOut, aim.keepAlivesOut)) this.#startKeepAlives();
  }

  isFrom(from: PacketSource): boolean {
    return from.port === this.#sourcePort && from.address === this.#sourceIp;
  }

  sharesHostWith(other: End): boolean {
    return this.#sourceIp === other.#sourceIp;
  }

  /** For a packet that no end knows: true if its source is this end's from now on. `mayGuess` allows a probation. */
  adopts(from: PacketSource, mayGuess: boolean): boolean {
    const aim = this.#aim;
    if (!aim || from.address !== this.#sourceIp) return false;
    const isSignalled = from.port === aim.sourcePort;
    if (!isSignalled && this.#sourcePort !== 0 && (this.#heard || !mayGuess || !this.#passesProbation(from.port)))
      return false;
    this.#sourcePort = from.port;
    this.#hasFollowed = aim.follows;
    if (aim.follows) this.#sendTo(from.address, from.port);
    return true;
  }

  /** For a packet from this end's source. */
  receive(packet: Buffer): void {
    this.#heard = true;
    if (this.muted || (this.#filters && this.#isKeepAlive(packet))) return;
    this.observer?.(packet);
    this.peer.#send(packet);
  }

  close(): void {
    this.#keepAliveTimer?.cancel();
    this.#count(Counter.undeliverable, this.#queue.length);
  }

  #send(packet: Buffer): void {
    if (this.#targetPort === 0) {
      this.#hold(packet);
      return;
    }
    if (this.#socket.send(this.#prefix ? [this.#prefix, packet] : packet, this.#targetPort, this.#targetIp)) {
      this.#count(Counter.packets, 1);
      this.#count(Counter.bytes, packet.length);
    } else this.#count(Counter.undeliverable, 1);
  }

  #count(counter: number, more: number): void {
    this.#counters[counter] = (this.#counters[counter] ?? 0) + more;
  }

  #sendTo(ip: string, port: number): void {
    this.#targetIp = ip;
    this.#targetPort = port;
    const oldest = this.options.clock.now() - MAX_QUEUE_AGE_MS;
    for (const { packet, at } of this.#queue.splice(0)) {
      if (at >= oldest) this.#send(packet);
      else this.#count(Counter.undeliverable, 1);
    }
    this.#queuedBytes = 0;
  }

  #hold(packet: Buffer): void {
    this.#queue.push({ packet: Buffer.from(packet), at: this.options.clock.now() });
    this.#queuedBytes += packet.length;
    const most = this.options.queues ? MAX_QUEUED_PACKETS : 0;
    while (this.#queue.length > most || this.#queuedBytes > MAX_QUEUED_BYTES) {
      this.#queuedBytes -= this.#queue.shift()?.packet.length ?? 0;
      this.#count(Counter.undeliverable, 1);
    }
  }

  /** RTCP is too rare for a probation of its own, and takes the result of its RTP. */
  #passesProbation(port: number): boolean {
    const { sibling } = this;
    if (sibling) return sibling.#heard && sibling.#sourcePort !== sibling.#aim?.sourcePort;
    const now = this.options.clock.now();
    if (this.#candidate?.port !== port) this.#candidate = { port, since: now, packets: 0 };
    return ++this.#candidate.packets >= PROBATION_PACKETS && now - this.#candidate.since >= PROBATION_MS;
  }

  #isKeepAlive(packet: Buffer): boolean {
    if (this.options.flow === 'rtcp') return isLoneSenderReport(packet);
    if (packet.length > MAX_KEEP_ALIVE_SIZE || !isRtpVersion2(packet)) return false;
    return packet.length === RTP_HEADER_SIZE || ((packet[1] ?? 0) & 0x7f) === this.#aim?.keepAlivesIn?.payloadType;
  }

  #startKeepAlives(): void {
    this.#keepAliveTimer?.cancel();
    const wanted = this.#aim?.keepAlivesOut;
    if (!wanted) return;
    const send = (delayMs: number) => {
      const packet =
        this.options.flow === 'rtcp' ? loneSenderReport() : emptyRtp(wanted.payloadType, ++this.#keepAlivesSent);
      this.#socket.send(this.#prefix ? [this.#prefix, packet] : packet, wanted.to.port, wanted.to.ip);
      this.#keepAliveTimer = this.options.clock.after(delayMs, () => send(wanted.intervalMs));
    };
    send(SECOND_KEEP_ALIVE_MS);
  }
}

function emptyRtp(payloadType: number, serial: number): Buffer {
  const packet = Buffer.alloc(RTP_HEADER_SIZE);
  packet.set([0x80, payloadType]);
  packet.writeUInt16BE(serial & 0xffff, 2);
  return packet;
}
