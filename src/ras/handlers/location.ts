import { type Eventually, whenReady } from '../../base/eventually.js';
import { locationSettings } from '../../peers/neighbor-config.js';
import { tlsOffer } from '../../peers/tls-offer.js';
import { dataOf, NEIGHBOR_NAME, vendorData } from '../../peers/vendor-data.js';
import { formatAddress, fromTransport, toTransport, transportOn } from '../../protocol/address.js';
import { aliasText, sameAliases } from '../../protocol/alias.js';
import type { LocationRejectReason, LocationRequest } from '../../protocol/generated/h225.js';
import type { NumberedRas, PlainKind } from '../../protocol/h225.js';
import { removeProofs } from '../../protocol/h235/proofs.js';
import { Feature, featureIn } from '../../protocol/h460.js';
import { isLoopback } from '../../protocol/ip.js';
import { authRequestFor } from '../../routing/authorization.js';
import { refusal } from '../../routing/refusal.js';
import type { CallCheck, RouteRequest, Verdict } from '../../routing/request.js';
import { type Exchange, ownRegistration, type RasContext, type RasHandler } from '../exchange.js';
import { tokensOf } from '../guard.js';

/** A GnuGk knows the answer to an LRQ that was passed on by this. No other vendor's data is echoed. */
function echoedName({ nonStandardData }: LocationRequest, suffix = '') {
  const name = dataOf(nonStandardData, NEIGHBOR_NAME);
  return name && vendorData(NEIGHBOR_NAME, Buffer.from(name.toString('latin1').replace(/\0+$/, '') + suffix, 'latin1'));
}

function reject(lrq: LocationRequest, kind: PlainKind<LocationRejectReason>): NumberedRas {
  return {
    kind: 'locationReject',
    value: { requestSeqNum: lrq.requestSeqNum, rejectReason: { kind }, nonStandardData: echoedName(lrq) },
  };
}

function answer(
  lrq: LocationRequest,
  verdict: Verdict,
  exchange: Exchange,
  { host, neighbors }: RasContext,
): NumberedRas {
  const { requestSeqNum } = lrq;
  if (verdict.kind === 'refusal') {
    exchange.why = verdict.why;
    return reject(lrq, verdict.lrj);
  }
  if (verdict.kind === 'forwarded') {
    return {
      kind: 'requestInProgress',
      value: {
        requestSeqNum,
        delay: Math.min(verdict.waitMs, 0xffff),
        nonStandardData: echoedName(lrq, `:${verdict.count}`),
      },
    };
  }
  const [{ address, aliases, registration, remoteId, access }] = verdict.routes;
  exchange.located = registration?.id ?? remoteId ?? formatAddress(address);
  // A call that comes to us is rewritten and routed again when its Setup arrives, so it keeps what was dialled.
  const { socket, replyTo, from, registration: asker } = exchange;
  const useTls = asker ? asker.wantsTls : neighbors.at(from)[0]?.config.useTls;
  const viaUs = host.signalAddressFor(socket.local.ip, replyTo.ip, useTls);
  const isMapped = !viaUs && lrq.canMapAlias && aliases.length > 0 && !sameAliases(aliases, lrq.destinationInfo);
  return {
    kind: 'locationConfirm',
    value: {
      requestSeqNum,
      callSignalAddress: toTransport(viaUs ?? address),
      rasAddress: toTransport(host.advertise(socket.local, replyTo.ip)),
      nonStandardData: echoedName(lrq),
      // GnuGk does not tell a TLS port from its number.
      featureSet: useTls && featureIn(lrq, Feature.security) ? tlsOffer(socket.local.ip, replyTo.ip, host) : undefined,
      destinationInfo: isMapped ? [...aliases] : undefined,
      ...(viaUs ? undefined : access),
    },
  };
}

/** Only a neighbor may have the answer sent to another host. */
function directReply(lrq: LocationRequest, exchange: Exchange, { neighbors, host }: RasContext): void {
  const { from } = exchange;
  // A traversal client's own address lies behind its NAT.
  if (neighbors.at(from).some(({ role }) => role === 'client') || exchange.registration?.isReachedAtSource) return;
  const named = fromTransport(lrq.replyAddress);
  const isElsewhere =
    named && named.ip !== from.ip && neighbors.at(from).length > 0 && (!isLoopback(named.ip) || host.isLocal(from.ip));
  exchange.replyTo = isElsewhere ? named : (transportOn([lrq.replyAddress], from.ip) ?? from);
  if (isElsewhere) exchange.socket = host.socketFor(named.ip) ?? exchange.socket;
}

/** The LRQ as other gatekeepers may see it: a password is for one hop. */
function onward(lrq: LocationRequest, { replyTo }: Exchange): LocationRequest {
  const copy = { ...lrq, replyAddress: toTransport(replyTo) };
  removeProofs(copy);
  return copy;
}

export const locationHandler: RasHandler<'locationRequest'> = {
  handle(lrq, exchange, context) {
    const { neighbors, config, router, auth } = context;
    const { from } = exchange;
    const { pingAlias, acceptStrangers } = config.get(locationSettings);
    const asker =
      lrq.endpointIdentifier === undefined ? undefined : ownRegistration(lrq.endpointIdentifier, exchange, context);
    const caller = typeof asker === 'string' ? undefined : asker;
    directReply(lrq, exchange, context);
    exchange.destination = { aliases: lrq.destinationInfo, address: undefined };
    exchange.quiet = lrq.destinationInfo.some((alias) => aliasText(alias) === aliasText(pingAlias));
    if (exchange.quiet) return reject(lrq, 'undefinedReason');
    const neighbor = caller ? undefined : neighbors.accepting(lrq, from);
    if (!caller && !neighbor && !acceptStrangers) {
      const [known] = neighbors.at(from);
      exchange.why = known
        ? `AcceptPrefixes or AcceptForwardedLRQ of neighbor ${known.config.name} does not allow it`
        : 'it is not a neighbor';
      return reject(lrq, 'securityDenial');
    }
    const check: CallCheck = { event: 'LRQ', localIp: exchange.socket.local.ip, tokens: tokensOf(exchange) };
    const request: RouteRequest = {
      kind: 'LRQ',
      from,
      caller,
      neighbor: neighbor?.config.name,
      sourceAliases: lrq.sourceInfo ?? [],
      identity: undefined,
      bandwidth: 0,
      canMapAlias: lrq.canMapAlias ?? false,
      location: onward(lrq, exchange),
      destination: exchange.destination,
      checks: auth.checks('LRQ') ? [check] : undefined,
    };
    // AcceptNonNeighborLRQ is no way around a neighbor's password.
    const { password, authUser } = (neighbor ?? (caller ? undefined : neighbors.at(from)[0]))?.config ?? {};
    const denied = password
      ? auth.judgePeer(authRequestFor(check, request, request.destination, {}), authUser, password)
      : undefined;
    const routed = whenReady(
      denied,
      (denial): Eventually<Verdict> => (denial ? refusal('forbidden', denial.why) : router.route(request)),
    );
    return whenReady(routed, (verdict) => {
      exchange.grant = request.grant;
      exchange.destination = request.destination;
      return answer(lrq, verdict, exchange, context);
    });
  },
  keepsReply: () => true,
};
