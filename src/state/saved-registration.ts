import { crc32 } from 'node:zlib';
import { type Address, sameAddress } from '../protocol/address.js';
import type { AnnouncedPrefix } from '../protocol/capabilities.js';
import type { Credentials } from '../protocol/h235/tokens.js';
import { configuredRoles } from '../zone/apply-config.js';
import type { NatState } from '../zone/nat.js';
import { NOTHING, type Registration } from '../zone/registration.js';
import type { RegistrationTable } from '../zone/registration-table.js';
import { loadAlias, saveAlias } from './saved-values.js';

/** What an endpoint's RRQs have settled. Nothing in it changes with a keep-alive. */
export interface SavedRegistration {
  readonly id: string;
  readonly since: number;
  readonly signal: Address;
  readonly private?: Address | undefined;
  readonly ras: Address;
  readonly localIp?: string | undefined;
  readonly roles: number;
  readonly aliases: readonly string[];
  readonly prefixes?: readonly AnnouncedPrefix[] | undefined;
  readonly timeToLive?: number | undefined;
  readonly alternates?: true | undefined;
  readonly additive?: true | undefined;
  readonly credit?: true | undefined;
  readonly credentials?: Credentials | undefined;
  readonly account?: string | undefined;
  readonly nat?: NatState | undefined;
  readonly tlsPort?: number | undefined;
}

/** Undefined for one that only the config file knows. */
export function saveRegistration(registration: Registration): SavedRegistration | undefined {
  const { contact, announcedPrefixes } = registration;
  return (
    contact && {
      id: registration.id,
      since: registration.since,
      signal: registration.signalAddress,
      private: registration.privateAddress,
      ras: contact.address,
      localIp: contact.localIp,
      roles: registration.roles,
      aliases: registration.ownAliases.map(saveAlias),
      prefixes: announcedPrefixes.length > 0 ? announcedPrefixes : undefined,
      timeToLive: registration.timeToLive,
      alternates: contact.supportsAlternates || undefined,
      additive: registration.additive || undefined,
      credit: registration.showsCredit || undefined,
      credentials: registration.credentials,
      account: registration.account,
      nat: registration.nat,
      tlsPort: registration.tlsPort,
    }
  );
}

/** An identifier as the key of a row. An endpoint may choose one with a lone surrogate, which UTF-8 cannot hold. */
export const keyOfId = (id: string): string => JSON.stringify(id).slice(1, -1);
export const idOfKey = (key: string): string => JSON.parse(`"${key}"`);

/** Tells whether a row has changed, as it has not after the full RRQ that some endpoints send for a keep-alive. */
export const digestOf = (json: string): number => crc32(json) | 0;

/** Puts it in the table, in place of whatever has its identifier or address. It starts no timer, and emits no `registered`. */
export function loadRegistration(saved: SavedRegistration, table: RegistrationTable): Registration {
  const aliases = saved.aliases.map(loadAlias);
  const named = table.byId(saved.id);
  const hasMoved = named && !sameAddress(named.signalAddress, saved.signal);
  if (hasMoved && named.permanent) table.rename(named, table.newId());
  else if (hasMoved) table.remove(named, 'requested');
  const atAddress = saved.private ? undefined : table.at(saved.signal);
  // Each start gives a permanent endpoint a new identifier, and this is the one that it knows.
  if (atAddress?.permanent) table.rename(atAddress, saved.id);
  else if (atAddress && atAddress.id !== saved.id) table.remove(atAddress, 'requested');
  const registration = table.byId(saved.id) ?? table.add(saved.signal, saved.id, saved.private);
  registration.since = saved.since;
  registration.contact = { address: saved.ras, localIp: saved.localIp, supportsAlternates: saved.alternates === true };
  registration.roles = configuredRoles(registration.permanent, saved.roles);
  registration.timeToLive = saved.timeToLive;
  registration.additive = saved.additive === true;
  registration.showsCredit = saved.credit === true;
  registration.credentials = saved.credentials;
  registration.account = saved.account;
  registration.nat = saved.nat;
  registration.tlsPort = saved.tlsPort;
  table.setAliases(registration, aliases);
  table.setPrefixes(registration, saved.prefixes ?? NOTHING);
  return registration;
}
