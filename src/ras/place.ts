import { dataOf, NAT_TRAVERSAL } from '../peers/vendor-data.js';
import { type Address, formatAddress, fromTransport, transportOn } from '../protocol/address.js';
import type { GatekeeperRequest, RegistrationRequest, TransportAddress } from '../protocol/generated/h225.js';
import { Feature, featureIn } from '../protocol/h460.js';
import { isIpv6, isLoopback, parseIp } from '../protocol/ip.js';
import { endpointProfiles, entryFor } from '../zone/endpoint-profiles.js';
import { declaredBehindNat, type NatState, natSettings, natStandards } from '../zone/nat.js';
import { NOTHING } from '../zone/registration.js';
import type { Rejection } from './enrolment.js';
import type { RasContext } from './exchange.js';

/** Where an endpoint is, by its RRQ and by where that came from. */
export interface Place {
  readonly signalAddress: Address;
  readonly privateAddress?: Address | undefined;
  readonly nat?: NatState | undefined;
}

/** Calls go there, so it must lie where the RRQ came from. A program on this host may name any address of the host. */
function reachableAddress(
  { callSignalAddress }: RegistrationRequest,
  from: Address,
  { host }: RasContext,
): Address | undefined {
  const own = transportOn(callSignalAddress, from.ip);
  if (own || !host.isLocal(from.ip)) return own;
  return callSignalAddress
    .map(fromTransport)
    .find((address) => host.interfaces.addresses.some(({ ip }) => ip === address?.ip));
}

/** A GnuGk child lists its own addresses, which shows a NAT that has rewritten the RRQ. */
function listsOtherAddresses({ nonStandardData }: RegistrationRequest, from: Address): boolean {
  const [, listed] = /^IP=([^\0]*)/.exec(dataOf(nonStandardData, NAT_TRAVERSAL)?.toString('latin1') ?? '') ?? [];
  return listed !== undefined && !listed.split(/[,;]/).some((ip) => parseIp(ip) === from.ip);
}

export function asksForH46018(request: GatekeeperRequest | RegistrationRequest, { config }: RasContext): boolean {
  return config.get(natStandards).h46018 && featureIn(request, Feature.signallingTraversal) !== undefined;
}

/** An H.460.18 client's RAS address is of no use, even if a NAT has rewritten it. */
export function replyAddress(
  request: GatekeeperRequest | RegistrationRequest,
  named: readonly TransportAddress[],
  from: Address,
  context: RasContext,
): Address {
  return asksForH46018(request, context) ? from : (transportOn(named, from.ip) ?? from);
}

function lackedStandard(rrq: RegistrationRequest, usesH46018: boolean, { config }: RasContext): string | undefined {
  const { leastStandard } = config.get(natSettings);
  const hasH46023 = config.get(natStandards).h46023 && featureIn(rrq, Feature.natDetection) !== undefined;
  return (leastStandard === '18' && !usesH46018) || (leastStandard === '23' && !hasH46023) ? leastStandard : undefined;
}

export function placeOf(rrq: RegistrationRequest, from: Address, context: RasContext): Place | Rejection {
  const { config, host } = context;
  const settings = config.get(natSettings);
  const aliases = rrq.terminalAlias ?? NOTHING;
  const reachable = reachableAddress(rrq, from, context);
  const behindNat =
    !reachable ||
    (settings.accepted && listsOtherAddresses(rrq, from)) ||
    entryFor(config.get(declaredBehindNat), aliases) === true;
  const usesH46018 =
    asksForH46018(rrq, context) &&
    (behindNat || settings.h46018WithoutNat) &&
    !entryFor(config.get(endpointProfiles), aliases)?.withoutH46018;
  const usesSocket = config.get(natStandards).socket && (behindNat || settings.forcesSocket);
  const method = usesH46018 ? 'h46018' : usesSocket ? 'socket' : 'dial';
  if (reachable && !behindNat && method === 'dial') return { signalAddress: reachable };
  const nat: NatState = { behindNat, method, detection: undefined };
  const lacked = behindNat && lackedStandard(rrq, usesH46018, context);
  if (lacked)
    return {
      reason: { kind: 'neededFeatureNotSupported' },
      why: `it is behind a NAT without H.460.${lacked} (NATStdMin)`,
    };
  if (reachable) return { signalAddress: reachable, nat };

  const claimed = rrq.callSignalAddress.flatMap((one) => fromTransport(one) ?? []);
  const usable = claimed.filter(({ ip }) => !isLoopback(ip) || host.isLocal(from.ip));
  const privateAddress = usable.find(({ ip }) => isIpv6(ip) === isIpv6(from.ip)) ?? usable[0];
  // A client is never dialled, so it is known by its RAS port on the NAT, as in GnuGk.
  if (usesH46018) return { signalAddress: from, privateAddress: privateAddress ?? from, nat };
  if (privateAddress && settings.accepted)
    return { signalAddress: { ip: from.ip, port: privateAddress.port }, privateAddress, nat };
  const hint = privateAddress ? ', as behind a NAT: see EnableH46018 and SupportNATedEndpoints' : '';
  const why = `its call signal address (${claimed.map(formatAddress).join(', ') || 'none'}) is not where the RRQ came from${hint}`;
  return { reason: { kind: 'invalidCallSignalAddress' }, why };
}
