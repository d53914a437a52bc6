import { describeError } from '../../base/errors.js';
import { cutToBytes, oneLine } from '../../base/text.js';
import { type BackendContext, BackendError } from '../context.js';
import { Workload } from '../workload.js';
import { LoggerKilled, LoggerProcess, MAX_MESSAGE_BYTES, type SyslogTarget } from './logger-process.js';

/** A message whose time ran out stays in the pipe to a stuck daemon, so those need a bound of their own. */
const MAX_BACKLOG = 10_000;

/** Writes to this machine's syslog daemon, through a logger that is started whenever none is running. */
export class SyslogClient {
  readonly #workload: Workload;
  #logger: LoggerProcess | undefined;

  constructor(
    private readonly target: SyslogTarget,
    timeoutMs: number,
    private readonly context: Pick<BackendContext, 'clock' | 'log' | 'observe'>,
  ) {
    this.#workload = new Workload('syslog', 'the syslog daemon', context, { timeoutMs });
  }

  /** Rejects with a BackendError unless the daemon's socket has taken the message. */
  send(text: string): Promise<void> {
    const message = this.#fit(oneLine(text));
    return this.#workload.run(async (signal) => {
      try {
        await this.#running().send(message);
      } catch (error) {
        // systemd stops a service by signalling all its processes, just before we write the last calls' records.
        if (!(error instanceof LoggerKilled) || signal.aborted) throw error;
        await this.#running().send(message);
      }
    });
  }

  describe(): string[] {
    const { socket, tag, priority } = this.target;
    return [`Socket: ${socket}, as ${tag} at ${priority}`, ...this.#workload.describe()];
  }

  async close(): Promise<void> {
    await this.#logger?.close();
  }

  #running(): LoggerProcess {
    try {
      if (!this.#logger?.isRunning) this.#logger = new LoggerProcess(this.target);
    } catch (error) {
      throw new BackendError(`cannot run logger: ${describeError(error)}`);
    }
    if (this.#logger.backlog >= MAX_BACKLOG) throw new BackendError('the syslog daemon has stopped reading');
    return this.#logger;
  }

  #fit(line: string): string {
    if (Buffer.byteLength(line) <= MAX_MESSAGE_BYTES) return line;
    this.context.log.warn(`syslog: a record is cut to ${MAX_MESSAGE_BYTES} bytes: ${line}`);
    return cutToBytes(line, MAX_MESSAGE_BYTES).toString();
  }
}
