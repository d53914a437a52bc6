import { MAX_PAYLOAD_BYTES, TpktError, TpktReader, tpktFrame } from '../protocol/tpkt.js';
import type { Stream } from './sockets.js';

/** Many times what a call ever has in flight: a peer that lets more pile up has stopped reading. */
const MAX_BACKLOG_BYTES = 1 << 20;
const NO_PAYLOAD = Buffer.alloc(0);

export interface FrameEvents {
  frame(payload: Buffer): void;
  /** Not called after our own `close`. */
  lost(why: string): void;
}

/** TPKT frames on a TCP connection. */
export class FrameChannel {
  #open = true;
  #whyAborted: string | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly events: FrameEvents,
  ) {
    const reader = new TpktReader();
    stream.attach({
      data: (chunk) => {
        try {
          reader.push(chunk, (payload) => this.#open && this.events.frame(payload));
        } catch (error) {
          if (!(error instanceof TpktError)) throw error;
          this.#lose(error.message);
        }
      },
      closed: () => this.#lose(this.#whyAborted ?? 'closed the connection'),
    });
  }

  send(payload: Buffer): void {
    if (!this.#open) return;
    if (payload.length > MAX_PAYLOAD_BYTES) this.abortAsTooLong();
    else this.stream.write(tpktFrame(payload));
    // The loss is reported by the stream, later, and so not in the middle of the sender's work.
    if (this.stream.backlog > MAX_BACKLOG_BYTES) this.stream.abort();
  }

  /** For a peer's message that our rewriting has made too long. The call cannot go on without it. */
  abortAsTooLong(): void {
    this.#whyAborted = 'cannot be sent a message that is too long';
    this.stream.abort();
  }

  /** An empty frame, which every reader skips. */
  keepAlive(): void {
    this.send(NO_PAYLOAD);
  }

  close(): void {
    this.#open = false;
    this.stream.close();
  }

  #lose(why: string): void {
    if (!this.#open) return;
    this.#open = false;
    this.stream.abort();
    this.events.lost(why);
  }
}
