import type { Socket } from 'node:net';
import type { Log } from '../base/log.js';
import type { Address } from '../protocol/address.js';
import type { Stream, StreamEvents } from './sockets.js';

/** How long a closed stream waits for its peer to take the last bytes and close too. */
const LINGER_MS = 5000;
/** Idle time before the first probe. The kernel's default of two hours would bill a dead call that long. */
const KEEP_ALIVE_IDLE_MS = 60_000;

export class SystemStream implements Stream {
  #closing = false;
  #hasClosed = false;
  #events: StreamEvents | undefined;
  #linger: NodeJS.Timeout | undefined;

  private constructor(
    readonly socket: Socket,
    private readonly log: Log,
    readonly local: Address,
    readonly remote: Address,
    readonly isInReserve: boolean,
  ) {
    socket.on('close', () => {
      this.#hasClosed = true;
      clearTimeout(this.#linger);
      this.#guarded(() => this.#events?.closed());
    });
  }

  /** Undefined if the peer has already reset the connection. */
  static of(socket: Socket, log: Log, isInReserve = false): SystemStream | undefined {
    // "close" follows every error, and that is all that users of a stream need.
    socket.on('error', () => undefined);
    const { localAddress, localPort, remoteAddress, remotePort } = socket;
    if (localAddress && localPort && remoteAddress && remotePort) {
      const remote = { ip: remoteAddress, port: remotePort };
      return new SystemStream(socket, log, { ip: localAddress, port: localPort }, remote, isInReserve);
    }
    socket.destroy();
    return undefined;
  }

  get isSecure(): boolean {
    return 'encrypted' in this.socket;
  }

  get backlog(): number {
    return this.socket.writableLength;
  }

  attach(events: StreamEvents): void {
    const { socket } = this;
    this.#events = events;
    socket.on('data', (chunk) => this.#closing || this.#guarded(() => events.data(chunk)));
    socket.on('end', () => (events.ended ? this.#guarded(() => events.ended?.()) : this.close()));
    // A TLS stream waits unattached while the names in its certificate are looked up.
    if (this.#hasClosed) setImmediate(() => this.#guarded(() => events.closed()));
    if (events.drained) socket.on('drain', () => this.#guarded(() => events.drained?.()));
  }

  write(data: Buffer | string): boolean {
    return !this.socket.writable || this.socket.write(data);
  }

  setPaused(paused: boolean): void {
    if (paused) this.socket.pause();
    else this.socket.resume();
  }

  enableKeepAlive(): void {
    this.socket.setKeepAlive(true, KEEP_ALIVE_IDLE_MS);
  }

  /** Input is read and dropped until the peer closes: unread input would turn our FIN into a reset. */
  close(): void {
    const { socket } = this;
    if (this.#closing || socket.destroyed) return;
    this.#closing = true;
    socket.resume().end();
    this.#linger = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  }

  abort(): void {
    this.socket.destroy();
  }

  #guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.socket.destroy();
      this.log.fault(error);
    }
  }
}
