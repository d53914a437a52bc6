import type { Host } from '../net/host.js';
import type { FeatureSet } from '../protocol/generated/h225.js';
import { tlsFeature } from '../protocol/h460.js';

/** H.460.22, for a message to `peer`. Undefined unless we listen for TLS at `localIp`. */
export function tlsOffer(localIp: string | undefined, peer: string, host: Host): FeatureSet | undefined {
  const listener = localIp === undefined ? undefined : host.secureSignalling.on(localIp);
  if (!listener) return undefined;
  return { replacementFeatureSet: false, supportedFeatures: [tlsFeature(host.advertise(listener.local, peer))] };
}
