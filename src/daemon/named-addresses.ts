import { hostSettings } from '../net/host.js';
import type { RasContext } from '../ras/exchange.js';
import { natSettings, natStandards } from '../zone/nat.js';

/** Keeps ExternalIP and the STUN servers resolved. */
export class NamedAddresses {
  #isExternalKnown = true;

  constructor(private readonly context: RasContext) {}

  async load(): Promise<void> {
    const { config, dns, log } = this.context;
    const servers = config.get(natStandards).h46023 ? config.get(natSettings).stunServers : [];
    const found = await Promise.all(servers.map((server) => dns.addressOf(server)));
    for (const [index, { host }] of servers.entries())
      if (!found[index]) log.warn(`H46023STUN: ${host} does not resolve`);
    this.context.stunServers = found.filter((address) => address !== undefined);
    this.#isExternalKnown = true;
    await this.#findExternal();
  }

  /** True if ExternalIP has changed. The DNS cache answers until the record expires. */
  async refresh(): Promise<boolean> {
    const { config, host, log } = this.context;
    const before = host.externalIp;
    if (config.get(hostSettings).externalIsDynamic || !this.#isExternalKnown) await this.#findExternal();
    if (host.externalIp !== before) log.info(`ExternalIP is now ${host.externalIp}`);
    return host.externalIp !== before;
  }

  async #findExternal(): Promise<void> {
    const { config, dns, host, log } = this.context;
    const isKnown = await host.findExternalIp((name) => dns.ipOf(name));
    if (!isKnown && this.#isExternalKnown) {
      const instead = host.externalIp ?? 'our local address';
      log.warn(
        `ExternalIP: ${config.get(hostSettings).external} does not resolve; peers are given ${instead} until it does`,
      );
    }
    this.#isExternalKnown = isKnown;
  }
}
