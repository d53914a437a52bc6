import type { Timer } from '../base/clock.js';
import type { Address } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type { CallType } from '../protocol/capabilities.js';
import type { CallIdentity } from '../protocol/h225.js';
import type { CallMedia } from './call-media.js';
import type { CallGrant } from './grant.js';
import type { Strategy } from './nat.js';
import { NOTHING, type Registration } from './registration.js';
import type { CapacityRecord } from './reported-capacity.js';
import type { Destination, ParentAdmission, Route } from './route.js';

export const SIDES = ['caller', 'callee'] as const;
export type Side = (typeof SIDES)[number];
export const otherSide = (side: Side): Side => (side === 'caller' ? 'callee' : 'caller');

/** In order: a call only moves forward. One that is not routed is connected as soon as it is admitted. */
export const Phase = { admitted: 0, dialling: 1, alerting: 2, connected: 3, ended: 4 } as const;
export type Phase = (typeof Phase)[keyof typeof Phase];

/** One end of a call, and what the call holds of that endpoint's capacity. */
export class Party {
  /** What the endpoint has done by RAS for this call. */
  admission: 'none' | 'admitted' | 'disengaged' = 'none';
  /** The call reference in its ARQ. */
  callReference: number;
  /** For one that a transfer has brought: the call that it believes it is still in. */
  knowsCallAs: CallIdentity | undefined;
  /** Monotonic time of its last IRR for this call. */
  reportedAt = 0;
  /** In its endpoint's `parties`; -1 while it is not there. */
  position = -1;
  callType: CallType | undefined;
  prefixCounted: string | undefined;
  /** "reported" once the endpoint's own report has counted the call as over. */
  capacityCharged: CapacityRecord | 'reported' | undefined;

  constructor(
    readonly call: Call,
    readonly side: Side,
    public registration: Registration | undefined,
    readonly address: Address | undefined,
  ) {
    this.callReference = call.identity.callReference;
  }

  get admitted(): boolean {
    return this.admission === 'admitted';
  }
}

export interface CallDetails {
  readonly identity: CallIdentity;
  readonly routed: boolean;
  readonly callerRegistration: Registration | undefined;
  readonly callerAddress: Address | undefined;
  readonly sourceAliases: readonly Alias[];
  /** As the caller gave it. */
  readonly dialled: Destination;
  /** After our own rewriting, and before that for the chosen gateway. */
  readonly destination: Destination;
  /** Undefined for a call that was refused. */
  readonly route: Route | undefined;
  /** The next best, for failover. */
  readonly spareRoutes?: readonly Route[];
  readonly bandwidth: number;
  /** The parent has admitted it as a call that we answer. */
  readonly fromParent?: ParentAdmission | undefined;
  readonly isMirror?: boolean;
}

/** The limits in force when the call began. Milliseconds, and 0 for none. */
export interface CallLimits {
  readonly byPhase: readonly number[];
  readonly irrSilence: number;
  readonly dropByRelease: boolean;
}

export interface Ending {
  readonly by: Side | 'gatekeeper';
  /** Q.850. */
  readonly cause: number;
  /** As the other side is told it. */
  readonly translatedCause?: number;
  readonly why: string;
  /** Monotonic time, for an ending that lies in the past. */
  readonly at?: number;
  /** We were down at its end, so `at` is the last time until which it can be billed. */
  readonly isInterrupted?: boolean;
  /** What the endpoints have yet to be sent: nothing, a DRQ, a ReleaseComplete or both. */
  readonly disengage?: boolean;
  readonly release?: boolean;
}

/** A routed call's way to its next callee. */
export interface Failover {
  isPossible(): boolean;
  /** True if the call goes on. */
  start(failure: Ending): boolean;
}

export class Call {
  readonly identity: CallIdentity;
  readonly routed: boolean;
  readonly sourceAliases: readonly Alias[];
  readonly dialled: Destination;
  fromParent: ParentAdmission | undefined;
  readonly caller: Party;
  callee: Party;
  /** The endpoints that have forwarded or failed the call, and may yet disengage from it. */
  formerCallees: readonly Registration[] = NOTHING;
  destination: Destination;
  route: Route | undefined;
  spareRoutes: readonly Route[];
  /** The conference ID of the call that it has been transferred from. */
  linkedId: string | undefined;
  /** 100 bit/s, both directions. */
  bandwidth: number;
  phase: Phase = Phase.admitted;
  /** Monotonic times; `wallTimeOf` converts them. */
  setupAt: number | undefined;
  alertingAt: number | undefined;
  connectedAt: number | undefined;
  endedAt: number | undefined;
  phaseTimer: Timer | undefined;
  irrTimer: Timer | undefined;
  updateTimer: Timer | undefined;
  ending: Ending | undefined;
  grant: CallGrant | undefined;
  media: CallMedia | undefined;
  /** What H.460.24 has told the caller. It holds for the first callee only. */
  natStrategy: Strategy | undefined;
  /** The calling party number in its Setup. */
  callingNumber: string | undefined;
  /** Set for one that another process has opened. */
  sessionId: string | undefined;
  /** Another node of a cluster has the same call, and keeps its record. */
  isMirror: boolean;
  /** The callees that it has been sent to. */
  attempts = 1;
  /** Set while a signalling connection carries the call. */
  onEnd: ((ending: Ending) => void) | undefined;
  failover: Failover | undefined;

  constructor(
    public number: number,
    details: CallDetails,
    public limits: CallLimits,
    readonly startedAt: number,
    private readonly wallStart: number,
  ) {
    this.identity = details.identity;
    this.routed = details.routed;
    this.sourceAliases = details.sourceAliases;
    this.dialled = details.dialled;
    this.destination = details.destination;
    this.route = details.route;
    this.spareRoutes = details.spareRoutes?.length ? details.spareRoutes : NOTHING;
    this.bandwidth = details.bandwidth;
    this.fromParent = details.fromParent;
    this.isMirror = details.isMirror === true;
    this.caller = new Party(this, 'caller', details.callerRegistration, details.callerAddress);
    this.callee = new Party(this, 'callee', details.route?.registration, details.route?.address);
  }

  /** As GnuGk counts it: any call that does not come from our zone or our parent. */
  get fromNeighbor(): boolean {
    return !this.caller.registration && !this.fromParent;
  }

  /** Seconds to bill: at least 1 once connected. Setting the system time does not change it. */
  duration(now: number): number {
    if (this.connectedAt === undefined) return 0;
    const second = (time: number) => Math.floor(this.wallTimeOf(time) / 1000);
    return Math.max(second(this.endedAt ?? now) - second(this.connectedAt), 1);
  }

  wallTimeOf(monotonic: number): number {
    return this.wallStart + (monotonic - this.startedAt);
  }
}
