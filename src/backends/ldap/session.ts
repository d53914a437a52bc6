import { readFile } from 'node:fs/promises';
import type { Client, Entry } from 'ldapts';
import { describeError } from '../../base/errors.js';
import { formatAddress, type HostAndPort } from '../../protocol/address.js';
import { parseIp } from '../../protocol/ip.js';

type Ldapts = typeof import('ldapts');

export interface LdapOptions extends HostAndPort {
  readonly startTls: boolean;
  /** The certificates to trust, instead of Node's own. */
  readonly caFile: string | undefined;
  /** Empty for an anonymous bind. */
  readonly bindDn: string;
  readonly password: string;
  readonly baseDn: string;
  readonly timeoutMs: number;
}

/** Entries whose `attribute` equals `value`. */
export interface Search {
  readonly attribute: string;
  readonly value: string;
  readonly wanted: readonly string[];
}

/** An entry's values for an attribute, whose name may be in any case. */
export type LdapEntry = (attribute: string) => string[];

/** An alias names one entry, or a few. */
const MAX_ENTRIES = 20;

function readEntry(entry: Entry): LdapEntry {
  return (attribute) =>
    Object.entries(entry)
      .flatMap(([name, values]) => (name.toLowerCase() === attribute.toLowerCase() ? [values].flat() : []))
      .map(String)
      .filter((value) => value !== '');
}

/** One connection. It must not be used once it is lost: ldapts would connect again by itself, with no TLS and no bind. */
export class LdapSession {
  readonly #client: Client;
  /** startTLS stores the TCP socket here. That is the only sign of its end, which ldapts misses under TLS. */
  readonly #tls: NonNullable<Parameters<Client['startTLS']>[0]> = {};

  constructor(
    private readonly ldapts: Ldapts,
    private readonly options: LdapOptions,
    ip: string,
  ) {
    const { port, timeoutMs } = options;
    // ldapts drops the connection when an operation takes this long.
    this.#client = new ldapts.Client({
      url: `ldap://${formatAddress({ ip, port })}`,
      timeout: timeoutMs,
      connectTimeout: timeoutMs,
    });
  }

  get isOpen(): boolean {
    return this.#client.isConnected && !this.#tls.socket?.destroyed;
  }

  async open(): Promise<void> {
    const { host, startTls, caFile, bindDn, password } = this.options;
    if (startTls) {
      const ca = caFile === undefined ? undefined : await readFile(caFile);
      Object.assign(this.#tls, { ca, host, servername: parseIp(host) === undefined ? host : undefined });
      await this.#client.startTLS(this.#tls);
    }
    await this.#client.bind(bindDn, bindDn && password);
  }

  async search({ attribute, value, wanted }: Search): Promise<LdapEntry[]> {
    if (!this.isOpen) throw new Error('the connection was closed');
    // The filter goes out as a structure, and is never text to be parsed: no character of the value means anything.
    const filter = new this.ldapts.EqualityFilter({ attribute, value: Buffer.from(value) });
    const { searchEntries } = await this.#client.search(this.options.baseDn, {
      scope: 'sub',
      filter,
      attributes: [...wanted],
      sizeLimit: MAX_ENTRIES,
    });
    return searchEntries.map(readEntry);
  }

  /** ldapts names a server's result only by the error's class: "InvalidCredentialsError". */
  explain(error: unknown): string {
    if (!(error instanceof this.ldapts.ResultCodeError)) return describeError(error).replace(/\. Message type.*/s, '');
    const words = error.name.replace(/Error$/, '').replace(/(?<=[a-z])(?=[A-Z])/g, ' ');
    return `${words.toLowerCase()} (result ${error.code})`;
  }

  close(): void {
    // Under TLS, an unbind on a lost connection would wait out its time.
    if (!this.#tls.socket?.destroyed) this.#client.unbind().catch(() => undefined);
  }
}
