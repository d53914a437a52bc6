import { randomUUID } from 'node:crypto';
import { BackendError } from '../backends/context.js';
import { RedisConnection, type RedisTls } from '../backends/redis/connection.js';
import type { RedisTarget } from '../backends/redis/target.js';
import type { HostAndPort } from '../protocol/address.js';
import { FORMAT, type LogEntry, SCRIPTS, type ScriptName } from './scripts.js';

const ROWS_AT_ONCE = '1000';
const BLOCK_MS = '1000';

type StreamReply = [[key: string, entries: [id: string, fields: string[]][]]] | null;

/** Where a node stands in the log. Another epoch is another log. */
export interface Position {
  readonly epoch: string;
  sequence: number;
}

/** A node's membership, from joining until anything fails. Every method rejects with a BackendError. */
export class Session {
  position: Position = { epoch: '', sequence: 0 };
  isClosed = false;
  readonly #commands: RedisConnection;
  readonly #follower: RedisConnection;
  readonly #token = randomUUID();
  readonly #hashes = new Map<string, string>();
  #waiting: { readonly sequence: number; resume(): void }[] = [];

  constructor(
    readonly server: HostAndPort,
    target: RedisTarget,
    tls: RedisTls | undefined,
    private readonly prefix: string,
    private readonly node: string,
  ) {
    this.#commands = new RedisConnection(server, target, target.database, tls);
    this.#follower = new RedisConnection(server, target, target.database, tls);
  }

  /** Takes back all that this name has held. */
  async join(description: string, timeoutMs: number): Promise<void> {
    await Promise.all([this.#commands.open(), this.#follower.open()]);
    for (const [name, source] of Object.entries(SCRIPTS))
      this.#hashes.set(name, await this.#commands.send('SCRIPT', 'LOAD', source));
    const fresh = `${FORMAT} ${randomUUID()}`;
    const [epoch, sequence] = await this.run<[string, number]>('join', [description, String(timeoutMs), fresh]);
    this.position = { epoch, sequence };
  }

  /** Scripts run in the order of these calls. */
  run<Reply>(script: ScriptName, values: readonly string[]): Promise<Reply> {
    const { prefix, node } = this;
    return this.#commands.sendList([
      'EVALSHA',
      this.#hashes.get(script) ?? '',
      '0',
      prefix,
      node,
      this.#token,
      ...values,
    ]);
  }

  /** A row that changes meanwhile may be missed or seen twice; the log makes up for that. */
  async scan(hash: string, take: (key: string, value: string) => void): Promise<void> {
    let cursor = '0';
    do {
      const command = ['HSCAN', `${this.prefix}:${hash}`, cursor, 'COUNT', ROWS_AT_ONCE];
      const [next, flat] = await this.#follower.sendList<[string, string[]]>(command);
      for (let at = 0; at < flat.length; at += 2) take(flat[at] ?? '', flat[at + 1] ?? '');
      cursor = next;
    } while (cursor !== '0');
  }

  async exists(key: string): Promise<boolean> {
    return (await this.#follower.send('EXISTS', `${this.prefix}:${key}`)) === 1;
  }

  /** Hands on each entry of the log, until the session fails. */
  async follow(take: (entry: LogEntry) => void): Promise<never> {
    const { position } = this;
    for (;;) {
      const from = ['STREAMS', `${this.prefix}:log`, `${position.sequence}-0`];
      const reply = await this.#follower.send<StreamReply>('XREAD', 'COUNT', ROWS_AT_ONCE, 'BLOCK', BLOCK_MS, ...from);
      for (const [id, [, kind, , node = '', , key = '', , value = '']] of reply?.[0][1] ?? []) {
        if (Number.parseInt(id, 10) !== position.sequence + 1) throw new BackendError('we have fallen behind its log');
        position.sequence++;
        take({ kind: kind as LogEntry['kind'], node, key, value });
      }
      this.#resume(position.sequence);
    }
  }

  /** Resolves once that entry has been handed on, or the session is over. */
  caughtUp(sequence: number): Promise<void> | undefined {
    if (this.isClosed || sequence <= this.position.sequence) return undefined;
    return new Promise((resume) => this.#waiting.push({ sequence, resume }));
  }

  close(cause?: unknown): void {
    this.isClosed = true;
    // The one that has failed first has the better message.
    const failure = this.#commands.close(cause);
    this.#follower.close(failure.message.replace(/^.*?:\d+: /, ''));
    this.#resume(Number.POSITIVE_INFINITY);
  }

  #resume(reached: number): void {
    const waiting = this.#waiting;
    this.#waiting = waiting.filter(({ sequence }) => sequence > reached);
    for (const { sequence, resume } of waiting) if (sequence <= reached) resume();
  }
}
