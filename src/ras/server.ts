import type { Timer } from '../base/clock.js';
import { fairReplySize, HEADER_BYTES } from '../net/limits.js';
import type { DatagramSocket } from '../net/sockets.js';
import { decode } from '../per/index.js';
import { type Address, formatAddress } from '../protocol/address.js';
import { RasMessage } from '../protocol/generated/h225.js';
import {
  isNumbered,
  isReply,
  type NumberedRas,
  RAS_ABBREVIATIONS,
  rejectReasonOf,
  summarizeRas,
} from '../protocol/h225.js';
import { formatDestination } from '../zone/route.js';
import { cutDown, isBadPacket, isStranger, namesOwnRegistration } from './abuse.js';
import type { Exchange, Handler, RasContext } from './exchange.js';
import { handleGuarded } from './guard.js';
import { HANDLERS } from './handlers/index.js';
import { isKeepAlive } from './handlers/registration.js';
import { ReplyCache } from './reply-cache.js';
import { signerFor } from './signers.js';

/** A request that takes longer gets a RIP, and more at intervals, each asking the sender to wait for two. */
const FIRST_RIP_MS = 500;
const RIP_INTERVAL_MS = 2000;
/** Beyond this, requests are dropped until some finish; their senders will try again. */
export const MAX_IN_PROGRESS = 20_000;
/** Registered endpoints have more room, which forged requests cannot take. */
const MAX_IN_PROGRESS_REGISTERED = 30_000;

type AnyHandler = Handler<NumberedRas['value']>;

interface Delivery extends Exchange {
  /** It was broadcast or multicast. */
  readonly toAll: boolean;
  /** Set if the reply is to be kept. */
  hash: number | undefined;
  /** The bytes that we may still send for it without being an amplifier. */
  credit: number;
}

/** With every field present, all deliveries have one shape, and the code that handles them is optimised once. */
function deliveryOf(
  request: NumberedRas,
  bytes: Buffer,
  from: Address,
  socket: DatagramSocket,
  toAll: boolean,
): Delivery {
  return {
    request,
    bytes,
    from,
    socket,
    toAll,
    replyTo: from,
    quiet: false,
    hash: undefined,
    credit: fairReplySize(bytes.length),
    grant: undefined,
    registration: undefined,
    destination: undefined,
    located: undefined,
    why: undefined,
  };
}

const progressKey = ({ kind, value }: NumberedRas, from: Address): string =>
  `${formatAddress(from)} ${kind} ${value.requestSeqNum}`;

/** Takes each RAS datagram to its handler, and sees that a retransmission is not handled twice. */
export class RasServer {
  readonly #replies: ReplyCache;
  readonly #inProgress = new Map<string, Delivery>();

  constructor(private readonly context: RasContext) {
    this.#replies = new ReplyCache(context.clock);
  }

  receive(bytes: Buffer, from: Address, socket: DatagramSocket): void {
    const { link, parent } = this.context;
    const message = link.read(bytes, from, socket.local);
    if (!message || message.kind === 'admissionConfirmSequence') return;
    if (isNumbered(message)) {
      if (isReply(message.kind)) {
        link.settle(message, from, bytes);
        return;
      }
      const { signer } = parent;
      const toParent = parent.answer(message, from);
      if (toParent) return void link.send(socket, from, toParent, signer);
      const handler: AnyHandler | undefined = HANDLERS[message.kind];
      if (handler) {
        this.#dispatch(handler, deliveryOf(message, bytes, from, socket, false));
        return;
      }
    }
    if (!this.context.limits.toleratesBadPacket(from.ip)) return;
    const requestSeqNum = isNumbered(message) ? message.value.requestSeqNum : 1;
    link.send(socket, from, { kind: 'unknownMessageResponse', value: { requestSeqNum, messageNotUnderstood: bytes } });
  }

  /** For a broadcast or multicast datagram. Every gatekeeper hears it, so only one that can help answers. */
  receiveDiscovery(bytes: Buffer, from: Address): void {
    const { link, host } = this.context;
    const request = link.read(bytes, from);
    const socket = host.socketFor(from.ip);
    if (!socket || (request?.kind !== 'gatekeeperRequest' && request?.kind !== 'locationRequest')) return;
    const handler: AnyHandler | undefined = HANDLERS[request.kind];
    if (handler) this.#dispatch(handler, deliveryOf(request, bytes, from, socket, true));
  }

