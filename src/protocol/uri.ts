import { type HostAndPort, parseHostAndPort } from './address.js';
import { type Alias, aliasFromText, aliasText } from './alias.js';

/** `user@host[:port]`, an h323: URL (RFC 3508), or Polycom's `host##user`. */
export interface DialUri {
  readonly user: string;
  /** The port is 0 where none is given. */
  readonly location: HostAndPort | undefined;
}

/** The kinds of alias in which endpoints send a URI: each vendor has its habit. */
export const URI_KINDS = ['url_ID', 'h323_ID', 'email_ID'] as const;

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Undefined for an alias that is just a name or a number. */
export function parseDialUri(alias: Alias): DialUri | undefined {
  if (alias.kind !== 'h323_ID' && alias.kind !== 'url_ID' && alias.kind !== 'email_ID') return undefined;
  const isUrl = /^h323:/i.test(alias.value);
  if (!isUrl && !alias.value.includes('@') && !alias.value.includes('##')) return undefined;
  const text = isUrl ? aliasText(alias).replace(/^(h323:)?(\/\/)?|;.*$/gi, '') : aliasText(alias);
  const hashes = text.indexOf('##');
  const leading = hashes > 0 ? parseHostAndPort(text.slice(0, hashes), 0) : undefined;
  if (leading) return { user: text.slice(hashes + 2), location: leading };
  const at = text.lastIndexOf('@');
  const location = at < 0 ? undefined : parseHostAndPort(text.slice(at + 1), 0);
  if (!location && (at >= 0 || !isUrl)) return undefined;
  const user = at < 0 ? text : text.slice(0, at);
  return { user: isUrl ? unescaped(user) : user, location };
}

/** The user part as a list of aliases, which is empty for `h323:@host`. */
export function userAliases({ user }: DialUri): Alias[] {
  const alias = aliasFromText(user);
  return alias ? [alias] : [];
}
