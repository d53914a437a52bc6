import { LdapClient } from '../../backends/ldap/client.js';
import type { LdapEntry, LdapOptions } from '../../backends/ldap/session.js';
import { type Codec, encode } from '../../per/index.js';
import { formatAddress, type HostAndPort, parseHostAndPort } from '../../protocol/address.js';
import { type Alias, aliasText, distinctAliases, isDialedDigits } from '../../protocol/alias.js';
import type { Directory, DirectoryModule } from '../module.js';
import { h350Settings } from './h350-settings.js';

/** H.350.1's attributes, each with the values that an alias of its kind can hold. */
const ALIAS_ATTRIBUTES = [
  { kind: 'h323_ID', name: 'h323Identityh323-ID', holds: (text: string) => text.length <= 256 },
  { kind: 'dialedDigits', name: 'h323IdentitydialedDigits', holds: isDialedDigits },
  { kind: 'url_ID', name: 'h323IdentityURL-ID', holds: (text: string) => /^[ -~]{1,512}$/.test(text) },
] as const;
const GATEKEEPER = 'h323IdentityGKDomain';

/** Each costs a search, and a gateway may register hundreds. */
const MAX_ALIASES_SEARCHED = 8;

const SERVICE_OID = '1.3.6.1.4.1.17090.2.1';
const NO_SIZE_LIMIT = 2 ** 30 - 1;

/** H323Plus's H350ServiceControl ::= SEQUENCE { ldapURL IA5String, ldapDN IA5String }. */
const H350ServiceControl: Codec<string[]> = {
  name: 'H350ServiceControl',
  read: (reader) => [reader.octetText(0, NO_SIZE_LIMIT), reader.octetText(0, NO_SIZE_LIMIT)],
  write(writer, fields) {
    for (const field of fields) writer.octetText(field, 0, NO_SIZE_LIMIT);
  },
};

function advertisement({ host, port, baseDn }: LdapOptions): Directory['serviceControl'] {
  // An IA5String is ASCII, and a DN may give any byte as \XX (RFC 4514).
  const dn = baseDn.replace(/[^ -~]+/g, (run) => Buffer.from(run).toString('hex').replace(/../g, '\\$&'));
  const data = encode(H350ServiceControl, [formatAddress({ ip: host, port }), dn]);
  return {
    reason: { kind: 'open' },
    contents: { kind: 'nonStandard', value: { nonStandardIdentifier: { kind: 'object', value: SERVICE_OID }, data } },
  };
}

/** The values of the first entry that has any, for each alias in turn. */
async function lookUp<T>(
  client: LdapClient,
  aliases: readonly Alias[],
  wanted: string[],
  read: (entry: LdapEntry) => T[],
): Promise<T[][]> {
  const searches = aliases.flatMap((alias) => {
    const attribute = ALIAS_ATTRIBUTES.find(({ kind }) => kind === alias.kind)?.name;
    // The directory keeps a URL with its scheme.
    const value = alias.kind === 'url_ID' ? alias.value : aliasText(alias);
    return attribute && value ? [{ attribute, value, wanted }] : [];
  });
  const results = await Promise.all(searches.slice(0, MAX_ALIASES_SEARCHED).map((search) => client.search(search)));
  return results.map((entries) => entries.map(read).find((values) => values.length > 0) ?? []);
}

function aliasesIn(entry: LdapEntry): Alias[] {
  return ALIAS_ATTRIBUTES.flatMap(({ kind, name, holds }) =>
    entry(name)
      .filter(holds)
      .map((value) => ({ kind, value })),
  );
}

/** A value is a host or an H.323 URL, perhaps with a label after it: "h323:@gk.example.com:1719 Main". */
function gatekeepersIn(entry: LdapEntry): HostAndPort[] {
  return entry(GATEKEEPER).flatMap(
    (value) =>
      parseHostAndPort(
        value
          .trim()
          .replace(/[\s;].*/s, '')
          .replace(/^h323:(.*@)?/i, ''),
        0,
      ) ?? [],
  );
}

async function assignedAliases(client: LdapClient, aliases: readonly Alias[]): Promise<Alias[]> {
  const found = await lookUp(
    client,
    aliases,
    ALIAS_ATTRIBUTES.map(({ name }) => name),
    aliasesIn,
  );
  const held = distinctAliases(aliases);
  return distinctAliases([...held, ...found.flat()]).slice(held.length);
}

async function assignedGatekeepers(client: LdapClient, aliases: readonly Alias[]): Promise<HostAndPort[]> {
  const found = await lookUp(client, aliases, [GATEKEEPER], gatekeepersIn);
  return found.find((gatekeepers) => gatekeepers.length > 0) ?? [];
}

export const h350Directory: DirectoryModule = {
  config: [h350Settings],
  create(context) {
    const { ldap, assignsAliases, assignsGatekeepers, isAdvertised } = context.config.get(h350Settings);
    if (!assignsAliases && !assignsGatekeepers && !isAdvertised) return undefined;
    const client = new LdapClient(ldap, context);
    return {
      assignedAliases: assignsAliases ? (aliases) => assignedAliases(client, aliases) : undefined,
      assignedGatekeepers: assignsGatekeepers ? (aliases) => assignedGatekeepers(client, aliases) : undefined,
      serviceControl: isAdvertised ? advertisement(ldap) : undefined,
      close: () => client.close(),
    };
  },
};
