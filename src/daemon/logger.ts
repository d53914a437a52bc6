import { existsSync, openSync, renameSync } from 'node:fs';
import pino from 'pino';
import { type Clock, SystemClock, type Timer } from '../base/clock.js';
import { describeError, OperatorError } from '../base/errors.js';
import type { Log, TraceLevel } from '../base/log.js';
import { LogThrottle } from '../base/log-throttle.js';
import { type RotationSchedule, rotatedName, rotateOn } from '../base/rotation.js';
import { oneLine } from '../base/text.js';
import { timestampFormat } from '../base/timestamp.js';
import type { Config } from '../config/config.js';
import { type Diagnostic, formatDiagnostic } from '../config/diagnostics.js';
import type { DaemonLog } from './gatekeeper.js';
import { logSettings } from './log-settings.js';

export type LogFormat = 'text' | 'json';
type Severity = 'error' | 'warn' | 'info' | 'debug';
type Sink = ReturnType<typeof pino.destination>;

/** Lines are dropped beyond this: a log that nobody reads must not stop the calls. */
const MAX_UNWRITTEN_BYTES = 16 << 20;
/** Peers can cause both. Errors are never left out: one may hold the only copy of a billing record. */
const MAX_WARNINGS_A_SECOND = 300;
const MAX_FAULTS_A_MINUTE = 20;
const STDERR = 2;
const lineTime = timestampFormat('%F %T.%L');

function openSink(descriptor: number): Sink {
  const sink = pino.destination({ dest: descriptor, sync: false, maxLength: MAX_UNWRITTEN_BYTES });
  // A full disk leaves nowhere to report it.
  sink.on('error', () => undefined);
  return sink;
}

/** The daemon's log, to standard error or to a file that it rotates. */
export class Logger implements Log, DaemonLog {
  level = 0;
  faultCount = 0;
  readonly #warnings: LogThrottle;
  readonly #faults: LogThrottle;
  readonly #console = openSink(STDERR);
  readonly #json = pino(
    {
      level: 'debug',
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    { write: (line) => this.#sink.write(line) },
  );
  #file: { readonly path: string; readonly sink: Sink } | undefined;
  #rotation: Timer | undefined;

  constructor(
    private readonly format: LogFormat = 'text',
    private readonly clock: Clock = new SystemClock((error) => this.fault(error)),
  ) {
    this.#warnings = new LogThrottle(clock, 1000, MAX_WARNINGS_A_SECOND);
    this.#faults = new LogThrottle(clock, 60_000, MAX_FAULTS_A_MINUTE);
  }

  /** Throws an OperatorError if the file cannot be written. */
  start(config: Config): void {
    const { level, file, rotation } = config.get(logSettings);
    this.level = level;
    if (file !== undefined) this.switchTo(file);
    this.#schedule(rotation);
  }

  /** Also opens the file anew, in case logrotate has moved it. */
  reconfigure(config: Config): void {
    this.#schedule(config.get(logSettings).rotation);
    this.#attempt(() => this.#file && this.switchTo(this.#file.path));
  }

  error(message: string): void {
    this.#write('error', message);
  }

  warn(message: string): void {
    const line = this.#warnings.pass(message);
    if (line !== undefined) this.#write('warn', line);
  }

  info(message: string): void {
    this.#write('info', message);
  }

  traces(level: TraceLevel): boolean {
    return level <= this.level;
  }

  trace(level: TraceLevel, message: string): void {
    if (level <= this.level) this.#write('debug', message);
  }

  fault(error: unknown): void {
    this.faultCount++;
    const text = (error instanceof Error && error.stack?.replace(/\n\s*/g, ' ')) || String(error);
    const line = this.#faults.pass(`internal error: ${text}`);
    if (line !== undefined) this.#write('error', line);
  }

  report(diagnostics: readonly Diagnostic[]): void {
    for (const diagnostic of diagnostics) {
      const line = formatDiagnostic(diagnostic);
      if (this.format === 'text') this.#console.write(`${line}\n`);
      if (this.format === 'json' || this.#file)
        this.#write(({ error: 'error', warning: 'warn', note: 'info' } as const)[diagnostic.severity], line);
    }
  }

  switchTo(path: string): void {
    try {
      const sink = openSink(openSync(path, 'a', 0o640));
      this.#file?.sink.end();
      this.#file = { path, sink };
    } catch (error) {
      throw new OperatorError(`cannot write the log to ${path}: ${describeError(error)}`);
    }
  }

  rotate(): void {
    const path = this.#file?.path;
    if (path === undefined) throw new OperatorError('the log does not go to a file');
    try {
      if (existsSync(path)) renameSync(path, rotatedName(path, this.clock.wallTime()));
    } catch (error) {
      throw new OperatorError(`cannot rename ${path}: ${describeError(error)}`);
    }
    this.switchTo(path);
  }

  /** Resolves once all is written, or after a second if it cannot be. */
  async close(): Promise<void> {
    this.#rotation?.cancel();
    const ended = [this.#console, this.#file?.sink].map(
      (sink) => sink && new Promise((resolve) => sink.once('close', resolve).once('error', resolve).end()),
    );
    await Promise.race([Promise.all(ended), new Promise((resolve) => setTimeout(resolve, 1000).unref())]);
  }

  get isToFile(): boolean {
    return this.#file !== undefined;
  }

  get #sink(): Sink {
    return this.#file?.sink ?? this.#console;
  }

  #write(severity: Severity, message: string): void {
    if (this.format === 'json') this.#json[severity](message);
    else this.#sink.write(`${lineTime(this.clock.wallTime())} ${severity} ${oneLine(message)}\n`);
  }

  #schedule(rotation: RotationSchedule | undefined): void {
    this.#rotation?.cancel();
    this.#rotation = rotation && rotateOn(rotation, this.clock, () => this.#file && this.#attempt(() => this.rotate()));
  }

  #attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.error(describeError(error));
    }
  }
}
