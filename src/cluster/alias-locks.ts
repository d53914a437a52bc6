import { randomInt, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Eventually } from '../base/eventually.js';
import type { Alias } from '../protocol/alias.js';
import { configKey } from '../zone/endpoint-profiles.js';
import type { RegistrationTable } from '../zone/registration-table.js';
import type { Outbox } from './outbox.js';
import { LOCK_MS, type Write } from './scripts.js';
import type { Session } from './session.js';

/** Makes RRQs for one alias take turns across the zone, so that each is judged by the usual rules, with the last one known. */
export class AliasLocks {
  readonly #releases: Write[] = [];

  constructor(
    private readonly table: RegistrationTable,
    private readonly outbox: Outbox,
  ) {}

  *writes(): Iterable<Write> {
    for (let release = this.#releases.pop(); release; release = this.#releases.pop()) yield release;
  }

  withAliases<Result>(aliases: readonly Alias[], register: () => Result): Eventually<Result> {
    const { session } = this.outbox;
    const wanted = aliases.filter((alias) => this.table.byAlias(alias)?.contact?.localIp === undefined);
    return session && wanted.length > 0
      ? this.#locked(session, [...new Set(wanted.map(configKey))], register)
      : register();
  }

  async #locked<Result>(session: Session, keys: readonly string[], register: () => Result): Promise<Result> {
    const tag = randomUUID();
    await this.#lock(session, tag, keys).catch((error) => this.outbox.abandon(session, error));
    try {
      return register();
    } finally {
      if (this.outbox.session === session) for (const key of keys) this.#releases.push(['unlock', key, tag]);
      await this.outbox.flush();
    }
  }

  /** Gives up once any lock must have expired. If two then get the alias, the later keeps it. */
  async #lock(session: Session, tag: string, keys: readonly string[]): Promise<void> {
    for (const deadline = performance.now() + 1.5 * LOCK_MS; performance.now() < deadline; ) {
      const sequence = await session.run<number>('lock', [tag, ...keys]);
      if (sequence >= 0) return session.caughtUp(sequence);
      await sleep(randomInt(2, 20));
    }
  }
}
