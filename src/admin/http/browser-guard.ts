import type { IncomingHttpHeaders } from 'node:http';
import { parseHostAndPort } from '../../protocol/address.js';
import { parseIp } from '../../protocol/ip.js';
import { HttpError } from './errors.js';

// The access rules trust an address, and a browser at that address runs the pages of any site.

/** On every response. The console needs nothing but its own files. */
export const SECURITY_HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
  'X-Frame-Options': 'DENY',
  'Cache-Control': 'no-store',
};

const canonical = (name: string): string => name.toLowerCase().replace(/\.$/, '');

/** Against DNS rebinding, which needs a name that the attacker controls. Throws an HttpError. */
export function checkHost({ host }: IncomingHttpHeaders, hostNames: readonly string[]): void {
  const name = parseHostAndPort(host ?? '', 80)?.host;
  if (name === undefined) throw new HttpError(400, 'the Host header is missing or malformed');
  if (parseIp(name) === undefined && !['localhost', ...hostNames].map(canonical).includes(canonical(name)))
    throw new HttpError(421, `${name} is not one of the HostNames in [Http]`);
}

/**
 * Against requests that another site's page makes. Such a page may only link to one of ours: `isPage` says that the
 * request is for one. Throws an HttpError.
 */
export function checkOrigin(headers: IncomingHttpHeaders, isSecure: boolean, isPage: boolean): void {
  const { origin, host, 'sec-fetch-site': site = 'none' } = headers;
  // A proxy in front of a plain listener may have taken the TLS off.
  const own = (isSecure ? ['https'] : ['http', 'https']).map((scheme) => `${scheme}://${host}`.toLowerCase());
  const isLink = isPage && headers['sec-fetch-dest'] === 'document';
  if (
    (origin !== undefined && !own.includes(origin.toLowerCase())) ||
    !(isLink || /^(none|same-origin)$/.test(`${site}`))
  )
    throw new HttpError(403, "another site's page may not use this gatekeeper");
}
