import type {
  AdmissionConfirm,
  AdmissionRequest,
  GatekeeperConfirm,
  GatekeeperRequest,
  RegistrationConfirm,
  RegistrationRequest,
} from '../../protocol/generated/h225.js';
import type { Party } from '../../zone/call.js';
import type { Registration } from '../../zone/registration.js';
import type { Exchange, RasContext } from '../exchange.js';
import { directMedia } from './direct-media.js';
import { qualityReports } from './quality.js';
import { transportSecurity } from './security.js';
import { keepAliveSocket, signallingTraversal } from './traversal.js';

export interface Accepted<Request, Confirm> {
  readonly request: Request;
  /** It may be added to. */
  readonly confirm: Confirm;
  readonly exchange: Exchange;
}

/** An extension of RAS. It hears of each request that we confirm, keep-alives too. */
export interface RasFeature {
  discovered?(accepted: Accepted<GatekeeperRequest, GatekeeperConfirm>, context: RasContext): void;
  registered?(
    accepted: Accepted<RegistrationRequest, RegistrationConfirm>,
    registration: Registration,
    context: RasContext,
  ): void;
  admitted?(accepted: Accepted<AdmissionRequest, AdmissionConfirm>, party: Party, context: RasContext): void;
}

export const RAS_FEATURES: readonly RasFeature[] = [
  signallingTraversal,
  keepAliveSocket,
  transportSecurity,
  directMedia,
  qualityReports,
];
