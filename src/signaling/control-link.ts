import type { Timer } from '../base/clock.js';
import { describeError } from '../base/errors.js';
import { mayConnectFrom } from '../media/channels.js';
import { connectionCorrelation, idleUserInput } from '../media/h245-messages.js';
import { ControlChannel } from '../net/control-channel.js';
import type { FrameChannel } from '../net/frame-channel.js';
import type { Listener, Stream } from '../net/sockets.js';
import { type Address, formatAddress } from '../protocol/address.js';
import { type SignallingContext, signallingSettings } from './context.js';
import { keepAliveSettings } from './keep-alives.js';
import type { Leg } from './leg.js';

/** The messages that an endpoint may send before we have reached the other. */
const MAX_EARLY_FRAMES = 64;
/** A NAT that does not forward the port says nothing. After this, the endpoint is asked to connect. */
const NAT_DIAL_MS = 1500;

export interface ControlEvents {
  frame(bytes: Buffer): void;
  connected(): void;
  /** It has closed, or could not be made. */
  lost(why: string, wasConnected: boolean): void;
}

/** One leg's separate H.245 connection, whichever end opens it. */
export class ControlLink {
  /** The peer has asked for the connection, with or without an address. */
  hasOffered = false;
  #target: Address | undefined;
  #listener: Promise<Listener> | undefined;
  #channel: FrameChannel | undefined;
  #early: Buffer[] = [];
  #cancelDial: (() => void) | undefined;
  #dialTimer: Timer | undefined;
  #state: 'idle' | 'establishing' | 'connected' | 'closed' = 'idle';

  constructor(
    private readonly leg: Leg,
    private readonly events: ControlEvents,
    private readonly context: SignallingContext,
  ) {}

  /** We are making the connection, or have it. */
  get isUnderWay(): boolean {
    return this.#state !== 'idle';
  }

  /** False for an address that the peer may not give. */
  takeOffer(target: Address | undefined): boolean {
    const { peer } = this.leg;
    const reached = target && peer.behindNat ? { ip: peer.ip, port: target.port } : target;
    if (reached && !this.context.host.mayReach(reached, peer.ip)) {
      this.context.log.trace(1, `${peer.ip} may not offer ${formatAddress(reached)} for H.245`);
      return false;
    }
    const wasAwaited =
      this.#state === 'establishing' && !this.#cancelDial && peer.way !== 'client' && peer.way !== 'socket';
    this.hasOffered = true;
    this.#target = reached ?? this.#target;
    if (wasAwaited && reached) this.#dial(reached);
    return true;
  }

  /** Resolves to the address at which the peer may connect; the same each time. */
  async listen(): Promise<Address> {
    const { h245Ports, config, host } = this.context;
    const { peer } = this.leg;
    this.#listener ??= h245Ports.listen(peer.localIp, config.get(signallingSettings).h245Ports, (stream) => {
      if (mayConnectFrom(stream.remote.ip, peer)) this.#adopt(stream);
      else stream.abort();
    });
    const { local } = await this.#listener;
    if (this.#state === 'connected' || this.#state === 'closed') this.#stopTrying();
    return host.advertise(local, peer.ip);
  }

  /** Dials the peer, or has it dial us. */
  establish(): void {
    if (this.#state !== 'idle') return;
    this.#state = 'establishing';
    const { way } = this.leg.peer;
    if (this.#target && (way === 'dial' || way === 'server')) this.#dial(this.#target);
    else if (way === 'server') this.leg.askForH245(undefined);
    else this.#invite();
  }

  send(bytes: Buffer): void {
    if (this.#channel) this.#channel.send(bytes);
    else if (this.#early.push(bytes) > MAX_EARLY_FRAMES) this.#lose('is not reached in time for the other side');
  }

  keepAlive(): void {
    const method = this.context.config.get(keepAliveSettings).control;
    if (method === 'TPKT') this.#channel?.keepAlive();
    if (method === 'UserInput') this.#channel?.send(idleUserInput());
  }

  close(): void {
    this.#state = 'closed';
    this.#early = [];
    this.#stopTrying();
    this.#channel?.close();
  }

  #invite(): void {
    this.listen().then(
      (address) => this.#state === 'establishing' && this.leg.askForH245(address),
      (error) => this.#lose(`cannot be given an H.245 port (H245PortRange): ${describeError(error)}`),
    );
  }

  #dial(target: Address): void {
    const { h245Ports, config, clock } = this.context;
    const { localIp, behindNat, way } = this.leg.peer;
    const inviteInstead = () => {
      this.#dialTimer?.cancel();
      this.#cancelDial?.();
      this.#invite();
    };
    if (behindNat) this.#dialTimer = clock.after(NAT_DIAL_MS, inviteInstead);
    this.#cancelDial = h245Ports.connect(target, localIp, config.get(signallingSettings).h245Ports, (stream) => {
      if (!(stream instanceof Error)) {
        const { callId, fromCallee } = this.leg.reference;
        if (way === 'server') this.#early.unshift(connectionCorrelation(callId, fromCallee));
        this.#adopt(stream);
      } else if (behindNat) inviteInstead();
      else this.#lose(`cannot be reached for H.245 at ${formatAddress(target)}: ${describeError(stream)}`);
    });
  }

  /** The first connection stands. */
  #adopt(stream: Stream): void {
    if (this.#state === 'connected' || this.#state === 'closed') {
      stream.abort();
      return;
    }
    this.#state = 'connected';
    this.#stopTrying();
    if (this.context.config.get(signallingSettings).keepAlive || this.leg.peer.behindNat) stream.enableKeepAlive();
    const channel = new ControlChannel(stream, this.leg.reference, this.context.trace, {
      frame: (bytes) => this.events.frame(bytes),
      lost: (why) => this.#lose(why),
    });
    this.#channel = channel;
    for (const bytes of this.#early.splice(0)) channel.send(bytes);
    this.events.connected();
  }

  #stopTrying(): void {
    this.#dialTimer?.cancel();
    this.#cancelDial?.();
    this.#listener?.then(
      (listener) => listener.close(),
      () => undefined,
    );
  }

  #lose(why: string): void {
    const state = this.#state;
    if (state === 'closed') return;
    this.close();
    this.events.lost(why, state === 'connected');
  }
}
