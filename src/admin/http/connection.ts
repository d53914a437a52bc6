import { Duplex } from 'node:stream';
import type { Clock, Timer } from '../../base/clock.js';
import type { Stream } from '../../net/sockets.js';

/** For the TLS handshake and the first request. */
const FIRST_REQUEST_MS = 10_000;
/** To take a response and send the next request. */
export const IDLE_MS = 30_000;
/** Requests that a client may send ahead of their responses. */
const MAX_PIPELINED = 16;

/** A client's connection, in the form that Node's HTTP parser takes, and with a deadline whenever we wait for it. */
export class Connection extends Duplex {
  /** It carries a response that does not end. */
  isStreaming = false;
  #deadline: Timer | undefined;
  #onDrained: (() => void) | undefined;
  #turn: Promise<void> = Promise.resolve();
  #requests = 0;
  #isRetired = false;

  constructor(
    public stream: Stream,
    private readonly clock: Clock,
  ) {
    super();
    this.#allow(FIRST_REQUEST_MS);
  }

  /** `stream` is the first one, or the TLS stream on top of it. */
  attach(stream: Stream): void {
    this.stream = stream;
    stream.attach({
      data: (chunk) => this.push(chunk) || stream.setPaused(true),
      // A client may close its half once it has asked.
      ended: () => this.retire(),
      drained: () => {
        const resume = this.#onDrained;
        this.#onDrained = undefined;
        resume?.();
      },
      closed: () => this.destroy(),
    });
  }

  /** Answers one request at a time. `answer` does not reject. */
  inTurn(answer: () => Promise<void>): void {
    if (++this.#requests > MAX_PIPELINED) return void this.destroy();
    this.#turn = this.#turn.then(async () => {
      this.#deadline?.cancel();
      if (this.writable && !this.isStreaming) await answer();
      this.#requests--;
      if (!this.isStreaming) this.#allow(IDLE_MS);
      if (this.#isRetired) this.retire();
    });
  }

  /** Closes it once the requests in hand are answered. */
  retire(): void {
    this.#isRetired = true;
    if (this.#requests > 0 || this.destroyed) return;
    if (this.isStreaming && this.#onDrained) return void this.destroy();
    this.#allow(IDLE_MS);
    // Node hands us a response a tick after it was written.
    setImmediate(() => this.end());
  }

  override _read(): void {
    this.stream.setPaused(false);
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    if (this.stream.write(Buffer.concat(chunks.map(({ chunk }) => chunk)))) done();
    else this.#onDrained = done;
  }

  /** It counts against the limits until the client has closed too. */
  override _final(done: () => void): void {
    this.stream.close();
    done();
  }

  override _destroy(_: Error | null, done: (error: null) => void): void {
    this.#deadline?.cancel();
    this.stream.abort();
    done(null);
  }

  #allow(ms: number): void {
    this.#deadline?.cancel();
    if (!this.destroyed) this.#deadline = this.clock.after(ms, () => this.destroy());
  }
}
