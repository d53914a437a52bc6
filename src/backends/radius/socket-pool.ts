import { randomInt } from 'node:crypto';
import type { Timer } from '../../base/clock.js';
import { describeError, errorCode } from '../../base/errors.js';
import type { DatagramHandler, DatagramSocket } from '../../net/sockets.js';
import { type BackendContext, BackendError } from '../context.js';
import { HEADER_BYTES } from './packet.js';
import type { RadiusOptions } from './settings.js';

const IDENTIFIERS = 256;
/** With the default IdCacheTimeout, enough for 14,000 requests a second. */
const MAX_SOCKETS = 512;
/** Bounds the work for one socket when a wide range is nearly full. */
const MAX_BIND_ATTEMPTS = 1000;

/** The sole use of one identifier on one socket. */
export interface Lease {
  readonly identifier: number;
  /** Rejects with a BackendError if no port can be had. */
  readonly socket: Promise<DatagramSocket>;
  release(): void;
}

interface Channel {
  readonly ip: string;
  readonly socket: Promise<DatagramSocket>;
  /** Longest rested first, each with the time from which it may be used. */
  readonly free: { identifier: number; readyAt: number }[];
  readonly handlers: Map<number, DatagramHandler>;
  idleTimer?: Timer;
}

/** A packet's identifier has eight bits, so each 256 requests take another socket. */
export class SocketPool {
  readonly #channels = new Set<Channel>();
  #lastBind: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(
    private readonly options: RadiusOptions,
    private readonly context: Pick<BackendContext, 'clock' | 'sockets'>,
  ) {}

  get size(): number {
    return this.#channels.size;
  }

  /** `onReply` gets each datagram with the lease's identifier. Throws a BackendError if there is none to give. */
  lease(ip: string, onReply: DatagramHandler): Lease {
    const channel = this.#withFreeIdentifier(ip) ?? this.#open(ip);
    const identifier = channel.free.shift()?.identifier ?? 0;
    channel.idleTimer?.cancel();
    channel.handlers.set(identifier, onReply);
    return { identifier, socket: channel.socket, release: () => this.#release(channel, identifier) };
  }

  /** From now on, each socket closes as soon as it is idle. */
  close(): void {
    this.#closed = true;
    for (const channel of this.#channels) if (channel.handlers.size === 0) this.#drop(channel);
  }

  /** The oldest socket first, so that those of a burst fall idle. */
  #withFreeIdentifier(ip: string): Channel | undefined {
    const now = this.context.clock.now();
    for (const channel of this.#channels) {
      const [first] = channel.free;
      if (channel.ip === ip && first && first.readyAt <= now) return channel;
    }
    return undefined;
  }

  #open(ip: string): Channel {
    if (this.size >= MAX_SOCKETS) throw new BackendError(`the identifiers of ${MAX_SOCKETS} sockets are in use`);
    const handlers: Channel['handlers'] = new Map();
    const onMessage: DatagramHandler = (bytes, ...rest) => {
      if (bytes.length >= HEADER_BYTES) handlers.get(bytes.readUInt8(1))?.(bytes, ...rest);
    };
    // One at a time, so that the last port of a range goes to the requests that came first.
    const socket = this.#lastBind.then(() => this.#bind(ip, onMessage));
    const first = randomInt(IDENTIFIERS);
    const free = Array.from({ length: IDENTIFIERS }, (_, index) => ({
      identifier: (first + index) % IDENTIFIERS,
      readyAt: 0,
    }));
    const channel = { ip, socket, free, handlers };
    this.#channels.add(channel);
    this.#lastBind = socket.catch(() => this.#channels.delete(channel));
    return channel;
  }

  async #bind(ip: string, onMessage: DatagramHandler): Promise<DatagramSocket> {
    const { first, last } = this.options.localPorts ?? { first: 0, last: 0 };
    const count = last - first + 1;
    const start = randomInt(count);
    for (let attempt = 0; attempt < Math.min(count, MAX_BIND_ATTEMPTS); attempt++) {
      try {
        return await this.context.sockets.openDatagram({ ip, port: first + ((start + attempt) % count) }, onMessage);
      } catch (error) {
        if (first === 0 || errorCode(error) !== 'EADDRINUSE')
          throw new BackendError(`cannot send from ${ip}: ${describeError(error)}`);
      }
    }
    throw new BackendError('no port of RadiusPortRange is free');
  }

  #release(channel: Channel, identifier: number): void {
    const { clock } = this.context;
    const { idCacheMs, socketIdleMs } = this.options;
    channel.handlers.delete(identifier);
    channel.free.push({ identifier, readyAt: clock.now() + idCacheMs });
    if (channel.handlers.size > 0 || !this.#channels.has(channel)) return;
    if (this.#closed) this.#drop(channel);
    // The next socket may get the same port, so the identifiers must have rested too.
    else channel.idleTimer = clock.after(Math.max(socketIdleMs, idCacheMs), () => this.#drop(channel));
  }

  #drop(channel: Channel): void {
    channel.idleTimer?.cancel();
    this.#channels.delete(channel);
    channel.socket.then(
      (socket) => socket.close(),
      () => undefined,
    );
  }
}
