import { tlsConfig } from '../../net/tls-config.js';
import { fromTransport } from '../../protocol/address.js';
import { addFeature, Feature, feature, featureIn, featureSetOf, offeredTls, tlsFeature } from '../../protocol/h460.js';
import type { RasFeature } from './index.js';

/** H.460.22: an endpoint and we tell each other of our TLS ports. */
export const transportSecurity: RasFeature = {
  discovered({ request, confirm }, { config }) {
    if (config.get(tlsConfig).profile && featureIn(request, Feature.security))
      addFeature(featureSetOf(confirm), feature(Feature.security));
  },
  registered({ request, confirm }, registration, { config }) {
    if (!config.get(tlsConfig).profile || !featureIn(request, Feature.security)) return;
    registration.tlsPort = offeredTls(request)?.port ?? registration.tlsPort;
    addFeature(featureSetOf(confirm), feature(Feature.security));
  },
  admitted({ request, confirm, exchange }, { call, registration }, { host }) {
    const ours = fromTransport(confirm.destCallSignalAddress);
    const isSecure = call.routed && registration?.wantsTls && host.secureSignalling.on(exchange.socket.local.ip);
    if (ours && isSecure && featureIn(request, Feature.security)) addFeature(featureSetOf(confirm), tlsFeature(ours));
  },
};
