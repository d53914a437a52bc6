import { BackendError } from '../../backends/context.js';
import type { Eventually } from '../../base/eventually.js';
import { type Address, formatAddress, fromTransport, toTransport, transportOn } from '../../protocol/address.js';
import { type Alias, distinctAliases, withoutTerminator } from '../../protocol/alias.js';
import type { RegistrationConfirm, RegistrationRequest, ServiceControlSession } from '../../protocol/generated/h225.js';
import { type NumberedRas, PROTOCOL_IDENTIFIER } from '../../protocol/h225.js';
import type { Registration } from '../../zone/registration.js';
import { zoneSettings } from '../../zone/settings.js';
import { callCredit } from '../call-credit.js';
import { acceptedPatterns, claimedAliases } from '../claims.js';
import { enrol, extend, type Rejection } from '../enrolment.js';
import { type Exchange, ownRegistration, type RasContext, type RasHandler } from '../exchange.js';
import { RAS_FEATURES } from '../features/index.js';
import { registeredSender } from '../guard.js';
import { type Place, placeOf, replyAddress } from '../place.js';
import { registrationSettings } from '../settings.js';

/** An RCF repeats the aliases that the config adds, unless they would make it too large for a phone. */
const MAX_ALIASES_CONFIRMED = 100;
const REDIRECTED: Rejection = { reason: { kind: 'resourceUnavailable' }, why: '' };

function reject(
  rrq: RegistrationRequest,
  rejection: Rejection,
  exchange: Exchange,
  { config, alternates }: RasContext,
): NumberedRas {
  exchange.why = rejection === REDIRECTED ? alternates.whyRedirected : rejection.why;
  return {
    kind: 'registrationReject',
    value: {
      requestSeqNum: rrq.requestSeqNum,
      protocolIdentifier: PROTOCOL_IDENTIFIER,
      rejectReason: rejection.reason,
      gatekeeperIdentifier: config.get(zoneSettings).name,
      altGKInfo: rejection === REDIRECTED ? alternates.redirectionFor(exchange.from.ip) : undefined,
    },
  };
}

function serviceControls(
  accountLink: string | undefined,
  registration: Registration,
  { grant }: Exchange,
  { auth }: RasContext,
): ServiceControlSession[] | undefined {
  const link = accountLink
    ? [{ contents: { kind: 'url' as const, value: accountLink }, reason: { kind: 'open' as const } }]
    : [];
  const others = [...link, ...(auth.directories?.serviceControls ?? [])].map((session, index) => ({
    ...session,
    sessionId: index + 1,
  }));
  const sessions = [...(callCredit(grant, registration, 'open') ?? []), ...others];
  return sessions.length > 0 ? sessions : undefined;
}

/** `aliases` is undefined for a keep-alive. */
function confirm(
  rrq: RegistrationRequest,
  registration: Registration,
  aliases: readonly Alias[] | undefined,
  exchange: Exchange,
  context: RasContext,
): NumberedRas {
  const { config, host, alternates, leases, zone, auth } = context;
  const { contact, id, signalAddress } = registration;
  leases.renew(registration, rrq.timeToLive ?? (aliases ? undefined : registration.timeToLive));
  zone.reportCapacity(registration, rrq.capacity);
  exchange.registration = registration;
  // A way through a NAT leads to us alone.
  if (alternates.copies && contact && !registration.isReachedAtSource) {
    const addresses = { rasAddress: [toTransport(contact.address)], callSignalAddress: [toTransport(signalAddress)] };
    alternates.copy({ kind: 'registrationRequest', value: { ...rrq, ...addresses, endpointIdentifier: id } });
  }
  const signalling = host.signalAddressFor(exchange.socket.local.ip, exchange.from.ip);
  const value: RegistrationConfirm = {
    requestSeqNum: rrq.requestSeqNum,
    protocolIdentifier: PROTOCOL_IDENTIFIER,
    callSignalAddress: signalling ? [toTransport(signalling)] : [],
    terminalAlias: aliases?.length ? [...aliases] : undefined,
    gatekeeperIdentifier: config.get(zoneSettings).name,
    endpointIdentifier: id,
    alternateGatekeeper: contact?.supportsAlternates || zone.cluster ? alternates.listFor(exchange.from.ip) : undefined,
    timeToLive: registration.timeToLive,
    willRespondToIRR: true,
    maintainConnection: false,
    supportsAdditiveRegistration: true,
    capacityReportingSpec:
      registration.isGateway || rrq.capacityReportingCapability?.canReportCallCapacity || registration.reportedCapacity
        ? { when: { callStart: true, callEnd: true } }
        : undefined,
  };
  if (aliases) {
    const { accountLink } = config.get(registrationSettings);
    value.terminalAliasPattern = acceptedPatterns(rrq, config.current);
    if (accountLink || exchange.grant || auth.directories)
      value.serviceControl = serviceControls(accountLink, registration, exchange, context);
  }
  if (registration.nat || rrq.featureSet || rrq.genericData || rrq.nonStandardData)
    for (const feature of RAS_FEATURES)
      feature.registered?.({ request: rrq, confirm: value, exchange }, registration, context);
  return { kind: 'registrationConfirm', value };
}

