import { describeError } from '../base/errors.js';
import { SignalChannel, type SignalEvents } from '../net/signal-channel.js';
import { type Address, formatAddress } from '../protocol/address.js';
import type { SignalMessage } from '../protocol/signal-message.js';
import type { SignallingContext, SignallingSettings } from './context.js';

/** A caller may send digits and tunnelled H.245 before the callee's connection is up, but not without end. */
const MAX_EARLY_MESSAGES = 64;

export interface LegEvents {
  message(leg: Leg, message: SignalMessage, bytes: Buffer): void;
  /** `reached` is false if the connection never came up. */
  lost(leg: Leg, why: string, reached: boolean): void;
}

/** One of a routed call's two signalling connections. What is sent before it is up waits for it. */
export class Leg {
  #channel: SignalChannel | undefined;
  #early: (readonly [SignalMessage, Buffer | undefined])[] = [];
  #cancelConnect: (() => void) | undefined;
  #open = true;

  private constructor(
    readonly remote: Address,
    readonly localIp: string,
    private readonly events: LegEvents,
  ) {}

  static accepted(channel: SignalChannel, events: LegEvents): Leg {
    const leg = new Leg(channel.stream.remote, channel.stream.local.ip, events);
    leg.#channel = channel;
    channel.events = leg.#channelEvents;
    return leg;
  }

  static dial(
    remote: Address,
    localIp: string,
    events: LegEvents,
    settings: SignallingSettings,
    context: SignallingContext,
  ): Leg {
    const leg = new Leg(remote, localIp, events);
    leg.#cancelConnect = context.q931Ports.connect(remote, localIp, settings.q931Ports, (stream) => {
      if (stream instanceof Error)
        return events.lost(leg, `cannot be reached at ${formatAddress(remote)}: ${describeError(stream)}`, false);
      if (settings.keepAlive) stream.enableKeepAlive();
      leg.#channel = new SignalChannel(stream, context.trace, leg.#channelEvents);
      for (const [message, bytes] of leg.#early.splice(0)) leg.send(message, bytes);
    });
    return leg;
  }

  get isOpen(): boolean {
    return this.#open;
  }

  /** Pass `bytes` to relay a message unchanged. */
  send(message: SignalMessage, bytes?: Buffer): void {
    if (this.#channel) this.#channel.send(message, bytes);
    else if (this.#early.length < MAX_EARLY_MESSAGES) this.#early.push([message, bytes]);
  }

  close(): void {
    this.#open = false;
    this.#cancelConnect?.();
    this.#channel?.close();
  }

  get #channelEvents(): SignalEvents {
    return {
      message: (message, bytes) => this.events.message(this, message, bytes),
      lost: (why) => this.events.lost(this, why, true),
    };
  }
}
