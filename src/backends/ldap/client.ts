import { formatAddress } from '../../protocol/address.js';
import { type BackendContext, BackendError } from '../context.js';
import { Workload } from '../workload.js';
import { type LdapEntry, type LdapOptions, LdapSession, type Search } from './session.js';

/** OpenLDAP drops an anonymous client that has 100 requests pending. */
const SEARCHES_AT_ONCE = 50;

/** Searches over one connection, which is made at the first search and again after each loss. */
export class LdapClient {
  readonly #name: string;
  readonly #workload: Workload;
  #session: LdapSession | undefined;
  #opening: Promise<LdapSession> | undefined;
  #closed = false;

  constructor(
    private readonly options: LdapOptions,
    private readonly context: Pick<BackendContext, 'clock' | 'dns' | 'observe'>,
  ) {
    this.#name = `the LDAP server ${formatAddress({ ip: options.host, port: options.port })}`;
    this.#workload = new Workload('ldap', this.#name, context, {
      timeoutMs: options.timeoutMs,
      atOnce: SEARCHES_AT_ONCE,
    });
  }

  /** Rejects with a BackendError if the server cannot answer, or refuses. */
  async search(search: Search): Promise<LdapEntry[]> {
    try {
      return await this.#workload.run(async () => {
        const session = await this.#connected();
        return session.search(search).catch((error: unknown) => this.#fail(session.explain(error)));
      });
    } finally {
      this.#closeIfDone();
    }
  }

  describe(): string[] {
    const state = this.#session?.isOpen ? 'Connected' : 'Not connected';
    return [`${state} to ${this.#name}`, ...this.#workload.describe()];
  }

  /** Searches in progress still finish. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#closeIfDone();
  }

  #closeIfDone(): void {
    if (!this.#closed || this.#workload.waiting > 0) return;
    this.#session?.close();
    this.#session = undefined;
  }

  async #connected(): Promise<LdapSession> {
    if (this.#session?.isOpen) return this.#session;
    this.#opening ??= this.#open().finally(() => {
      this.#opening = undefined;
      this.#closeIfDone();
    });
    return this.#opening;
  }

  async #open(): Promise<LdapSession> {
    const { options, context } = this;
    const ip = (await context.dns.ipOf(options.host)) ?? this.#fail('its name has no address');
    const session = new LdapSession(await import('ldapts'), options, ip);
    try {
      await new Promise<void>((resolve, reject) => {
        // ldapts sets no limit on a TLS handshake.
        const timer = context.clock.after(options.timeoutMs, () => reject(new Error('connecting took too long')));
        session
          .open()
          .then(resolve, reject)
          .finally(() => timer.cancel());
      });
    } catch (error) {
      session.close();
      this.#fail(session.explain(error));
    }
    this.#session = session;
    return session;
  }

  #fail(why: string): never {
    throw new BackendError(`${this.#name}: ${why}`);
  }
}
