import { getServers } from 'node:dns';
import { readFileSync } from 'node:fs';
import { type Address, parseAddress } from '../../protocol/address.js';
import { parseIp } from '../../protocol/ip.js';

export const DNS_PORT = 53;

/** How the operating system would resolve names. */
export interface SystemResolver {
  readonly servers: readonly Address[];
  /** Tried after a name that has no dot. */
  readonly searchDomains: readonly string[];
  /** By lower-case name. */
  readonly hosts: ReadonlyMap<string, readonly string[]>;
}

function wordsByLine(path: string): string[][] {
  try {
    const lines = readFileSync(path, 'utf8').split('\n');
    return lines.map((line) => line.replace(/#.*/, '').trim().toLowerCase().split(/\s+/));
  } catch {
    return [];
  }
}

export function readSystemResolver(): SystemResolver {
  const hosts = new Map<string, string[]>();
  for (const [text = '', ...names] of wordsByLine('/etc/hosts')) {
    const ip = parseIp(text);
    if (ip !== undefined) for (const name of names) hosts.set(name, [...(hosts.get(name) ?? []), ip]);
  }
  const search = wordsByLine('/etc/resolv.conf').findLast(([word]) => word === 'search' || word === 'domain');
  const servers = getServers().flatMap((server) => parseAddress(server, DNS_PORT) ?? []);
  return { servers, searchDomains: search?.slice(1) ?? [], hosts };
}
