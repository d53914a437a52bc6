import type { Timer } from '../base/clock.js';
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
import type { Exchange, Handler, RasContext } from './exchange.js';
import { handleGuarded } from './guard.js';
import { HANDLERS } from './handlers/index.js';
import { ReplyCache } from './reply-cache.js';
import { signerFor } from './signers.js';

/** A request that takes longer gets a RIP, and more at intervals, each asking the sender to wait for two. */
const FIRST_RIP_MS = 500;
const RIP_INTERVAL_MS = 2000;
/** Beyond this, requests are dropped until some finish; their senders will try again. */
const MAX_IN_PROGRESS = 20_000;

type AnyHandler = Handler<NumberedRas['value']>;

interface Delivery extends Exchange {
  /** It was broadcast or multicast. */
  readonly toAll: boolean;
  /** Set if the reply is to be kept. */
  hash: number | undefined;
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
  readonly #inProgress = new Map<string, Exchange>();

  constructor(private readonly context: RasContext) {
    this.#replies = new ReplyCache(context.clock);
  }

  receive(bytes: Buffer, from: Address, socket: DatagramSocket): void {
    const { link, parent } = this.context;
    const message = link.read(bytes, from, socket.local);
    if (!message || message.kind === 'admissionConfirmSequence') return;
    if (isNumbered(message)) {
      if (isReply(message.kind)) {
        link.settle(message, from);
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

  #replay(handler: AnyHandler, { request, from, socket }: Delivery, kept: { reply: Buffer; port: number }): boolean {
    const reply = decode(RasMessage, kept.reply);
    if (!isNumbered(reply) || handler.isStale?.(request.value, reply, from, this.context)) return false;
    this.context.link.sendEncoded(socket, { ip: from.ip, port: kept.port }, reply, kept.reply);
    return true;
  }

  #mustWait({ request, from, toAll }: Delivery): boolean {
    const running = this.#inProgress.get(progressKey(request, from));
    if (running && !toAll) this.#askForPatience(running);
    return running !== undefined || this.#inProgress.size >= MAX_IN_PROGRESS;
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

  #askForPatience(exchange: Exchange): void {
    const { socket, replyTo, request } = exchange;
    const value = { requestSeqNum: request.value.requestSeqNum, delay: 2 * RIP_INTERVAL_MS };
    this.context.link.send(socket, replyTo, { kind: 'requestInProgress', value }, this.#signer(exchange));
  }

  #signer({ grant, registration }: Exchange) {
    return signerFor(grant?.credentials ?? registration?.credentials, registration, this.context.config);
  }

  #reply(delivery: Delivery, reply: NumberedRas): void {
    const { link, log, zone } = this.context;
    const { from, replyTo, hash } = delivery;
    if (delivery.toAll && reply.kind === 'locationReject') return;
    const sent = link.send(delivery.socket, replyTo, reply, this.#signer(delivery));
    // A RIP for an LRQ that we passed on is not kept: a retransmission must be passed on too.
    if (hash !== undefined && reply.kind !== 'requestInProgress' && replyTo.ip === from.ip) {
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
