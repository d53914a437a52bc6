import { type Address, fromTransport, toTransport } from '../protocol/address.js';
import { type NumberedRas, Role, rolesOf } from '../protocol/h225.js';
import { preferringTls } from '../protocol/h460.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import type { Route } from '../zone/route.js';
import { zoneSettings } from '../zone/settings.js';
import type { LocationFields, LocationTarget } from './location-request.js';
import { locationSettings } from './neighbor-config.js';
import type { PeerContext } from './neighbors.js';
import { CISCO, dataOf, NEIGHBOR_NAME } from './vendor-data.js';

/** Passes on the reasons that the caller can act on. */
export function refusalBy(who: string, reason: string): Refusal {
  const kind = reason === 'incompleteAddress' ? 'tooShort' : reason === 'resourceUnavailable' ? 'full' : 'notFound';
  return refusal(kind, `${who} rejected it (${reason})`);
}

/** The route in an LCF, or the refusal in an LRJ. The endpoint that it locates is cached. */
export function readLocationReply(
  reply: NumberedRas,
  asked: LocationFields,
  { policy, who }: { readonly policy: string; readonly who: string },
  { zone, config }: PeerContext,
): Route | Refusal {
  if (reply.kind !== 'locationConfirm')
    return refusalBy(who, reply.kind === 'locationReject' ? reply.value.rejectReason.kind : 'XRS');
  const { callSignalAddress, destinationInfo, destinationType, tokens, cryptoTokens } = reply.value;
  const address = preferringTls(fromTransport(callSignalAddress), asked, reply.value);
  if (!address) return refusal('notFound', `${who} gave no IP address`);
  const aliases = destinationInfo?.length ? destinationInfo : asked.destinationInfo;
  const roles = destinationType ? rolesOf(destinationType) : Role.terminal;
  const { id } = zone.remoteEndpoints.remember(address, aliases, roles, config.get(zoneSettings).idSuffix);
  return {
    policy,
    address,
    aliases,
    remoteId: id,
    access: tokens || cryptoTokens ? { tokens, cryptoTokens } : undefined,
  };
}

/** Sends one gatekeeper an LRQ. Resolves to its LCF or LRJ, or to undefined if none came. */
export async function queryGatekeeper(
  to: Address,
  target: LocationTarget,
  fields: LocationFields,
  { config, host, link }: PeerContext,
  localIp?: string,
): Promise<NumberedRas | undefined> {
  const socket = host.socketFor(to.ip, localIp);
  if (!socket) return undefined;
  const settings = config.get(locationSettings);
  const tries = Math.max(settings.tries, 1);
  /** A neighbor that passes the LRQ on says to how many; each of those may reject it. */
  let answersDue = 1;
  const accepts = (reply: NumberedRas, from: Address): boolean => {
    const data = 'nonStandardData' in reply.value ? reply.value.nonStandardData : undefined;
    const [, name, count] = /^(.*?)(?::(\d+))?\0?$/s.exec(dataOf(data, NEIGHBOR_NAME)?.toString() ?? '') ?? [];
    const isOnItsBehalf =
      (target.type === 'GnuGk' && name === target.name) || (target.type === 'CiscoGk' && dataOf(data, CISCO));
    if (from.ip !== to.ip && !isOnItsBehalf && !settings.acceptAnyAnswer) return false;
    if (reply.kind === 'requestInProgress' && count !== undefined) answersDue += Number(count) - 1;
    return reply.kind !== 'locationReject' || --answersDue <= 0;
  };
  const value = { ...fields, requestSeqNum: 0, replyAddress: toTransport(host.advertise(socket.local, to.ip)) };
  return link.request({
    socket,
    to,
    message: { kind: 'locationRequest', value },
    timeoutMs: (1000 * settings.timeout) / tries,
    tries,
    signer: target.signer,
    accepts,
  });
}
