import { PerError } from '../per/index.js';
import { decodeQ931, Q931Error } from '../protocol/q931.js';
import { decodeUserInfo, encodeIfItFits, type SignalMessage } from '../protocol/signal-message.js';
import { FrameChannel } from './frame-channel.js';
import type { Stream } from './sockets.js';
import type { WireTrace } from './wire-trace.js';

export interface SignalEvents {
  /** A user-user element that cannot be read leaves `userInfo` undefined: `bytes` can still be relayed. */
  message(message: SignalMessage, bytes: Buffer): void;
  lost(why: string): void;
}

const UNOWNED: SignalEvents = { message: () => undefined, lost: () => undefined };

/** An H.225.0 call signalling connection. */
export class SignalChannel {
  readonly #frames: FrameChannel;

  /** `events` may be replaced, as the connection passes to its next owner. */
  constructor(
    readonly stream: Stream,
    private readonly trace: WireTrace,
    public events: SignalEvents = UNOWNED,
  ) {
    this.#frames = new FrameChannel(stream, {
      frame: (bytes) => this.#receive(bytes),
      lost: (why) => {
        this.events.lost(why);
        trace.tap?.closed(stream);
      },
    });
  }

  /** Pass `bytes` to relay a message unchanged. */
  send(message: SignalMessage, bytes = encodeIfItFits(message)): void {
    if (!bytes) {
      this.#frames.abortAsTooLong();
      return;
    }
    this.trace.signal('to', this.stream.remote, message);
    this.trace.tap?.signal('to', this.stream, bytes, message);
    this.#frames.send(bytes);
  }

  keepAlive(): void {
    this.#frames.keepAlive();
  }

  /** `why` is for a Setup that we turn away before it is a call. */
  close(why?: string): void {
    this.trace.tap?.closed(this.stream, why);
    this.#frames.close();
  }

  #receive(bytes: Buffer): void {
    const q931 = this.#attempt(() => decodeQ931(bytes));
    if (!q931) return;
    const message = { q931, userInfo: this.#attempt(() => decodeUserInfo(q931)) };
    this.trace.signal('from', this.stream.remote, message);
    this.trace.tap?.signal('from', this.stream, bytes, message);
    this.events.message(message, bytes);
  }

  #attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof PerError || error instanceof Q931Error)) throw error;
      this.trace.unreadable('Q.931', this.stream.remote, error);
      return undefined;
    }
  }
}
