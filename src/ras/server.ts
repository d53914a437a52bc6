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
import { HANDLERS } from './handlers/index.js';
import { ReplyCache } from './reply-cache.js';

/** A request that takes longer gets a RIP, and more at intervals, each asking the sender to wait for two. */
const FIRST_RIP_MS = 500;
const RIP_INTERVAL_MS = 2000;
/** Beyond this, requests are dropped until some finish; their senders will try again. */
const MAX_IN_PROGRESS = 20_000;

type AnyHandler = Handler<NumberedRas['value']>;

const progressKey = ({ kind, value }: NumberedRas, from: Address): string =>
  `${formatAddress(from)} ${kind} ${value.requestSeqNum}`;

/** Takes each RAS datagram to its handler, and sees that a retransmission is not handled twice. */
export class RasServer {
  /** False once we are shutting down: an endpoint must not register again after its URQ. */
  takesRequests = true;
  readonly #replies: ReplyCache;
  readonly #inProgress = new Map<string, Exchange>();

  constructor(private readonly context: RasContext) {
    this.#replies = new ReplyCache(context.clock);
  }

  receive(bytes: Buffer, from: Address, socket: DatagramSocket): void {
    const { link, parent } = this.context;
    const message = link.read(bytes, from);
    if (!message || message.kind === 'admissionConfirmSequence') return;
    if (isNumbered(message)) {
      if (isReply(message.kind)) {
        link.settle(message, from);
        return;
      }
      const toParent = parent.answer(message, from);
      if (toParent) return void link.send(socket, from, toParent);
      const handler: AnyHandler | undefined = HANDLERS[message.kind];
      if (handler) {
        this.#dispatch(handler, bytes, { request: message, from, socket, replyTo: from, quiet: false });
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
    if (handler) this.#dispatch(handler, bytes, { request, from, socket, replyTo: from, quiet: false }, true);
  }

  #dispatch(handler: AnyHandler, bytes: Buffer, exchange: Exchange, confirmsOnly = false): void {
    const { context } = this;
    if (!this.takesRequests) return;
    const { request, from } = exchange;
    const keeps = handler.keepsReply?.(request.value) ?? false;
    if (keeps && this.#replay(handler, bytes, exchange)) return;
    if (this.#inProgress.size > 0) {
      const running = this.#inProgress.get(progressKey(request, from));
      if (running && !confirmsOnly) this.#askForPatience(running);
      if (running || this.#inProgress.size >= MAX_IN_PROGRESS) return;
    }
    const result = handler.handle(request.value, exchange, context);
    if (!(result instanceof Promise)) {
      this.#reply(exchange, result, keeps ? bytes : undefined, confirmsOnly);
      return;
    }

    const key = progressKey(request, from);
    let timer: Timer | undefined;
    const remind = () => {
      this.#askForPatience(exchange);
      timer = context.clock.after(RIP_INTERVAL_MS, remind);
    };
    if (!confirmsOnly) timer = context.clock.after(FIRST_RIP_MS, remind);
    this.#inProgress.set(key, exchange);
    result
      .then((reply) => this.#reply(exchange, reply, keeps ? bytes : undefined, confirmsOnly))
      .catch((error) => context.log.fault(error))
      .finally(() => {
        timer?.cancel();
        this.#inProgress.delete(key);
      });
  }

  #replay(handler: AnyHandler, bytes: Buffer, { request, from, socket }: Exchange): boolean {
    const kept = this.#replies.find(bytes, request.value.requestSeqNum, from);
    const reply = kept && decode(RasMessage, kept.reply);
    if (!kept || !reply || !isNumbered(reply) || handler.isStale?.(request.value, reply, from, this.context))
      return false;
    socket.send(kept.reply, { ip: from.ip, port: kept.port });
    return true;
  }

  #askForPatience({ socket, replyTo, request }: Exchange): void {
    const value = { requestSeqNum: request.value.requestSeqNum, delay: 2 * RIP_INTERVAL_MS };
    this.context.link.send(socket, replyTo, { kind: 'requestInProgress', value });
  }

  #reply(exchange: Exchange, reply: NumberedRas | undefined, keepFor: Buffer | undefined, confirmsOnly: boolean): void {
    if (!reply) return;
    const { link, log, zone } = this.context;
    const { request, from, replyTo, destination, why } = exchange;
    const isRejection = rejectReasonOf(reply) !== undefined;
    if (confirmsOnly && isRejection && reply.kind !== 'gatekeeperReject') return;
    const sent = link.send(exchange.socket, replyTo, reply);
    // A RIP for an LRQ that we passed on is not kept: a retransmission must be passed on too.
    if (keepFor && reply.kind !== 'requestInProgress' && replyTo.ip === from.ip) {
      this.#replies.keep(keepFor, request.value.requestSeqNum, from, sent, replyTo.port);
    }
    if (exchange.quiet) return;
    if (isRejection && log.traces(1)) {
      const subject = `${RAS_ABBREVIATIONS[request.kind]} from ${formatAddress(from)}${destination ? ` for ${formatDestination(destination)}` : ''}`;
      log.trace(1, `${subject}: ${summarizeRas(reply)}: ${why}`);
    }
    zone.events.emit('rasAnswered', exchange, reply);
  }
}
