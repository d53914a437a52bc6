import { readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { isOutOfDescriptors } from '../base/errors.js';
import { inNetwork, ipFromBytes, type Network, parseNetwork } from '../protocol/ip.js';
import type { Interfaces } from './sockets.js';

interface KernelRoute {
  readonly device: string;
  readonly network: Network;
  readonly gateway: Buffer;
  readonly metric: number;
}

/** The rows of a table under /proc; none on a system without it. */
function procRows(path: string): string[][] {
  try {
    const lines = readFileSync(path, 'latin1').split('\n');
    return lines.map((line) => line.trim().split(/\s+/)).filter((row) => row.length >= 10);
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    return [];
  }
}

/** /proc/net/route prints addresses as numbers in the machine's byte order. */
const nativeBytes = (hex: string): Buffer => Buffer.from(Uint32Array.of(Number.parseInt(hex, 16)).buffer);

function kernelRoutes(): KernelRoute[] {
  const routes: KernelRoute[] = [];
  for (const [device = '', to = '', via = '', , , , metric, mask = ''] of procRows('/proc/net/route').slice(1)) {
    const network = parseNetwork(`${ipFromBytes(nativeBytes(to))}/${ipFromBytes(nativeBytes(mask))}`);
    if (network) routes.push({ device, network, gateway: nativeBytes(via), metric: Number(metric) });
  }
  for (const [to = '', length, , , via = '', metric, , , , device = ''] of procRows('/proc/net/ipv6_route')) {
    const network = parseNetwork(`${ipFromBytes(Buffer.from(to, 'hex'))}/${Number(`0x${length}`)}`);
    if (network) routes.push({ device, network, gateway: Buffer.from(via, 'hex'), metric: Number(`0x${metric}`) });
  }
  return routes.sort((a, b) => b.network.prefixLength - a.network.prefixLength || a.metric - b.metric);
}

export function systemInterfaces(): Interfaces {
  const devices = new Map<string, Network[]>();
  for (const [label, infos = []] of Object.entries(networkInterfaces())) {
    // A link-local IPv6 address needs a scope, which H.225.0 cannot carry.
    const networks = infos.flatMap(({ cidr, scopeid }) => (cidr && !scopeid && parseNetwork(cidr)) || []);
    const device = label.replace(/:.*/, '');
    devices.set(device, [...(devices.get(device) ?? []), ...networks]);
  }
  const routes = kernelRoutes().flatMap(({ device, network, gateway }) => {
    const own = device === 'lo' ? [] : (devices.get(device) ?? []);
    const usable = own.filter(({ bytes }) => bytes.length === network.bytes.length);
    const source = usable.find((subnet) => inNetwork(gateway, subnet)) ?? usable[0];
    return source ? [{ network, source: source.ip }] : [];
  });
  return { addresses: [...devices.values()].flat(), routes };
}
