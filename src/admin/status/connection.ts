import type { Timer } from '../../base/clock.js';
import { nextTurn } from '../../base/eventually.js';
import type { Stream } from '../../net/sockets.js';
import { looksLikeTpkt } from '../../protocol/tpkt.js';
import type { AdminContext } from '../context.js';
import { MAX_LINE_BYTES, TelnetReader } from './telnet.js';

/** Events that may wait for a client. A listing does not count: it is written as fast as the client reads. */
const MAX_BACKLOG_BYTES = 4 << 20;
/** Input is no longer read while this many commands wait their turn. */
const MAX_WAITING_LINES = 256;
const LISTING_CHUNK = 32_768;
/** A web page can make a browser post lines of its choice to localhost. */
const HTTP_REQUEST = /^[A-Z]+ \S+ HTTP\/\d/;

/** A status client's connection: lines in, text out, and the limits on both. */
export class StatusConnection {
  readonly #lines: Buffer[] = [];
  #inputEnded = false;
  #open = true;
  #sawInput = false;
  #onLine: (() => void) | undefined;
  #onDrain: (() => void) | undefined;
  #stall: Timer | undefined;
  /** Events that came while a listing was being written. */
  #held: string | undefined;

  constructor(
    readonly stream: Stream,
    private readonly context: Pick<AdminContext, 'clock' | 'limits'>,
    private readonly writeTimeoutMs: number,
  ) {
    const telnet = new TelnetReader({
      line: (line) => this.#received(line),
      reply: (bytes) => this.write(bytes),
      quit: (isLineTooLong) => {
        if (isLineTooLong) {
          context.limits.reached('StatusLine', `status client ${stream.remote.ip} is disconnected`);
          this.writeEvent(`Error: a line may have ${MAX_LINE_BYTES} bytes at most\r\n`);
        }
        this.#endInput();
      },
    });
    stream.attach({
      data: (chunk) => {
        // A call that someone has aimed at this port: its aliases must not be read as commands.
        if (!this.#sawInput && looksLikeTpkt(chunk)) this.abort();
        this.#sawInput = true;
        if (!this.#inputEnded) telnet.push(chunk);
      },
      ended: () => {
        telnet.end();
        this.#endInput();
      },
      drained: () => this.#drained(),
      closed: () => this.#closed(),
    });
  }

  /** Undefined at the end. Lines that a client sent before it closed still come. */
  async nextLine(): Promise<Buffer | undefined> {
    while (this.#lines.length === 0 && !this.#inputEnded) {
      this.stream.setPaused(false);
      await new Promise<void>((resolve) => {
        this.#onLine = resolve;
      });
    }
    return this.#lines.shift();
  }

  write(data: string | Buffer): void {
    if (!this.#open || this.stream.write(data)) return;
    if (this.stream.backlog > MAX_BACKLOG_BYTES) this.#dropSlowReader();
    else this.#stall ??= this.context.clock.after(this.writeTimeoutMs, () => this.#dropSlowReader());
  }

  /** Never lands inside a listing. */
  writeEvent(text: string): void {
    if (this.#held === undefined) {
      this.write(text);
      return;
    }
    this.#held += text;
    if (this.#held.length > MAX_BACKLOG_BYTES) this.#dropSlowReader();
  }

  /** Each line gets its line end. However long the listing, other work goes on meanwhile. */
  async writeLines(lines: Iterable<string>): Promise<void> {
    this.#held = '';
    let chunk = '';
    try {
      for (const line of lines) {
        chunk += `${line}\r\n`;
        if (chunk.length < LISTING_CHUNK) continue;
        this.write(chunk);
        chunk = '';
        await nextTurn();
        await this.#whenDrained();
        if (!this.#open) return;
      }
    } finally {
      const rest = chunk + this.#held;
      this.#held = undefined;
      this.write(rest);
    }
    await this.#whenDrained();
  }

  /** Commands that are waiting are dropped. */
  close(): void {
    this.#lines.length = 0;
    this.#closed();
    this.stream.close();
  }

  abort(): void {
    this.close();
    this.stream.abort();
  }

  #dropSlowReader(): void {
    if (!this.#open) return;
    const { ip } = this.stream.remote;
    this.context.limits.reached('UnreadOutput', `status client ${ip} reads too slowly, and is disconnected`);
    this.abort();
  }

  #received(line: Buffer): void {
    if (this.#inputEnded) return;
    if (HTTP_REQUEST.test(line.toString('latin1'))) {
      this.abort();
      return;
    }
    if (this.#lines.push(line) >= MAX_WAITING_LINES) this.stream.setPaused(true);
    this.#onLine?.();
  }

  #endInput(): void {
    this.#inputEnded = true;
    this.#onLine?.();
  }

  async #whenDrained(): Promise<void> {
    if (!this.#stall) return;
    await new Promise<void>((resolve) => {
      this.#onDrain = resolve;
    });
  }

  #drained(): void {
    this.#stall?.cancel();
    this.#stall = undefined;
    this.#onDrain?.();
  }

  #closed(): void {
    this.#open = false;
    this.#drained();
    this.#endInput();
  }
}
