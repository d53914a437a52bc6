import type { DnsClient } from '../../backends/dns/client.js';
import { applyPointer } from '../../backends/dns/naptr.js';
import { defineSettings, setting } from '../../config/declare.js';
import type { Origin } from '../../config/diagnostics.js';
import type { ConfigReader } from '../../config/reader.js';
import { domainName, list, splitList } from '../../config/values.js';
import { aliasFromText, aliasText, looksLikeNumber } from '../../protocol/alias.js';
import { ROUTED_MODE } from '../../zone/settings.js';
import type { Policy } from '../policy.js';

const DEFAULT_SERVERS = ['e164.voxgratia.net', 'e164.org', 'e164.arpa'];
const MAX_REDIRECTIONS = 5;

const settings = defineSettings(ROUTED_MODE, {
  servers: setting(
    'ENUMservers',
    list(domainName),
    '',
    `The ENUM trees to search, in order; if unset, PWLIB_ENUM_PATH or else ${DEFAULT_SERVERS.join(', ')}.`,
  ),
});

/** The domains in a setting, or else those in an environment variable. */
export function domainsOr(configured: readonly string[], variable: string): readonly string[] {
  return configured.length > 0 ? configured : splitList(process.env[variable] ?? '', /:/);
}

export function warnOfDefaultEnumServers(origin: Origin, reader: ConfigReader): void {
  if (reader.ini.entries(ROUTED_MODE, 'ENUMservers').some(({ value }) => value) || process.env.PWLIB_ENUM_PATH) return;
  const risk = `whoever holds ${DEFAULT_SERVERS.slice(0, 2).join(' or ')} sees the dialled numbers and can divert the calls`;
  reader.diagnostics.add('warning', origin, `enum is used without [RoutedMode] ENUMservers: ${risk}`);
}

/** RFC 6116. */
async function h323Url(dns: DnsClient, name: string, number: string, redirections = 0): Promise<string | undefined> {
  for (const record of await dns.pointers(name)) {
    const result = applyPointer(record, number);
    if (result === undefined) continue;
    if (record.flags === '') {
      // Only the first is followed, so that a zone cannot make one call cost a tree of lookups.
      return redirections < MAX_REDIRECTIONS ? h323Url(dns, result, number, redirections + 1) : undefined;
    }
    const services = record.services.toLowerCase().split(/[+:]/);
    if (record.flags.toLowerCase() === 'u' && services.includes('e2u') && services.includes('h323')) return result;
  }
  return undefined;
}

/** Changes the destination, and leaves it to a later policy to reach it. */
export const enumPolicy: Policy = {
  name: 'enum',
  config: [settings],
  async route(request, { dns, config }) {
    const dialled =
      request.kind === 'LRQ' ? undefined : request.destination.aliases.map(aliasText).find(looksLikeNumber);
    const digits = dialled?.replace(/\D/g, '').replace(/^0+/, '');
    if (!digits) {
      request.explain?.('enum: there is no number to look up');
      return undefined;
    }
    const trees = domainsOr(config.get(settings).servers, 'PWLIB_ENUM_PATH');
    for (const tree of trees.length > 0 ? trees : DEFAULT_SERVERS) {
      const url = await h323Url(dns, `${[...digits].reverse().join('.')}.${tree}`, `+${digits}`);
      const alias = url === undefined ? undefined : aliasFromText(url.replace(/^h323:(?=[^@]*$)/i, ''));
      request.explain?.(`enum: ${tree} has ${alias ? url : 'no H.323 record'} for +${digits}`);
      if (!alias) continue;
      request.destination = { aliases: [alias], address: request.destination.address };
      break;
    }
    return undefined;
  },
};
