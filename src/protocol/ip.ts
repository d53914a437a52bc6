import { isIPv4, isIPv6 } from 'node:net';

/** IP addresses are strings in the form that sockets report: dotted quads, or RFC 5952 text. */
export function ipFromBytes(bytes: Buffer): string {
  if (bytes.length === 4) return `${bytes[0]}.${bytes[1]}.${bytes[2]}.${bytes[3]}`;
  const groups = Array.from({ length: 8 }, (_, index) => bytes.readUInt16BE(2 * index).toString(16));
  if (groups.slice(0, 6).join(':') === '0:0:0:0:0:ffff') return ipFromBytes(bytes.subarray(12));
  return compressIpv6(groups.join(':'));
}

function compressIpv6(text: string): string {
  return new URL(`http://[${text}]`).hostname.slice(1, -1);
}

export function isIpv6(ip: string): boolean {
  return ip.includes(':');
}

export function ipToBytes(ip: string): Buffer {
  return isIpv6(ip) ? ipv6ToBytes(ip) : ipv4ToBytes(ip);
}

function ipv4ToBytes(ip: string): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  let index = 0;
  let value = 0;
  for (let at = 0; at < ip.length; at++) {
    const digit = ip.charCodeAt(at) - 48;
    if (digit >= 0) value = value * 10 + digit;
    else {
      bytes[index++] = value;
      value = 0;
    }
  }
  bytes[index] = value;
  return bytes;
}

function ipv6ToBytes(ip: string): Buffer {
  const bytes = Buffer.alloc(16);
  const [head = [], tail = []] = compressIpv6(ip.replace(/%.*/, ''))
    .split('::')
    .map((half) => (half ? half.split(':') : []));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  for (const [index, group] of groups.entries()) bytes.writeUInt16BE(Number.parseInt(group, 16), 2 * index);
  return bytes;
}

/** The canonical form of an IP address as a person writes it, or undefined if it is none. */
export function parseIp(text: string): string | undefined {
  if (isIPv4(text)) return text;
  const bare = text.replace(/^\[(.*)\]$/, '$1');
  return isIPv6(bare) ? ipFromBytes(ipv6ToBytes(bare)) : undefined;
}

export function isLoopback(ip: string): boolean {
  return ip.startsWith('127.') || ip === '::1';
}

/** False for the unspecified, multicast and broadcast addresses, which name no single host. */
export function isUnicast(ip: string): boolean {
  if (isIpv6(ip)) return ip !== '::' && !/^ff..:/.test(ip);
  const first = Number.parseInt(ip, 10);
  return first > 0 && first < 224;
}

export interface Network {
  /** An address in the network, not always its first. */
  readonly ip: string;
  readonly bytes: Buffer;
  readonly prefixLength: number;
}

function maskLength(mask: string): number {
  const bits = ipv4ToBytes(mask).readUInt32BE().toString(2).padStart(32, '0');
  return /^1*0*$/.test(bits) ? bits.replaceAll('0', '').length : Number.NaN;
}

/**
 * The length of a mask that lacks its last octets, such as 255.255.255. It counts only where the address ends in zeros
 * there, so that a network is meant and not one host.
 */
function shortMaskLength(mask: string, address: Buffer): number {
  const octets = mask.split('.').length;
  const whole = mask + '.0'.repeat(Math.max(4 - octets, 0));
  return address.length === 4 && isIPv4(whole) && address.subarray(octets).every((byte) => byte === 0)
    ? maskLength(whole)
    : Number.NaN;
}

/** Reads `IP`, `IP/LENGTH` or `IP/MASK`. */
export function parseNetwork(text: string): Network | undefined {
  const [host = '', mask, ...extra] = text.split('/');
  const ip = parseIp(host);
  if (ip === undefined || extra.length > 0) return undefined;
  const bytes = ipToBytes(ip);
  let prefixLength = 8 * bytes.length;
  if (mask?.includes('.')) prefixLength = isIPv4(mask) ? maskLength(mask) : shortMaskLength(mask, bytes);
  else if (mask !== undefined) prefixLength = Number(/^\d+$/.exec(mask)?.[0]);
  return prefixLength <= 8 * bytes.length ? { ip, bytes, prefixLength } : undefined;
}

/** RFC 1918, carrier-grade NAT, link-local and unique local addresses. */
const PRIVATE_NETWORKS = [
  ...['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', '100.64.0.0/10', '169.254.0.0/16'],
  ...['fc00::/7', 'fe80::/10'],
].flatMap((text) => parseNetwork(text) ?? []);

export function isPrivate(ip: string): boolean {
  const bytes = ipToBytes(ip);
  return PRIVATE_NETWORKS.some((network) => inNetwork(bytes, network));
}

export function inNetwork(bytes: Buffer, network: Network): boolean {
  if (bytes.length !== network.bytes.length) return false;
  for (let at = 0, bits = network.prefixLength; bits > 0; at++, bits -= 8) {
    if (((bytes[at] ?? 0) ^ (network.bytes[at] ?? 0)) >> Math.max(8 - bits, 0)) return false;
  }
  return true;
}
