import type { QualityLog } from '../accounting/quality-log.js';
import type { Authentication } from '../auth/authentication.js';
import type { Grant } from '../auth/request.js';
import type { Eventually } from '../base/eventually.js';
import type { DatagramSocket } from '../net/sockets.js';
import type { Alternates } from '../peers/alternates.js';
import type { Neighbors, PeerContext } from '../peers/neighbors.js';
import type { Parent } from '../peers/parent.js';
import type { Summons } from '../peers/traversal.js';
import { type Address, formatAddress } from '../protocol/address.js';
import { withoutTerminator } from '../protocol/alias.js';
import type { NumberedRas, RasOf } from '../protocol/h225.js';
import type { Router } from '../routing/router.js';
import type { RasOutcome } from '../zone/events.js';
import type { Registration } from '../zone/registration.js';
import type { EndpointRequests } from './endpoint-requests.js';
import type { Guard } from './guard.js';
import type { Leases } from './leases.js';

export interface RasContext extends PeerContext {
  readonly router: Router;
  readonly neighbors: Neighbors;
  readonly parent: Parent;
  readonly alternates: Alternates;
  readonly leases: Leases;
  readonly requests: EndpointRequests;
  readonly auth: Authentication;
  readonly quality: QualityLog;
  /** H46023STUN, as it last resolved. */
  stunServers: readonly Address[];
  answerSummons(summons: Summons): void;
  /** False until the modules are loaded, and from the shutdown on: an endpoint must not register again after its URQ. */
  isServing: boolean;
  /** The ARQs that are being routed, by `admissionKey`. A DRQ takes its call's out. */
  readonly pendingAdmissions: Set<string>;
}

/** One request, while it is handled. */
export interface Exchange extends RasOutcome {
  readonly bytes: Buffer;
  socket: DatagramSocket;
  /** Set once authentication has run. */
  grant: Grant | undefined;
  /** The source, unless the handler finds another port in the request. */
  replyTo: Address;
  /** Routine, and not worth an event. */
  quiet: boolean;
}

export interface Handler<Request> {
  /** Undefined sends no reply. */
  handle(request: Request, exchange: Exchange, context: RasContext): Eventually<NumberedRas | undefined>;
  readonly guard?: Guard<Request>;
  /** Whether to keep the reply for a retransmission: true where doing the work twice would show. */
  keepsReply?(request: Request): boolean;
  /** An endpoint that restarts may send the very same bytes again, and mean them. */
  isStale?(request: Request, keptReply: NumberedRas, from: Address, context: RasContext): boolean;
}

export type RasHandler<Kind extends NumberedRas['kind']> = Handler<RasOf<Kind>['value']>;

export const admissionKey = (registration: Registration, callId: string): string => `${callId} ${registration.id}`;

/** The registration that a request names, if the request comes from its owner. Otherwise `exchange.why` is set. */
export function ownRegistration(
  id: string | undefined,
  exchange: Exchange,
  { zone }: RasContext,
): Registration | 'unknown' | 'foreign' {
  const registration = id === undefined ? undefined : zone.registrations.byId(withoutTerminator(id));
  if (!registration?.contact) {
    exchange.why = 'the endpoint is not registered';
    return 'unknown';
  }
  if (!registration.isOwnedBy(exchange.from)) {
    exchange.why = `${registration.name} registered from ${formatAddress(registration.contact.address)}`;
    return 'foreign';
  }
  const localIp = exchange.socket.local.ip;
  const { contact } = registration;
  if (contact.localIp !== localIp) registration.contact = { ...contact, localIp };
  const { from } = exchange;
  // A NAT that has forgotten its mapping makes another.
  if (registration.isReachedAtSource && registration.contact.address.port !== from.port)
    registration.contact = { ...registration.contact, address: from };
  if (registration.contact !== contact) zone.registrations.noteChange(registration);
  exchange.registration = registration;
  return registration;
}
