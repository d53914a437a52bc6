import type { DnsClient } from '../backends/dns/client.js';
import type { Eventually } from '../base/eventually.js';
import { Pattern } from '../base/pattern.js';
import { PrefixTrie } from '../base/prefix-trie.js';
import type { Config } from '../config/config.js';
import { defineRules, derive } from '../config/declare.js';
import type { IniEntry } from '../config/ini.js';
import { hostAndPort, list } from '../config/values.js';
import { type HostAndPort, RAS_PORT, toTransport } from '../protocol/address.js';
import { type Alias, aliasText } from '../protocol/alias.js';
import type { AlternateGK } from '../protocol/generated/h225.js';
import { parseIp } from '../protocol/ip.js';

class Assignments {
  readonly byPrefix = new PrefixTrie<HostAndPort[]>();
  readonly byIp: (readonly [Pattern, HostAndPort[]])[] = [];

  add({ key, value }: IniEntry): void {
    const gatekeepers = list(hostAndPort(0)).parse(value);
    if (key.startsWith('^')) this.byIp.push([new Pattern(key), gatekeepers]);
    else this.byPrefix.add(key, gatekeepers);
  }
}

const section = defineRules('RasSrv::AssignedGatekeeper', {
  form: ['ALIAS_PREFIX or ^IP_REGEX', 'HOST[:PORT],...'],
  description: 'The gatekeeper that such endpoints are told to register with; any more are its alternates.',
  create: () => new Assignments(),
  add: (assignments, entry) => assignments.add(entry),
});

/** The manual's example spells the section so. */
const OTHER_SPELLING = 'RasSrv::AssignedGKs';

export const assignedGatekeepers = derive(async (reader) => {
  const assignments = await reader.get(section);
  for (const entry of reader.rules(OTHER_SPELLING)) reader.attempt(entry, () => assignments.add(entry));
  return assignments;
}, section);

/** A name without a port may have SRV records (H.323 Annex O). */
async function locate(target: HostAndPort, dns: DnsClient) {
  const services =
    target.port === 0 && parseIp(target.host) === undefined ? await dns.services(`_h323rs._udp.${target.host}`) : [];
  const hosts = services.length > 0 ? services : [{ host: target.host, port: target.port || RAS_PORT }];
  return Promise.all(hosts.map((host) => dns.addressOf(host)));
}

/** The endpoint's assigned gatekeeper, then that one's alternates; empty if it has none. */
export function gatekeepersFor(
  aliases: readonly Alias[],
  ip: string,
  fromDirectories: readonly HostAndPort[],
  config: Config,
  dns: DnsClient,
): Eventually<AlternateGK[]> {
  const { byPrefix, byIp } = config.get(assignedGatekeepers);
  const targets = [
    ...fromDirectories,
    ...aliases.flatMap((alias) => byPrefix.matches(aliasText(alias)).flatMap(({ value }) => value)),
    ...byIp.flatMap(([pattern, gatekeepers]) => (pattern.test(ip) ? gatekeepers : [])),
  ];
  if (targets.length === 0) return [];
  return Promise.all([...new Set(targets)].map((target) => locate(target, dns))).then((found) =>
    found
      .flat()
      .filter((address) => address !== undefined)
      .slice(0, 128)
      .map((address, priority) => ({ rasAddress: toTransport(address), needToRegister: true, priority })),
  );
}
