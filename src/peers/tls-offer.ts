import type { Address } from '../protocol/address.js';
import type { FeatureSet } from '../protocol/generated/h225.js';
import { tlsFeature } from '../protocol/h460.js';
import type { PeerContext } from './neighbors.js';

/** H.460.22, for a request to another gatekeeper. Undefined unless we listen for TLS. */
export function tlsOffer(to: Address, { host }: PeerContext): FeatureSet | undefined {
  const localIp = host.socketFor(to.ip)?.local.ip;
  const listener = localIp === undefined ? undefined : host.secureSignalling.on(localIp);
  if (!listener) return undefined;
  return { replacementFeatureSet: false, supportedFeatures: [tlsFeature(host.advertise(listener.local, to.ip))] };
}
