import type { NumberedRas } from '../../protocol/h225.js';
import type { RasHandler } from '../exchange.js';
import { admissionHandler } from './admission.js';
import { bandwidthHandler } from './bandwidth.js';
import { discoveryHandler } from './discovery.js';
import { disengageHandler } from './disengage.js';
import { locationHandler } from './location.js';
import { registrationHandler } from './registration.js';
import { infoRequestHandler, infoResponseHandler, resourcesHandler } from './reports.js';
import { serviceControlHandler } from './service-control.js';
import { unregistrationHandler } from './unregistration.js';

/** Any other request is answered with an XRS. */
export const HANDLERS: { readonly [Kind in NumberedRas['kind']]?: RasHandler<Kind> } = {
  gatekeeperRequest: discoveryHandler,
  registrationRequest: registrationHandler,
  unregistrationRequest: unregistrationHandler,
  admissionRequest: admissionHandler,
  bandwidthRequest: bandwidthHandler,
  disengageRequest: disengageHandler,
  locationRequest: locationHandler,
  infoRequest: infoRequestHandler,
  infoRequestResponse: infoResponseHandler,
  resourcesAvailableIndicate: resourcesHandler,
  serviceControlIndication: serviceControlHandler,
};
