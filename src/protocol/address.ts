import type { TransportAddress } from './generated/h225.js';
import { ipFromBytes, ipToBytes, isIpv6, isUnicast, parseIp } from './ip.js';

export interface Address {
  readonly ip: string;
  readonly port: number;
}

/** An address whose host may still be a DNS name. */
export interface HostAndPort {
  readonly host: string;
  readonly port: number;
}

export const RAS_PORT = 1719;
export const CALL_SIGNAL_PORT = 1720;

export function formatAddress({ ip, port }: Address): string {
  return isIpv6(ip) ? `[${ip}]:${port}` : `${ip}:${port}`;
}

export function sameAddress(a: Address, b: Address): boolean {
  return a.port === b.port && a.ip === b.ip;
}

/** Undefined unless it names one IP host and a port: IPX, NetBIOS, port 0 and 0.0.0.0 are of no use to us. */
export function fromTransport(transport: TransportAddress | undefined): Address | undefined {
  if (transport?.kind !== 'ipAddress' && transport?.kind !== 'ip6Address') return undefined;
  const ip = ipFromBytes(transport.value.ip);
  return transport.value.port !== 0 && isUnicast(ip) ? { ip, port: transport.value.port } : undefined;
}

/** The first of `transports` that lies on `ip`. */
export function transportOn(transports: readonly TransportAddress[], ip: string): Address | undefined {
  for (const transport of transports) {
    const address = fromTransport(transport);
    if (address?.ip === ip) return { ip, port: address.port };
  }
  return undefined;
}

export function toTransport({ ip, port }: Address): TransportAddress {
  const value = { ip: ipToBytes(ip), port };
  return isIpv6(ip) ? { kind: 'ip6Address', value } : { kind: 'ipAddress', value };
}

/** The last label starts with a letter, so that a number or a mistyped IP address is not taken for a name. */
const HOST_NAME = /^(?=.{1,253}$)([a-z0-9_-]{1,63}\.)*[a-z][a-z0-9-]{0,62}\.?$/i;

export function isHostName(text: string): boolean {
  return HOST_NAME.test(text);
}

/** Reads `HOST`, `HOST:PORT`, `[IPv6]:PORT` or a bare IPv6 address. */
export function parseHostAndPort(text: string, defaultPort: number): HostAndPort | undefined {
  const withPort = parseIp(text) === undefined ? /^(\[.+\]|[^:]+):(\d{1,5})$/.exec(text) : null;
  const name = withPort?.[1] ?? text;
  const port = withPort ? Number(withPort[2]) : defaultPort;
  const host = parseIp(name) ?? (isHostName(name) ? name : undefined);
  return host === undefined || port > 65535 || (withPort && port === 0) ? undefined : { host, port };
}

export function parseAddress(text: string, defaultPort: number): Address | undefined {
  const parsed = parseHostAndPort(text, defaultPort);
  return parsed && parseIp(parsed.host) !== undefined ? { ip: parsed.host, port: parsed.port } : undefined;
}
