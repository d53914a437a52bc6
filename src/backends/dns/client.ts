import type { Answer, DecodedPacket, NaptrData, RecordType } from 'dns-packet';
import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { LiveConfig } from '../../config/config.js';
import { defineSettings, setting } from '../../config/declare.js';
import { MAIN } from '../../config/reader.js';
import { checked, list, milliseconds } from '../../config/values.js';
import { hostSettings } from '../../net/host.js';
import type { Sockets } from '../../net/sockets.js';
import { type Address, type HostAndPort, isHostName, parseAddress } from '../../protocol/address.js';
import { isIpv6, isUnicast, parseIp } from '../../protocol/ip.js';
import type { BackendObserver } from '../context.js';
import { DnsExchange } from './exchange.js';
import { DNS_PORT, type SystemResolver } from './system-resolver.js';

const server = checked('IP[:PORT]', (text) => parseAddress(text, DNS_PORT));

export const dnsSettings = defineSettings(MAIN, {
  servers: setting('DNSServers', list(server), '', "The DNS servers to ask, instead of the system's."),
  timeout: setting('DNSTimeout', milliseconds(1), '2000', 'How long one DNS lookup may take, over all servers.'),
});

// Callers choose the names, so both the cache and the lookups in flight, a socket each, are bounded.
const MAX_CACHED = 10_000;
const MAX_IN_FLIGHT = 256;
const MAX_TTL_SECONDS = 86_400;

interface CacheEntry {
  readonly records: Promise<Answer[]>;
  expiresAt: number;
}

/** The shortest TTL in an answer; for an empty one, the zone's negative TTL (RFC 2308). */
function secondsValid({ answers = [], authorities = [] }: DecodedPacket, found: boolean): number {
  const ttls = answers.map((record) => ('ttl' in record ? (record.ttl ?? 0) : 0));
  if (!found) {
    const zone = authorities.find((record) => record.type === 'SOA');
    ttls.push(zone ? Math.min(zone.ttl ?? 0, zone.data.minimum ?? 0) : 0);
  }
  return Math.min(MAX_TTL_SECONDS, ...ttls);
}

/** Node's resolver tells the TTL of address records only, so this speaks DNS itself. A failed lookup finds nothing. */
export class DnsClient {
  readonly #cache = new Map<string, CacheEntry>();
  #inFlight = 0;
  #system: SystemResolver | undefined;

  constructor(
    private readonly config: LiveConfig,
    private readonly sockets: Sockets,
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly readSystem: () => SystemResolver,
    private readonly observe?: BackendObserver,
  ) {}

  /** Forgets every answer, and what the system's files said. */
  reset(): void {
    this.#cache.clear();
    this.#system = undefined;
  }

  /** `host` may be an IP address already. IPv4 is preferred. */
  async ipOf(host: string): Promise<string | undefined> {
    const literal = parseIp(host);
    if (literal !== undefined) return literal;
    const { ipv6 } = this.config.get(hostSettings);
    const { hosts, searchDomains } = this.#systemResolver;
    const listed = hosts.get(host.toLowerCase())?.find((ip) => ipv6 || !isIpv6(ip));
    if (listed !== undefined) return listed;
    const searched = host.includes('.') || this.config.get(dnsSettings).servers.length > 0 ? [] : searchDomains;
    for (const name of [...searched.map((domain) => `${host}.${domain}`), host]) {
      for (const type of ipv6 ? (['A', 'AAAA'] as const) : (['A'] as const)) {
        const records = await this.#lookUp(name, type);
        const ips = records.flatMap((record) => (record.type === type && parseIp(record.data)) || []);
        if (ips.length > 0) return ips.find(isUnicast);
      }
    }
    return undefined;
  }

  async addressOf({ host, port }: HostAndPort): Promise<Address | undefined> {
    const ip = await this.ipOf(host);
    return ip === undefined ? undefined : { ip, port };
  }

  /** In the order to try them: by priority, then at random by weight (RFC 2782). */
  async services(name: string): Promise<HostAndPort[]> {
    const records = (await this.#lookUp(name, 'SRV')).flatMap((record) => (record.type === 'SRV' ? [record.data] : []));
    return records
      .filter(({ target, port }) => port !== 0 && isHostName(target))
      .map((record) => ({ ...record, draw: -Math.log(1 - Math.random()) / ((record.weight ?? 0) + 0.001) }))
      .sort((a, b) => (a.priority ?? 0) - (b.priority ?? 0) || a.draw - b.draw)
      .map(({ target, port }) => ({ host: target, port }));
  }

  /** By order, then preference (RFC 3403). */
  async pointers(name: string): Promise<NaptrData[]> {
    const records = (await this.#lookUp(name, 'NAPTR')).flatMap((record) =>
      record.type === 'NAPTR' ? [record.data] : [],
    );
    return records.sort((a, b) => a.order - b.order || a.preference - b.preference);
  }

  get #systemResolver(): SystemResolver {
    this.#system ??= this.readSystem();
    return this.#system;
  }

  #report(start: number, failure: string | undefined): void {
    if (failure !== undefined) this.log.trace(1, `DNS: ${failure}`);
    this.observe?.({ kind: 'dns', durationMs: this.clock.now() - start, failure });
  }

  async #lookUp(text: string, type: RecordType): Promise<Answer[]> {
    if (!isHostName(text)) return [];
    const name = text.toLowerCase().replace(/\.$/, '');
    const key = `${type} ${name}`;
    const cached = this.#cache.get(key);
    if (cached && cached.expiresAt > this.clock.now()) return cached.records;
    if (this.#inFlight >= MAX_IN_FLIGHT) {
      this.#report(this.clock.now(), `${key} is not looked up: ${MAX_IN_FLIGHT} lookups are waiting`);
      return [];
    }
    const { servers, timeout } = this.config.get(dnsSettings);
    const asked = servers.length > 0 ? servers : this.#systemResolver.servers;
    const start = this.clock.now();
    this.#inFlight++;
    const entry: CacheEntry = {
      expiresAt: Number.POSITIVE_INFINITY,
      records: new DnsExchange(this.sockets, this.clock, { name, type }, asked, timeout).run().then((response) => {
        this.#inFlight--;
        this.#report(start, response ? undefined : `no server answered for ${key}`);
        const records = response?.answers?.filter((record) => record.type === type) ?? [];
        entry.expiresAt = this.clock.now() + (response ? 1000 * secondsValid(response, records.length > 0) : 0);
        return records;
      }),
    };
    this.#cache.delete(key);
    this.#cache.set(key, entry);
    if (this.#cache.size > MAX_CACHED) this.#cache.delete(this.#cache.keys().next().value ?? '');
    return entry.records;
  }
}
