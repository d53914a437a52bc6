import { type Address, fromTransport } from '../../protocol/address.js';
import { aliasText, withoutAliases, withoutTerminator } from '../../protocol/alias.js';
import type { UnregistrationRequest } from '../../protocol/generated/h225.js';
import { withdrawPermanent } from '../../zone/apply-config.js';
import type { Registration } from '../../zone/registration.js';
import { wildcardPrefixes } from '../claims.js';
import { ownRegistration, type RasContext, type RasHandler } from '../exchange.js';
import { registeredSender } from '../guard.js';

/** By identifier, or by address if the URQ has none. */
function named(urq: UnregistrationRequest, from: Address, { zone }: RasContext): Registration | undefined {
  if (urq.endpointIdentifier !== undefined) return zone.registrations.byId(withoutTerminator(urq.endpointIdentifier));
  const found = urq.callSignalAddress.flatMap((transport) => {
    const address = fromTransport(transport);
    if (!address) return [];
    const behindNat = zone.registrations.natted.claiming(from.ip, address);
    // Two homes behind one carrier's NAT may give the same address, and only their ports on it differ.
    if (behindNat.length > 1) return behindNat.filter(({ contact }) => contact?.address.port === from.port);
    return behindNat[0] ?? zone.registrations.at(address) ?? [];
  });
  return found.find((registration) => registration.isOwnedBy(from)) ?? found[0];
}

/** Other endpoints list some or all of their aliases in a URQ that means the whole registration. */
function withdrawPart(urq: UnregistrationRequest, registration: Registration, { zone }: RasContext): boolean {
  const { endpointAlias = [], supportedPrefixes = [] } = urq;
  const prefixes = new Set([
    ...supportedPrefixes.map(({ prefix }) => aliasText(prefix)),
    ...wildcardPrefixes(urq.endpointAliasPattern),
  ]);
  const kept = withoutAliases(registration.ownAliases, endpointAlias);
  const namesPart = prefixes.size > 0 || (registration.additive && endpointAlias.length > 0);
  if (!namesPart || kept.length === 0) return false;
  zone.registrations.setAliases(registration, kept);
  zone.registrations.setPrefixes(
    registration,
    registration.announcedPrefixes.filter(({ pattern }) => !prefixes.has(pattern)),
  );
  return true;
}

/** True if the table still has the endpoint, so that no event tells the alternates. */
function withdraw(urq: UnregistrationRequest, registration: Registration, context: RasContext): boolean {
  const { zone } = context;
  if (withdrawPart(urq, registration, context)) return true;
  if (!registration.permanent) {
    zone.registrations.remove(registration, 'requested');
    return false;
  }
  zone.abandonCalls(registration, 'is no longer registered', false);
  zone.events.emit('withdrawn', registration);
  withdrawPermanent(zone.registrations, registration);
  return true;
}

export const unregistrationHandler: RasHandler<'unregistrationRequest'> = {
  handle(urq, exchange, context) {
    const { requestSeqNum } = urq;
    const { alternates } = context;
    const found = named(urq, exchange.from, context);
    if (alternates.isCopy(urq, exchange.from)) {
      if (found?.contact) found.contact = { ...found.contact, localIp: undefined };
      if (found) withdraw(urq, found, context);
      return undefined;
    }
    const registration = ownRegistration(found?.id, exchange, context);
    if (typeof registration === 'string') {
      const kind = registration === 'unknown' ? 'notCurrentlyRegistered' : 'securityDenial';
      return { kind: 'unregistrationReject', value: { requestSeqNum, rejectReason: { kind } } };
    }
    if (withdraw(urq, registration, context)) {
      alternates.copy({ kind: 'unregistrationRequest', value: { ...urq, endpointIdentifier: registration.id } });
    }
    return { kind: 'unregistrationConfirm', value: { requestSeqNum } };
  },
  guard: {
    event: 'URQ',
    senderOf: (urq, exchange, context) =>
      context.alternates.isCopy(urq, exchange.from)
        ? undefined
        : registeredSender(named(urq, exchange.from, context)?.id, exchange, context),
    deny: ({ requestSeqNum }) => ({
      kind: 'unregistrationReject',
      value: { requestSeqNum, rejectReason: { kind: 'securityDenial' } },
    }),
  },
  keepsReply: () => true,
  isStale: (urq, _reply, from, context) => named(urq, from, context)?.contact !== undefined,
};