function registerInFull(rrq: RegistrationRequest, place: Place, exchange: Exchange, context: RasContext): NumberedRas {
  const { zone, alternates } = context;
  const { replyTo, socket } = exchange;
  const { signalAddress, privateAddress } = place;
  const isKnown = privateAddress
    ? zone.registrations.natted.claiming(signalAddress.ip, privateAddress).length > 0
    : zone.registrations.at(signalAddress);
  if (alternates.redirects(isKnown ? undefined : 'endpoints')) return reject(rrq, REDIRECTED, exchange, context);
  const contact = { address: replyTo, localIp: socket.local.ip, supportsAlternates: rrq.supportsAltGK !== undefined };
  const registration = enrol(rrq, place, contact, context);
  if ('reason' in registration) return reject(rrq, registration, exchange, context);
  registration.credentials = exchange.grant?.credentials;
  registration.account = exchange.grant?.account;
  const { aliases, ownAliases } = registration;
  return confirm(rrq, registration, aliases.length <= MAX_ALIASES_CONFIRMED ? aliases : ownAliases, exchange, context);
}

/** A keep-alive, or an additive RRQ. */
function refresh(rrq: RegistrationRequest, exchange: Exchange, context: RasContext): NumberedRas {
  const { zone, config, alternates } = context;
  const registration = ownRegistration(rrq.endpointIdentifier, exchange, context);
  const startOver = (why = exchange.why ?? '') =>
    reject(rrq, { reason: { kind: 'fullRegistrationRequired' }, why }, exchange, context);
  if (typeof registration === 'string') {
    const old = zone.registrations.byId(withoutTerminator(rrq.endpointIdentifier ?? ''));
    if (old && !old.permanent && config.get(registrationSettings).dynamicIp)
      zone.registrations.remove(old, 'requested');
    return startOver();
  }
  if (registration.isReachedAtSource) exchange.replyTo = exchange.from;
  // `replyTo` is the source itself when the RRQ names no RAS address.
  if (exchange.replyTo !== exchange.from && exchange.replyTo.port !== registration.contact?.address.port)
    return startOver('its RAS port has changed');
  if (registration.activeCalls === 0 && alternates.redirects()) return reject(rrq, REDIRECTED, exchange, context);
  exchange.quiet = !rrq.additiveRegistration;
  const added = rrq.additiveRegistration && extend(registration, rrq, false, context);
  return added && 'reason' in added
    ? reject(rrq, added, exchange, context)
    : confirm(rrq, registration, added, exchange, context);
}

/** An alternate's copy of an RRQ that it has confirmed. */
function takeCopy(rrq: RegistrationRequest, from: Address, context: RasContext): void {
  const { zone, leases, log } = context;
  const signalAddress = fromTransport(rrq.callSignalAddress[0]);
  const address = (signalAddress && transportOn(rrq.rasAddress, signalAddress.ip)) ?? fromTransport(rrq.rasAddress[0]);
  let outcome: Registration | Rejection | undefined;
  if (rrq.keepAlive || rrq.additiveRegistration) {
    outcome = zone.registrations.byId(withoutTerminator(rrq.endpointIdentifier ?? ''));
    if (outcome?.contact) outcome.contact = { ...outcome.contact, localIp: undefined };
    if (outcome && rrq.additiveRegistration) extend(outcome, rrq, true, context);
  } else if (signalAddress && address) {
    outcome = enrol(
      rrq,
      { signalAddress },
      { address, localIp: undefined, supportsAlternates: rrq.supportsAltGK !== undefined },
      context,
    );
  }
  if (!outcome || 'reason' in outcome) {
    log.trace(
      1,
      `the RRQ that ${formatAddress(from)} forwarded is not taken: ${outcome?.why ?? 'the endpoint is not known'}`,
    );
    return;
  }
  leases.renew(outcome, rrq.timeToLive);
  zone.reportCapacity(outcome, rrq.capacity);
}

