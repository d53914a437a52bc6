import { orderedProxy, selectedMode } from '../../media/mode.js';
import { proxySettings } from '../../media/settings.js';
import { type Address, fromTransport } from '../../protocol/address.js';
import {
  addFeature,
  addressContent,
  directMediaFeature,
  Feature,
  feature,
  featureIn,
  featureSetOf,
  flagParameter,
  numberParameter,
  parameter,
} from '../../protocol/h460.js';
import type { Call } from '../../zone/call.js';
import { NatType, natStandards, Strategy } from '../../zone/nat.js';
import type { Registration } from '../../zone/registration.js';
import type { RasContext } from '../exchange.js';
import type { RasFeature } from './index.js';

/** H.460.23's parameters. */
const Parameter = { helpsRemote: 1, annexA: 2, isNat: 3, rasAddress: 4, stunServer: 5, natType: 6 } as const;

/** A test is worth something only if the server lies on the endpoint's side of us. */
function stunServerFor(ip: string, { host, stunServers }: RasContext): Address | undefined {
  return stunServers.find((server) => host.isInternal(server.ip) === host.isInternal(ip));
}

/** A stranger's packet reaches it, and it answers to wherever that came from. */
function canBeMaster({ nat }: Registration): boolean {
  const type = nat?.detection?.helpsRemote ? nat.detection.type : undefined;
  return type === NatType.cone || (type === NatType.open && !nat?.behindNat);
}

const needsNoHelp = ({ nat }: Registration): boolean =>
  !nat?.behindNat && (nat?.method !== 'h46018' || nat.detection?.type === NatType.open);

/** H.460.24. Whatever is not sure to work is proxied. Undefined leaves it to the usual rules. */
function strategyFor(call: Call, caller: Registration, context: RasContext): Strategy | undefined {
  const { config, host } = context;
  const { registration } = call.callee;
  // Its own node decides for it.
  const callee = registration?.node !== undefined && registration.nat ? undefined : registration;
  const peerOf = ({ signalAddress, nat }: Registration) => ({
    ip: signalAddress.ip,
    behindNat: nat?.behindNat ?? false,
  });
  if (!callee) return needsNoHelp(caller) && caller.nat?.method !== 'h46018' ? undefined : Strategy.fullProxy;
  const [a, b] = [peerOf(caller), peerOf(callee)];
  const mustProxy = orderedProxy(call, a, b, config) ?? selectedMode(a, b, config) === 'Proxy';
  // We may be the only way between the two.
  const isAcross = host.isInternal(a.ip) !== host.isInternal(b.ip) && config.get(proxySettings).enabled;
  if (mustProxy || isAcross) return Strategy.fullProxy;
  if (needsNoHelp(caller) && needsNoHelp(callee)) return Strategy.noAssistance;
  const isInstructed = callee.nat?.detection !== undefined;
  if (a.behindNat && b.behindNat && a.ip === b.ip)
    return [caller, callee].every(({ nat }) => nat?.method === 'h46018' && nat.detection?.probesSameNat)
      ? Strategy.sameNat
      : Strategy.fullProxy;
  if (canBeMaster(caller) && (isInstructed || needsNoHelp(callee))) return Strategy.localMaster;
  return canBeMaster(callee) ? Strategy.remoteMaster : Strategy.fullProxy;
}

/** H.460.23 has an endpoint test its NAT, and H.460.24 uses the result to keep media away from the relay. */
export const directMedia: RasFeature = {
  discovered({ request, confirm }, { config }) {
    if (config.get(natStandards).h46023 && featureIn(request, Feature.natDetection))
      addFeature(featureSetOf(confirm), feature(Feature.natDetection));
  },
  registered({ request, confirm, exchange }, registration, context) {
    const offered = context.config.get(natStandards).h46023 ? featureIn(request, Feature.natDetection) : undefined;
    const server = offered && stunServerFor(exchange.from.ip, context);
    if (!offered || !server) return;
    registration.nat ??= { behindNat: false, method: 'dial', detection: undefined };
    const { nat } = registration;
    const known = nat.detection;
    nat.detection = {
      type: numberParameter(offered, Parameter.natType) ?? known?.type ?? NatType.unknown,
      helpsRemote: flagParameter(offered, Parameter.helpsRemote) ?? known?.helpsRemote ?? false,
      probesSameNat: flagParameter(offered, Parameter.annexA) ?? known?.probesSameNat ?? false,
    };
    // An endpoint starts its test again each time that it is given a server.
    const mustTest = nat.behindNat || nat.method === 'h46018';
    const shown = mustTest ? server : fromTransport(request.rasAddress[0]);
    const details = [
      parameter(Parameter.isNat, { kind: 'bool', value: mustTest }),
      ...(shown ? [parameter(mustTest ? Parameter.stunServer : Parameter.rasAddress, addressContent(shown))] : []),
    ];
    if (!mustTest && nat.detection.type === NatType.unknown) nat.detection.type = NatType.open;
    if (nat.detection.type !== known?.type) context.zone.registrations.noteChange(registration);
    addFeature(featureSetOf(confirm), feature(Feature.natDetection, ...(request.keepAlive ? [] : details)));
  },
  admitted({ request, confirm }, { call, side, registration }, context) {
    if (side !== 'caller' || !call.routed || !registration?.nat?.detection || !featureIn(request, Feature.directMedia))
      return;
    call.natStrategy ??= strategyFor(call, registration, context);
    if (call.natStrategy) confirm.genericData = [...(confirm.genericData ?? []), directMediaFeature(call.natStrategy)];
  },
};
