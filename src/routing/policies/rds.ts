import type { NaptrData } from 'dns-packet';
import type { DnsClient } from '../../backends/dns/client.js';
import { applyPointer } from '../../backends/dns/naptr.js';
import { defineSettings, setting } from '../../config/declare.js';
import { domainName, list } from '../../config/values.js';
import { ROUTED_MODE } from '../../zone/settings.js';
import type { Policy } from '../policy.js';
import { domainsOr } from './enum.js';
import { askLocationService, domainUris } from './srv.js';

const settings = defineSettings(ROUTED_MODE, {
  servers: setting(
    'RDSservers',
    list(domainName),
    '',
    'The domains that host the SRV records of others; if unset, PWLIB_RDS_PATH.',
  ),
});

async function follow(dns: DnsClient, name: string, url: string, wanted: (record: NaptrData) => boolean) {
  const records = (await dns.pointers(name)).filter(wanted);
  return records.map((record) => applyPointer(record, url)).find(Boolean);
}

/** RFC 2915 7.2: a record without flags leads to the URL's domain, and one there names the SRV records. */
async function locationService(dns: DnsClient, server: string, url: string): Promise<string | undefined> {
  const domain = await follow(dns, server, url, ({ flags }) => flags === '');
  const isLocationService = ({ flags, services }: NaptrData) => /^s$/i.test(flags) && /^h323\+d2u$/i.test(services);
  return domain === undefined ? undefined : follow(dns, domain, url, isLocationService);
}

export const rdsPolicy: Policy = {
  name: 'rds',
  config: [settings],
  async route(request, context) {
    const servers = domainsOr(context.config.get(settings).servers, 'PWLIB_RDS_PATH');
    if (servers.length === 0) request.explain?.('rds: RDSservers is not set');
    for (const target of request.kind === 'LRQ' ? [] : domainUris('rds', request)) {
      for (const server of servers) {
        const name = await locationService(context.dns, server, `h323:${target.uri.user}@${target.domain}`);
        if (name === undefined) request.explain?.(`rds: ${server} does not host ${target.domain}`);
        const verdict =
          name === undefined ? undefined : await askLocationService('rds', name, target, request, context);
        if (verdict) return verdict;
      }
    }
    return undefined;
  },
};