/** An RRQ that claims both adds aliases, and is checked like any that does. */
export const isKeepAlive = (rrq: RegistrationRequest): boolean => rrq.keepAlive === true && !rrq.additiveRegistration;

/** `place` is undefined for an additive RRQ. */
function register(
  rrq: RegistrationRequest,
  place: Place | undefined,
  exchange: Exchange,
  context: RasContext,
): Eventually<NumberedRas | undefined> {
  const { zone, config } = context;
  const decide = () => (place ? registerInFull(rrq, place, exchange, context) : refresh(rrq, exchange, context));
  if (!zone.cluster) return decide();
  return zone.cluster.withAliases(claimedAliases(rrq, config.current), () =>
    context.isServing ? decide() : undefined,
  );
}

export const registrationHandler: RasHandler<'registrationRequest'> = {
  handle(rrq, exchange, context) {
    const { from } = exchange;
    if (context.alternates.isCopy(rrq, from)) return void takeCopy(rrq, from, context);
    exchange.replyTo = replyAddress(rrq, rrq.rasAddress, from, context);
    if (isKeepAlive(rrq)) return refresh(rrq, exchange, context);
    // Found as the guard found it, before any alias is added: the guard does not check what this rejects.
    const place = rrq.additiveRegistration ? undefined : placeOf(rrq, from, context);
    if (place && 'reason' in place) return reject(rrq, place, exchange, context);
    if (place?.privateAddress) exchange.replyTo = from;
    const granted = exchange.grant?.aliases ? { ...rrq, terminalAlias: [...exchange.grant.aliases] } : rrq;
    const { directories } = context.auth;
    if (!directories) return register(granted, place, exchange, context);
    const own = granted.terminalAlias ?? [];
    return directories.assignedAliases(own).then(
      (assigned) =>
        context.isServing
          ? register({ ...granted, terminalAlias: [...assigned, ...own] }, place, exchange, context)
          : undefined,
      (error) => {
        if (!(error instanceof BackendError)) throw error;
        context.log.warn(`RRQ from ${from.ip} is rejected: its assigned aliases cannot be looked up: ${error.message}`);
        return reject(rrq, { reason: { kind: 'resourceUnavailable' }, why: error.message }, exchange, context);
      },
    );
  },
  guard: {
    event: 'RRQ',
    senderOf(rrq, exchange, context) {
      if (isKeepAlive(rrq) || context.alternates.isCopy(rrq, exchange.from)) return undefined;
      exchange.replyTo = replyAddress(rrq, rrq.rasAddress, exchange.from, context);
      const offered = rrq.terminalAlias ?? [];
      if (rrq.additiveRegistration) {
        const sender = registeredSender(rrq.endpointIdentifier, exchange, context);
        return sender && { ...sender, aliases: distinctAliases([...offered, ...sender.aliases]) };
      }
      const place = placeOf(rrq, exchange.from, context);
      if ('reason' in place) return undefined;
      // One that registers again may sign with the identifier that it has.
      const known = context.zone.registrations.byId(withoutTerminator(rrq.endpointIdentifier ?? ''));
      return {
        registration: known?.isOwnedBy(exchange.from) ? known : undefined,
        aliases: offered,
        signalAddress: place.signalAddress,
      };
    },
    deny: (rrq, exchange, context, kind) =>
      reject(rrq, { reason: { kind }, why: exchange.why ?? '' }, exchange, context),
  },
  keepsReply: (rrq) => !isKeepAlive(rrq),
  isStale: (_rrq, reply, _from, { zone }) =>
    reply.kind !== 'registrationConfirm' || !zone.registrations.byId(reply.value.endpointIdentifier)?.contact,
};
