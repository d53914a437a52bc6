import { randomInt } from 'node:crypto';
import type { Clock, Timer } from '../base/clock.js';
import { decode, encode, PerError } from '../per/index.js';
import type { Address } from '../protocol/address.js';
import { RasMessage } from '../protocol/generated/h225.js';
import { answers, isNumbered, type NumberedRas } from '../protocol/h225.js';
import { encodeSigned, type Signer } from '../protocol/h235/signing.js';
import type { Limits } from './limits.js';
import type { DatagramSocket } from './sockets.js';
import type { WireTrace } from './wire-trace.js';

export interface RasRequest {
  readonly socket: DatagramSocket;
  readonly to: Address;
  /** Its sequence number is filled in. */
  readonly message: NumberedRas;
  readonly timeoutMs: number;
  readonly tries: number;
  readonly signer?: Signer | undefined;
  /** Whether a reply, or a RIP, counts. By default it must come from the IP address that was asked. */
  accepts?(reply: NumberedRas, from: Address, bytes: Buffer): boolean;
}

interface Pending {
  readonly request: RasRequest;
  wait(delayMs: number): void;
  finish(reply: NumberedRas | undefined): void;
}

/** Half of the sequence numbers, so that a free one is soon found. */
const MAX_PENDING = 32_768;
/** A peer cannot hold a request open for longer with RIPs. */
const MAX_WAIT_MS = 120_000;

/** RAS messages in and out: coding, tracing, and the requests that await a reply. */
export class RasLink {
  readonly #pending = new Map<number, Pending>();

  constructor(
    private readonly clock: Clock,
    private readonly trace: WireTrace,
    private readonly limits?: Limits,
  ) {}

  /** Undefined, and traced, for bytes that are no RAS message. The tap sees it only if `local` says where it came in. */
  read(bytes: Buffer, from: Address, local?: Address): RasMessage | undefined {
    try {
      const message = decode(RasMessage, bytes);
      this.trace.ras('from', from, message);
      if (local) this.trace.tap?.ras('from', { local, remote: from }, bytes, message);
      return message;
    } catch (error) {
      if (!(error instanceof PerError)) throw error;
      if (this.limits?.toleratesBadPacket(from.ip) !== false) this.trace.unreadable('RAS', from, error);
      return undefined;
    }
  }

  encode(message: RasMessage, signer?: Signer): Buffer {
    return signer && isNumbered(message)
      ? encodeSigned(message, signer, this.clock.wallTime())
      : encode(RasMessage, message);
  }

  /** Returns the bytes sent. */
  send(socket: DatagramSocket, to: Address, message: RasMessage, signer?: Signer): Buffer {
    const bytes = this.encode(message, signer);
    this.sendEncoded(socket, to, message, bytes);
    return bytes;
  }

  sendEncoded(socket: DatagramSocket, to: Address, message: RasMessage, bytes: Buffer): void {
    this.trace.ras('to', to, message);
    this.trace.tap?.ras('to', { local: socket.local, remote: to }, bytes, message);
    socket.send(bytes, to);
  }

  /** Random, so that a reply is hard to forge. */
  freeSequenceNumber(): number {
    for (;;) {
      const number = randomInt(1, 65_536);
      if (!this.#pending.has(number)) return number;
    }
  }

  /** Resolves to the reply, or to undefined once every try has timed out. */
  request(request: RasRequest): Promise<NumberedRas | undefined> {
    const { socket, to, message, timeoutMs } = request;
    const number = this.freeSequenceNumber();
    message.value.requestSeqNum = number;
    const bytes = this.send(socket, to, message, request.signer);
    if (this.#pending.size >= MAX_PENDING) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const deadline = this.clock.now() + MAX_WAIT_MS;
      let triesLeft = request.tries - 1;
      let timer: Timer | undefined;
      const finish = (reply: NumberedRas | undefined) => {
        timer?.cancel();
        this.#pending.delete(number);
        resolve(reply);
      };
      const wait = (delayMs: number) => {
        timer?.cancel();
        timer = this.clock.after(Math.min(delayMs, deadline - this.clock.now()), () => {
          if (triesLeft-- <= 0 || this.clock.now() >= deadline) return finish(undefined);
          this.sendEncoded(socket, to, message, bytes);
          wait(timeoutMs);
        });
      };
      this.#pending.set(number, { request, wait, finish });
      wait(timeoutMs);
    });
  }

  /** Hands a reply to the request that awaits it, if one does. */
  settle(reply: NumberedRas, from: Address, bytes: Buffer): void {
    const pending = this.#pending.get(reply.value.requestSeqNum);
    if (!pending || !answers(reply.kind, pending.request.message.kind)) return;
    const { request } = pending;
    if (!(request.accepts ? request.accepts(reply, from, bytes) : from.ip === request.to.ip)) return;
    if (reply.kind === 'requestInProgress') pending.wait(Math.max(reply.value.delay, request.timeoutMs));
    else pending.finish(reply);
  }
}
