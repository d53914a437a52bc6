import { type ChildProcessByStdio, execFile, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { describeError } from '../../base/errors.js';
import { BackendError } from '../context.js';

const LOGGER = 'logger';
/** What rsyslog takes by default, less a header. logger would split a longer line into two messages. */
export const MAX_MESSAGE_BYTES = 8000;

export interface SyslogTarget {
  readonly socket: string;
  readonly tag: string;
  /** "local1.notice". */
  readonly priority: string;
}

/** A signal ended logger, so the daemon itself may be well. */
export class LoggerKilled extends BackendError {}

export function hasLogger(): Promise<boolean> {
  return new Promise((resolve) => {
    execFile(LOGGER, ['--version'], { timeout: 10_000 }, (error, output) =>
      resolve(!error && output.includes('util-linux')),
    );
  });
}

/**
 * Syslog's socket is a Unix datagram socket, which Node cannot open, so util-linux's logger does. With --stderr it
 * echoes each message once it has tried to send it, after a complaint if that failed. It exits if it cannot connect.
 */
export class LoggerProcess {
  readonly #child: ChildProcessByStdio<Writable, null, Readable>;
  readonly #unconfirmed: ((failure: BackendError | undefined) => void)[] = [];
  readonly #ended: Promise<void>;
  #complaint: string | undefined;
  #isRunning = true;

  constructor({ socket, tag, priority }: SyslogTarget) {
    // -i is logger's own PID. With --id, root passes credentials, which fails without CAP_SYS_ADMIN.
    const options = ['-i', '--stderr', '--socket-errors=on', `--size=${MAX_MESSAGE_BYTES}`];
    const target = [`--socket=${socket}`, `--tag=${tag}`, `--priority=${priority}`];
    // Detached, so that Ctrl-C leaves it there for the last records. It ends with its input.
    this.#child = spawn(LOGGER, [...options, ...target], { stdio: ['pipe', 'ignore', 'pipe'], detached: true });
    this.#child.on('error', (error) => {
      this.#complaint = `cannot run ${LOGGER}: ${describeError(error)}`;
    });
    this.#ended = new Promise((resolve) => this.#child.on('close', (_code, signal) => resolve(this.#end(signal))));
    // Out of file descriptors, a child has no streams. A broken pipe is reported by its end.
    this.#child.stdin?.on('error', () => undefined);
    if (this.#child.stderr) createInterface({ input: this.#child.stderr }).on('line', (line) => this.#read(line));
  }

  get isRunning(): boolean {
    return this.#isRunning;
  }

  get backlog(): number {
    return this.#unconfirmed.length;
  }

  /** `message` is one line of at most MAX_MESSAGE_BYTES. Resolves once the daemon's socket has taken it. */
  send(message: string): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#unconfirmed.push((failure) => (failure ? reject(failure) : resolve()));
      this.#child.stdin?.write(`${message}\n`);
    });
  }

  /** Messages that a stuck daemon has not taken are given up. */
  close(): Promise<void> {
    if (this.backlog > 0) this.#child.kill();
    this.#child.stdin?.end();
    return this.#ended;
  }

  #read(line: string): void {
    const complaint = this.#complaint;
    const isEcho = /^<\d+>/.test(line);
    this.#complaint = isEcho ? undefined : (complaint ?? line);
    if (isEcho) this.#unconfirmed.shift()?.(complaint === undefined ? undefined : new BackendError(complaint));
  }

  #end(signal: string | null): void {
    this.#isRunning = false;
    const failure = signal
      ? new LoggerKilled(`${LOGGER} was ended by ${signal}`)
      : new BackendError(this.#complaint ?? `${LOGGER} has ended`);
    for (const settle of this.#unconfirmed.splice(0)) settle(failure);
  }
}
