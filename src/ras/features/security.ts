import { tlsConfig } from '../../net/tls-config.js';
import { fromTransport } from '../../protocol/address.js';
import {
  addFeature,
  Feature,
  feature,
  featureIn,
  featureSetOf,
  offeredTlsPort,
  tlsFeature,
} from '../../protocol/h460.js';
import type { RasFeature } from './index.js';

/** H.460.22: an endpoint and we tell each other of our TLS ports. */
export const transportSecurity: RasFeature = {
  discovered({ request, confirm }, { config }) {
    if (config.get(tlsConfig).profile && featureIn(request, Feature.security))
      addFeature(featureSetOf(confirm), feature(Feature.security));
  },
  registered({ request, confirm, exchange }, registration, { config, host }) {
    if (!config.get(tlsConfig).profile || !featureIn(request, Feature.security)) return;
    registration.tlsPort = offeredTlsPort(request) ?? registration.tlsPort;
    // A child needs the port for its keep-alive connection.
    const ours = host.signalAddressFor(exchange.socket.local.ip, exchange.from.ip, true);
    if (ours) addFeature(featureSetOf(confirm), tlsFeature(ours));
  },
  admitted({ request, confirm, exchange }, { call, registration }, { host }) {
    const ours = fromTransport(confirm.destCallSignalAddress);
    const isSecure = call.routed && registration?.wantsTls && host.secureSignalling.on(exchange.socket.local.ip);
    if (ours && isSecure && featureIn(request, Feature.security)) addFeature(featureSetOf(confirm), tlsFeature(ours));
  },
};
