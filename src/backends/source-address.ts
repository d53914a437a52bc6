import { isIpv6, isLoopback } from '../protocol/ip.js';

/** The local address to send to `ip` from. A server on this host needs no socket that others can reach. */
export function sourceFor(ip: string): string {
  if (isLoopback(ip)) return isIpv6(ip) ? '::1' : '127.0.0.1';
  return isIpv6(ip) ? '::' : '0.0.0.0';
}
