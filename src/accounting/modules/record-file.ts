import { createReadStream } from 'node:fs';
import { open, rename } from 'node:fs/promises';
import { BackendError } from '../../backends/context.js';
import type { Clock, Timer } from '../../base/clock.js';
import { describeError, errorCode } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { type RotationSchedule, rotatedName, rotateOn } from '../../base/rotation.js';

export interface Rotation {
  readonly schedule?: RotationSchedule;
  readonly lines?: number;
  readonly bytes?: number;
}

interface Waiting {
  readonly bytes: Buffer;
  resolve(): void;
  reject(error: BackendError): void;
}

/** For a disk that hangs. */
const MAX_WAITING = 200_000;
const NEWLINE = 0x0a;

async function countLines(path: string): Promise<number> {
  let lines = 0;
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>)
    for (let at = chunk.indexOf(NEWLINE); at >= 0; at = chunk.indexOf(NEWLINE, at + 1)) lines++;
  return lines;
}

/** A file of whole lines. It is opened for each batch, so a billing job may move it away at any time. */
export class RecordFile {
  #waiting: Waiting[] = [];
  #turn: Promise<void> = Promise.resolve();
  /** The file as our last write left it. */
  #known = { size: 0, lines: 0 };
  readonly #timer: Timer | undefined;

  constructor(
    private readonly path: string,
    private readonly rotation: Rotation,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.#timer = rotation.schedule && rotateOn(rotation.schedule, clock, () => this.#inTurn(() => this.#rotate()));
    this.#inTurn(() => this.#create());
  }

  /** Resolves once the line is with the operating system. */
  append(line: string): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.length >= MAX_WAITING) reject(new BackendError(`${MAX_WAITING} lines wait for ${this.path}`));
      else if (this.#waiting.push({ bytes: Buffer.from(`${line}\n`), resolve, reject }) === 1)
        this.#inTurn(() => this.#drain());
    });
  }

  close(): Promise<void> {
    this.#timer?.cancel();
    return this.#turn;
  }

  #inTurn(work: () => Promise<void>): void {
    this.#turn = this.#turn.then(work).catch((error) => this.log.error(this.#problem(error)));
  }

  #problem(error: unknown): string {
    return `cannot write to ${this.path}: ${describeError(error)}`;
  }

  async #create(): Promise<void> {
    await (await open(this.path, 'a', 0o640)).close();
  }

  async #drain(): Promise<void> {
    const waiting = this.#waiting;
    this.#waiting = [];
    try {
      while (waiting.length > 0) {
        const { count, isFull } = await this.#write(waiting);
        for (const { resolve } of waiting.splice(0, count)) resolve();
        if (isFull) await this.#rotate();
      }
    } catch (error) {
      for (const { reject } of waiting) reject(new BackendError(this.#problem(error)));
    }
  }

  /** Writes the first line, and as many more as the file has room for. */
  async #write(waiting: readonly Waiting[]): Promise<{ count: number; isFull: boolean }> {
    const { lines: maxLines = Number.POSITIVE_INFINITY, bytes: maxSize = Number.POSITIVE_INFINITY } = this.rotation;
    const file = await open(this.path, 'a', 0o640);
    try {
      const { size: sizeBefore } = await file.stat();
      const mustCount = sizeBefore !== this.#known.size && this.rotation.lines !== undefined;
      let [size, lines] = [sizeBefore, mustCount ? await countLines(this.path) : this.#known.lines];
      const batch: Buffer[] = [];
      for (const { bytes } of waiting) {
        batch.push(bytes);
        size += bytes.length;
        if (++lines >= maxLines || size >= maxSize) break;
      }
      await file.appendFile(Buffer.concat(batch)).catch(async (error) => {
        // A full disk leaves half a line, which would spoil the next one too.
        await file.truncate(sizeBefore).catch(() => undefined);
        throw error;
      });
      this.#known = { size, lines };
      return { count: batch.length, isFull: lines >= maxLines || size >= maxSize };
    } finally {
      await file.close();
    }
  }

  /** If it fails, the file grows on. */
  async #rotate(): Promise<void> {
    try {
      await rename(this.path, rotatedName(this.path, this.clock.wallTime()));
      await this.#create();
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') this.log.error(`cannot rotate ${this.path}: ${describeError(error)}`);
    }
  }
}
