import { createClient } from '@redis/client';
import { describeError } from '../../base/errors.js';
import type { HostAndPort } from '../../protocol/address.js';
import { parseIp } from '../../protocol/ip.js';
import { BackendError } from '../context.js';
import type { Login, RedisTarget } from './target.js';

/** PEM. */
export interface RedisTls {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

// Silence is counted in ticks, not by the clock, so that a stall of our own is not taken for the server's.
const TICK_MS = 250;
const SILENT_TICKS = 8;

/** One connection, which never comes back: once anything has failed, every command does. */
export class RedisConnection {
  readonly #client;
  readonly #watchdog = setInterval(() => this.#watch(), TICK_MS).unref();
  readonly #lost: Promise<never>;
  #lose: (error: BackendError) => void = () => undefined;
  #failure: BackendError | undefined;
  #outstanding = 0;
  #silentTicks = 0;

  constructor(
    readonly server: HostAndPort,
    { username, password }: Login,
    database: number,
    tls: RedisTls | undefined,
  ) {
    const { host, port } = server;
    const plain = { host, port, reconnectStrategy: false as const };
    const name = parseIp(host) === undefined ? { servername: host } : {};
    this.#client = createClient({
      ...{ RESP: 2, disableClientInfo: true, disableOfflineQueue: true, commandOptions: { timeout: 0 } },
      ...{ ...(username && { username }), ...(password && { password }), database },
      socket: tls ? { ...plain, ...tls, ...name, tls: true } : plain,
    });
    this.#client.on('error', (error) => this.close(error));
    this.#lost = new Promise((_, reject) => {
      this.#lose = reject;
    });
    this.#lost.catch(() => undefined);
  }

  async open(): Promise<this> {
    await this.#watched(() => Promise.race([this.#client.connect(), this.#lost]));
    return this;
  }

  /** Rejects with a BackendError. `Reply` is what the command is documented to give in RESP2. */
  send<Reply>(...command: string[]): Promise<Reply> {
    return this.sendList(command);
  }

  sendList<Reply>(command: string[]): Promise<Reply> {
    return this.#watched(() => this.#client.sendCommand<Reply>(command));
  }

  close(cause: unknown = 'the connection is closed'): BackendError {
    if (this.#failure) return this.#failure;
    // Node reports the failures of a name with several addresses together.
    const why = describeError(cause instanceof AggregateError ? cause.errors[0] : cause);
    this.#failure = new BackendError(`${this.server.host}:${this.server.port}: ${why}`);
    clearInterval(this.#watchdog);
    this.#lose(this.#failure);
    if (this.#client.isOpen) this.#client.destroy();
    return this.#failure;
  }

  async #watched<Result>(start: () => Promise<Result>): Promise<Result> {
    if (this.#failure) throw this.#failure;
    this.#outstanding++;
    try {
      return await start();
    } catch (error) {
      throw this.close(error);
    } finally {
      this.#outstanding--;
      this.#silentTicks = 0;
    }
  }

  #watch(): void {
    if (this.#outstanding > 0 && ++this.#silentTicks > SILENT_TICKS)
      this.close(`no answer in ${TICK_MS * SILENT_TICKS} ms`);
  }
}

/** The server itself, or the one that the first sentinel to answer names. Rejects with a BackendError. */
export async function locateServer(target: RedisTarget, tls: RedisTls | undefined): Promise<HostAndPort> {
  let failure: unknown;
  for (const server of target.hosts) {
    if (target.master === undefined) return server;
    const sentinel = new RedisConnection(server, { username: undefined, password: target.sentinelPassword }, 0, tls);
    try {
      await sentinel.open();
      const found = await sentinel.send<[string, string] | null>('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', target.master);
      if (found) return { host: found[0], port: Number(found[1]) };
      failure = sentinel.close(`it does not know ${target.master}`);
    } catch (error) {
      failure = error;
    } finally {
      sentinel.close();
    }
  }
  throw failure;
}
