import type { BackendRequest } from '../backends/context.js';
import type { Emitter } from '../base/emitter.js';
import type { Address } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type { NumberedRas } from '../protocol/h225.js';
import type { Call, Ending } from './call.js';
import type { Registration } from './registration.js';
import type { Destination, Route } from './route.js';

/** `requested` is the endpoint's own doing; `replaced` means that another has taken its alias or address. */
export type UnregisterReason = 'requested' | 'expired' | 'operator' | 'replaced' | 'shutdown';

/** A RAS request, and what its handler found out. */
export interface RasOutcome {
  readonly request: NumberedRas;
  readonly from: Address;
  registration?: Registration | undefined;
  /** After rewriting. */
  destination?: Destination | undefined;
  /** The endpoint that an LRQ found. */
  located?: string | undefined;
  /** The reason for a rejection, in words. */
  why?: string | undefined;
}

/** A call to a virtual queue. An application names it by `callId`, or by `callerId` and `reference`. */
export interface QueuedCall {
  readonly queue: string;
  readonly from: Address;
  /** One word, and safe in a status line. */
  readonly callerId: string;
  readonly reference: number;
  readonly callId: string | undefined;
  readonly sourceAliases: readonly Alias[];
  readonly calledAddress: Address | undefined;
}

export interface ZoneEventMap {
  /** A new endpoint, or one whose full RRQ has other aliases than before. */
  registered: [registration: Registration];
  /** Something of it that outlasts a keep-alive may have changed, or may before this turn ends. */
  registrationChanged: [registration: Registration];
  renamed: [formerId: string, registration: Registration];
  /** A permanent endpoint has sent a URQ, and stays in the table. */
  withdrawn: [registration: Registration];
  unregistered: [registration: Registration, reason: UnregisterReason];
  /** By its own report, it has no room for some kind of call. */
  exhausted: [registration: Registration];
  /** As `registrationChanged`, from its opening on. */
  callChanged: [call: Call];
  callAlerting: [call: Call];
  callConnected: [call: Call];
  callQueued: [call: QueuedCall];
  /** Without SingleFailoverCDR. The call shows the attempt's ending for the moment, and goes on under a new number. */
  attemptEnded: [call: Call];
  /** The call still has the callee that has failed. */
  callFailingOver: [call: Call, failure: Ending, next: Route];
  /** Once for each call. */
  callEnded: [call: Call, ending: Ending];
  rasAnswered: [outcome: RasOutcome, reply: NumberedRas];
  /** Each request to SQL, RADIUS, LDAP, HTTP, DNS or syslog, once it is answered or has failed. */
  backendRequest: [request: BackendRequest];
  /** Without errors, the new config is in force. */
  reloadEnded: [errors: readonly string[]];
  /** For the status clients. */
  accountingLine: [line: string];
  /** A request of ours to an endpoint. */
  rasSent: [request: NumberedRas, to: Address, registration: Registration];
}

export type ZoneEvents = Emitter<ZoneEventMap>;
