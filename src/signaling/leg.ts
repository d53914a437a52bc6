import type { Timer } from '../base/clock.js';
import type { SignalChannel } from '../net/signal-channel.js';
import { type Address, toTransport } from '../protocol/address.js';
import type { CallIdentity } from '../protocol/h225.js';
import { type CallReference, facility, type SignalMessage, tunnelled } from '../protocol/signal-message.js';
import { keepAliveMs } from '../zone/nat.js';
import type { Connector } from './connectors.js';
import type { SignallingContext } from './context.js';
import { ControlLink } from './control-link.js';
import { keepAliveMessage, keepAliveSettings } from './keep-alives.js';
import type { LegPeer } from './peer.js';
import type { Pause } from './transfer/pause.js';

/** A caller may send digits and tunnelled H.245 before the callee's connection is up, but not without end. */
const MAX_EARLY_MESSAGES = 64;

export interface LegEvents {
  message(leg: Leg, message: SignalMessage, bytes: Buffer): void;
  /** `reached` is false if the connection never came up. */
  lost(leg: Leg, why: string, reached: boolean): void;
  /** These three are of the separate H.245 connection. */
  control(leg: Leg, bytes: Buffer): void;
  controlConnected(leg: Leg): void;
  controlLost(leg: Leg, why: string, wasConnected: boolean): void;
}

/** One of a routed call's two sides: its signalling connection, and its H.245. What is sent before one is up waits for it. */
export class Leg {
  /** What the peer has last said of H.245 tunnelling; undefined before its first word. */
  tunnels: boolean | undefined;
  /** Of H.225.0. */
  version: number | undefined;
  /** Set from the moment that a transfer gives it another peer. */
  pause: Pause | undefined;
  /** We have invoked H.450.2 on it, and the answer is ours. */
  isAskedToTransfer = false;
  #channel: SignalChannel | undefined;
  #control: ControlLink | undefined;
  #early: (readonly [SignalMessage, Buffer | undefined])[] = [];
  #cancelConnect: (() => void) | undefined;
  #keepAliveTimer: Timer | undefined;
  #open = true;

  /** `reference` is for the messages that we send on it. */
  constructor(
    readonly remote: Address,
    public peer: LegPeer,
    readonly reference: CallReference & CallIdentity,
    public events: LegEvents,
    private readonly context: SignallingContext,
  ) {}

  get isOpen(): boolean {
    return this.#open;
  }

  get usesH46018(): boolean {
    return this.peer.way === 'client' || this.peer.way === 'server';
  }

  get control(): ControlLink {
    this.#control ??= new ControlLink(
      this,
      {
        frame: (bytes) => this.events.control(this, bytes),
        connected: () => this.events.controlConnected(this),
        lost: (why, wasConnected) => this.events.controlLost(this, why, wasConnected),
      },
      this.context,
    );
    if (!this.#open) this.#control.close();
    return this.#control;
  }

  /** Either end has spoken of a separate H.245 connection. */
  get hasControl(): boolean {
    return this.#control !== undefined;
  }

  attach(channel: SignalChannel): void {
    this.#channel = channel;
    channel.events = {
      message: (message, bytes) => this.events.message(this, message, bytes),
      lost: (why) => this.events.lost(this, why, true),
    };
    for (const [message, bytes] of this.#early.splice(0)) this.send(message, bytes);
    this.keepNatOpen();
  }

  connect(connector: Connector): void {
    this.#cancelConnect = connector((result) =>
      typeof result === 'string' ? this.events.lost(this, result, false) : this.attach(result),
    );
  }

  /** Call it again when `peer` has been replaced. */
  keepNatOpen(): void {
    if (this.peer.behindNat) this.#channel?.stream.enableKeepAlive();
    if (!this.usesH46018 || this.#keepAliveTimer || !this.#open) return;
    const { clock, config } = this.context;
    this.#keepAliveTimer = clock.after(keepAliveMs(config.current), () => {
      const method = config.get(keepAliveSettings).signalling;
      if (method === 'TPKT') this.#channel?.keepAlive();
      else if (method !== 'None') this.sendOwn(keepAliveMessage(method, this.reference));
      this.#control?.keepAlive();
      this.#keepAliveTimer = undefined;
      this.keepNatOpen();
    });
  }

  /** Pass `bytes` to relay a message unchanged. */
  send(message: SignalMessage, bytes?: Buffer): void {
    if (this.#channel) this.#channel.send(message, bytes);
    else if (this.#early.length < MAX_EARLY_MESSAGES) this.#early.push([message, bytes]);
  }

  /** For a message of our own, which must not switch tunnelling on or off. */
  sendOwn(message: SignalMessage): void {
    if (message.userInfo)
      message.userInfo.h323_uu_pdu.h245Tunneling = !this.#control?.isUnderWay && this.tunnels !== false;
    this.send(message);
  }

  /** By the separate connection, if there is to be one. */
  sendH245(bytes: Buffer): void {
    if (this.#control?.isUnderWay || this.tunnels === false) this.control.send(bytes);
    else this.sendOwn(tunnelled(this.reference, { h245Control: [bytes] }));
  }

  /** Without an address, it asks a traversal server for one. */
  askForH245(ours: Address | undefined): void {
    this.sendOwn(facility(this.reference, 'startH245', { h245Address: ours && toTransport(ours) }));
  }

  /** The next use of `control` starts afresh. */
  dropControl(): void {
    this.#control?.close();
    this.#control = undefined;
  }

  close(): void {
    this.#open = false;
    this.#keepAliveTimer?.cancel();
    this.pause?.cancel();
    this.#cancelConnect?.();
    this.#channel?.close();
    this.#control?.close();
  }
}