  #dispatch(handler: AnyHandler, delivery: Delivery): void {
    if (!this.context.isServing) return;
    const { request, from } = delivery;
    if (handler.keepsReply?.(request.value)) {
      delivery.hash = ReplyCache.hash(request.value.requestSeqNum, from);
      const kept = this.#replies.find(delivery.hash, delivery.bytes, from.ip);
      if (kept && this.#replay(handler, delivery, kept)) return;
    }
    if (this.#inProgress.size > 0 && this.#mustWait(delivery)) return;
    const result = handleGuarded(handler, request.value, delivery, this.context);
    if (result instanceof Promise) this.#replyLater(delivery, result);
    else if (result) this.#reply(delivery, result);
  }

  #replay(handler: AnyHandler, delivery: Delivery, kept: { reply: Buffer; port: number }): boolean {
    const { request, from, socket } = delivery;
    const reply = decode(RasMessage, kept.reply);
    if (!isNumbered(reply) || handler.isStale?.(request.value, reply, from, this.context)) return false;
    if (this.#affords(delivery, kept.reply))
      this.context.link.sendEncoded(socket, { ip: from.ip, port: kept.port }, reply, kept.reply);
    return true;
  }

  #mustWait({ request, bytes, from, toAll }: Delivery): boolean {
    const running = this.#inProgress.get(progressKey(request, from));
    if (running) {
      running.credit += fairReplySize(bytes.length);
      if (!toAll) this.#askForPatience(running);
      return true;
    }
    const { size } = this.#inProgress;
    if (size < MAX_IN_PROGRESS) return false;
    // A keep-alive never waits, and a registration must not expire because others do.
    if (request.kind === 'registrationRequest' && isKeepAlive(request.value)) return false;
    if (size < MAX_IN_PROGRESS_REGISTERED && namesOwnRegistration(request, from, this.context)) return false;
    this.context.limits.reached('RequestsInProgress', `${size} RAS requests wait, and new ones are dropped`);
    return true;
  }

  #replyLater(delivery: Delivery, result: Promise<NumberedRas | undefined>): void {
    const { clock, log } = this.context;
    const key = progressKey(delivery.request, delivery.from);
    let timer: Timer | undefined;
    const remind = () => {
      this.#askForPatience(delivery);
      timer = clock.after(RIP_INTERVAL_MS, remind);
    };
    if (!delivery.toAll) timer = clock.after(FIRST_RIP_MS, remind);
    this.#inProgress.set(key, delivery);
    result
      .then((reply) => reply && this.#reply(delivery, reply))
      .catch((error) => log.fault(error))
      .finally(() => {
        timer?.cancel();
        this.#inProgress.delete(key);
      });
  }

  #askForPatience(delivery: Delivery): void {
    const { link } = this.context;
    const { socket, replyTo, request } = delivery;
    const value = { requestSeqNum: request.value.requestSeqNum, delay: 2 * RIP_INTERVAL_MS };
    const rip = { kind: 'requestInProgress', value } as const;
    const bytes = link.encode(rip, this.#signer(delivery));
    if (isStranger(delivery, this.context)) {
      // One RIP's worth is kept back, for the rejection that most such waits end in.
      const cost = HEADER_BYTES + bytes.length;
      const isPaid = cost + bytes.length <= delivery.credit;
      if (isPaid) delivery.credit -= cost;
      else if (!this.context.limits.allowsLargeReply(bytes.length, replyTo.ip)) return;
    }
    link.sendEncoded(socket, replyTo, rip, bytes);
  }

  #affords({ credit, replyTo }: Delivery, reply: Buffer): boolean {
    return reply.length <= credit || this.context.limits.allowsLargeReply(reply.length, replyTo.ip);
  }

  /** Returns the bytes sent, or undefined if even the bare reply is more than a stranger has paid for. */
  #send(delivery: Delivery, whole: NumberedRas): Buffer | undefined {
    const { link } = this.context;
    const signer = this.#signer(delivery);
    let reply = whole;
    let bytes = link.encode(reply, signer);
    if (!this.#affords(delivery, bytes)) {
      reply = cutDown(whole);
      bytes = link.encode(reply, signer);
      if (bytes.length > delivery.credit && isStranger(delivery, this.context)) return undefined;
    }
    link.sendEncoded(delivery.socket, delivery.replyTo, reply, bytes);
    return bytes;
  }

  #signer({ grant, registration }: Exchange) {
    return signerFor(grant?.credentials ?? registration?.credentials, registration, this.context.config);
  }

  #reply(delivery: Delivery, reply: NumberedRas): void {
    const { limits, log, zone } = this.context;
    const { from, replyTo, hash } = delivery;
    if (delivery.toAll && reply.kind === 'locationReject') return;
    if (!delivery.registration && isBadPacket(delivery, reply, this.context) && !limits.toleratesBadPacket(from.ip))
      return;
    const sent = this.#send(delivery, reply);
    // A RIP for an LRQ that we passed on is not kept: a retransmission must be passed on too.
    if (sent && hash !== undefined && reply.kind !== 'requestInProgress' && replyTo.ip === from.ip) {
      this.#replies.keep(hash, delivery.bytes, from.ip, sent, replyTo.port);
    }
    if (delivery.quiet) return;
    if (log.traces(1) && rejectReasonOf(reply) !== undefined) log.trace(1, describeRejection(delivery, reply));
    zone.events.emit('rasAnswered', delivery, reply);
  }
}

function describeRejection({ request, from, destination, why }: Exchange, reply: NumberedRas): string {
  const target = destination ? ` for ${formatDestination(destination)}` : '';
  return `${RAS_ABBREVIATIONS[request.kind]} from ${formatAddress(from)}${target}: ${summarizeRas(reply)}: ${why}`;
}
