import { MultiMap } from '../base/multi-map.js';
import type { SignalChannel } from '../net/signal-channel.js';
import type { ZoneEvents } from '../zone/events.js';
import type { Registration } from '../zone/registration.js';

interface Waiter {
  take(channel: SignalChannel): void;
}

const callKey = (callId: string, ip: string): string => `${callId} ${ip}`;

/** Brings together a call and the connection that its callee opens from behind a NAT. */
export class Rendezvous {
  /** By call and address for H.460.18, and by endpoint for a keep-alive socket. */
  readonly #waiting = new MultiMap<string | Registration, Waiter>();
  /** An endpoint is in here from its first socket on, with undefined while it has none. */
  readonly #sockets = new Map<Registration, SignalChannel | undefined>();

  constructor(events: ZoneEvents) {
    const forget = (registration: Registration) => {
      this.#sockets.get(registration)?.close();
      this.#sockets.delete(registration);
    };
    events.on('unregistered', forget);
    events.on('withdrawn', forget);
  }

  /** Returns the function that stops the waiting. */
  awaitCall(callId: string, ip: string, take: Waiter['take']): () => void {
    return this.#await(callKey(callId, ip), take);
  }

  /** False if no call waits for it. */
  deliverCall(callId: string, channel: SignalChannel): boolean {
    return this.#deliver(callKey(callId, channel.stream.remote.ip), channel);
  }

  /** An endpoint that has been offered the method may not know it. */
  usesSocket(registration: Registration): boolean {
    return this.#sockets.has(registration);
  }

  /** The endpoint opens a new socket when one is taken, so the next call may have to wait a moment. */
  awaitSocket(registration: Registration, take: Waiter['take']): () => void {
    const cancel = this.#await(registration, take);
    const socket = this.#sockets.get(registration);
    if (socket) this.deliverSocket(registration, socket);
    return cancel;
  }

  deliverSocket(registration: Registration, channel: SignalChannel): void {
    const old = this.#sockets.get(registration);
    if (old !== channel) old?.close();
    this.#sockets.set(registration, undefined);
    if (!this.#deliver(registration, channel)) this.#sockets.set(registration, channel);
  }

  socketClosed(registration: Registration, channel: SignalChannel): void {
    if (this.#sockets.get(registration) === channel) this.#sockets.delete(registration);
  }

  close(): void {
    for (const socket of this.#sockets.values()) socket?.close();
    this.#sockets.clear();
  }

  #await(key: string | Registration, take: Waiter['take']): () => void {
    const waiter = { take };
    this.#waiting.add(key, waiter);
    return () => this.#waiting.delete(key, waiter);
  }

  #deliver(key: string | Registration, channel: SignalChannel): boolean {
    const [waiter] = this.#waiting.all(key);
    if (!waiter) return false;
    this.#waiting.delete(key, waiter);
    waiter.take(channel);
    return true;
  }
}
