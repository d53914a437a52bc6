import { type Address, formatAddress } from '../protocol/address.js';
import { type Alias, aliasText, distinctAliases, sameAliases, withoutTerminator } from '../protocol/alias.js';
import type { RegistrationRejectReason, RegistrationRequest } from '../protocol/generated/h225.js';
import { rolesOf } from '../protocol/h225.js';
import { configuredRoles } from '../zone/apply-config.js';
import type { RasContact, Registration } from '../zone/registration.js';
import type { RegistrationTable } from '../zone/registration-table.js';
import { claimedAliases, claimedPrefixes, distinctPrefixes } from './claims.js';
import type { RasContext } from './exchange.js';
import type { Place } from './place.js';
import { registrationSettings } from './settings.js';

// How a full or an additive RRQ changes the table. A rejection changes nothing.

export interface Rejection {
  readonly reason: RegistrationRejectReason;
  readonly why: string;
}

const noRoom = (why: string): Rejection => ({ reason: { kind: 'resourceUnavailable' }, why });

/** The endpoints that hold any of `aliases`, or the rejection if they keep them. */
function rivalsFor(
  aliases: readonly Alias[],
  own: readonly (Registration | undefined)[],
  isCopy: boolean,
  { zone, config }: RasContext,
): Registration[] | Rejection {
  const rivals: Registration[] = [];
  const taken: Alias[] = [];
  for (const alias of aliases) {
    const holder = zone.registrations.byAlias(alias);
    if (!holder || own.includes(holder)) continue;
    rivals.push(holder);
    taken.push(alias);
  }
  const mayOverwrite = isCopy || config.get(registrationSettings).overwrite;
  const keeper = rivals.find(({ permanent }) => permanent || !mayOverwrite);
  if (!keeper) return rivals;
  return {
    reason: { kind: 'duplicateAlias', value: taken },
    why: `${taken.map(aliasText).join(', ')} is registered from ${formatAddress(keeper.signalAddress)}`,
  };
}

/** Two homes behind one carrier's NAT may have the same private address, so something else must be the same too. */
function sameBehindNat(
  table: RegistrationTable,
  privateAddress: Address,
  source: Address,
  id: string | undefined,
  aliases: readonly Alias[],
): Registration | undefined {
  return table.natted
    .claiming(source.ip, privateAddress)
    .find(
      (one) =>
        one.id === id ||
        one.contact?.address.port === source.port ||
        aliases.some((alias) => table.byAlias(alias) === one),
    );
}

/** `contact.localIp` is undefined for an alternate's copy, which that gatekeeper has already judged. */
export function enrol(
  rrq: RegistrationRequest,
  { signalAddress, privateAddress, nat }: Place,
  contact: RasContact,
  context: RasContext,
): Registration | Rejection {
  const { zone, config, log, limits } = context;
  const table = zone.registrations;
  const settings = config.get(registrationSettings);
  const isCopy = contact.localIp === undefined;
  const wantedId = withoutTerminator(rrq.endpointIdentifier ?? '') || undefined;
  const aliases = claimedAliases(rrq, config.current);
  const atAddress = privateAddress
    ? sameBehindNat(table, privateAddress, contact.address, wantedId, aliases)
    : table.at(signalAddress);
  const holder = wantedId === undefined ? undefined : table.byId(wantedId);
  const formerSelf = holder === atAddress ? undefined : holder;
  if (formerSelf) {
    const mayMove = formerSelf.isOwnedBy(contact.address) || settings.dynamicIp || settings.overwrite || isCopy;
    if (!mayMove || formerSelf.permanent)
      return { reason: { kind: 'securityDenial' }, why: `its identifier belongs to ${formerSelf.name}` };
  }
  const rivals = rivalsFor(aliases, [atAddress, formerSelf], isCopy, context);
  if (!Array.isArray(rivals)) return rivals;
  const prefixes = claimedPrefixes(rrq, config.current);
  const replaced = atAddress ?? formerSelf ?? rivals[0];
  const areNew =
    !replaced || !sameAliases(aliases, replaced.ownAliases) || prefixes.length > replaced.announcedPrefixes.length;
  const refusal =
    (replaced ? undefined : limits.whyNoRegistration(table.size)) ??
    limits.whyNoAliases(aliases.length + prefixes.length, areNew, contact.address.ip);
  if (refusal) return noRoom(refusal);

  for (const rival of rivals) table.remove(rival, 'replaced');
  if (formerSelf) table.remove(formerSelf, formerSelf.isOwnedBy(contact.address) ? 'requested' : 'replaced');
  // The endpoint will use the identifier that the alternate gave it.
  if (isCopy && atAddress && !atAddress.permanent && atAddress !== holder) table.remove(atAddress, 'requested');
  const registration =
    atAddress && table.has(atAddress)
      ? atAddress
      : table.add(signalAddress, settings.acceptId || isCopy ? wantedId : undefined, privateAddress);
  if (rrq.restart) zone.abandonCalls(registration, 'has restarted', true);
  const formerAliases = registration.contact?.localIp === undefined ? undefined : registration.aliases;
  registration.contact = contact;
  registration.nat = nat && { ...nat, detection: registration.nat?.detection };
  registration.tlsPort = undefined;
  registration.showsCredit = rrq.callCreditCapability !== undefined;
  registration.roles = configuredRoles(registration.permanent, rolesOf(rrq.terminalType));
  registration.additive = false;
  registration.reportedCapacity = rrq.restart ? undefined : registration.reportedCapacity;
  const needsAlias = aliases.length === 0 && !registration.permanent;
  table.setAliases(registration, needsAlias ? [{ kind: 'h323_ID', value: registration.id }] : aliases);
  table.setPrefixes(registration, prefixes);
  if (log.traces(2)) log.trace(2, `${registration.name} is registered from ${formatAddress(contact.address)}`);
  if (!formerAliases || !sameAliases(formerAliases, registration.aliases)) zone.events.emit('registered', registration);
  return registration;
}

/** Returns the aliases that it added. */
export function extend(
  registration: Registration,
  rrq: RegistrationRequest,
  isCopy: boolean,
  context: RasContext,
): Alias[] | Rejection {
  const { zone, config, limits } = context;
  const added = claimedAliases(rrq, config.current);
  const aliases = distinctAliases([...registration.ownAliases, ...added]);
  const prefixes = distinctPrefixes([
    ...registration.announcedPrefixes,
    ...(registration.isGateway ? claimedPrefixes(rrq, config.current) : []),
  ]);
  const { ip } = registration.signalAddress;
  const refusal = limits.whyNoAliases(aliases.length + prefixes.length, true, ip);
  if (refusal) return noRoom(refusal);
  const rivals = rivalsFor(added, [registration], isCopy, context);
  if (!Array.isArray(rivals)) {
    // This is the reason that H.225.0 has for a rejected addition; the registration itself stands.
    const terminalAlias = rivals.reason.kind === 'duplicateAlias' ? rivals.reason.value : added;
    return { reason: { kind: 'invalidTerminalAliases', value: { terminalAlias } }, why: rivals.why };
  }
  for (const rival of rivals) zone.registrations.remove(rival, 'replaced');
  registration.additive = true;
  zone.registrations.setAliases(registration, aliases);
  zone.registrations.setPrefixes(registration, prefixes);
  return added;
}
