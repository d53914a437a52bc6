import { randomInt } from 'node:crypto';
import type { Clock } from '../base/clock.js';
import { MultiMap } from '../base/multi-map.js';
import type { LiveConfig } from '../config/config.js';
import { derive } from '../config/declare.js';
import { Cause } from '../protocol/q931-elements.js';
import { Call, type CallDetails, type CallLimits, type Ending, Party, Phase, type Side } from './call.js';
import { translateCause } from './cause-translation.js';
import type { ZoneEvents } from './events.js';
import type { CallGrant } from './grant.js';
import { occupy, vacate } from './occupancy.js';
import type { Registration } from './registration.js';
import type { Destination, Route } from './route.js';
import { callModeSettings, callTableSettings, zoneSettings } from './settings.js';
import { payerOf } from './station-ids.js';

export const callLimits = derive<CallLimits>(async (reader) => {
  const { signalTimeout, alertingTimeout, dropByRelease } = await reader.get(callModeSettings);
  const { durationLimit, irrCheck, irrFrequency } = await reader.get(callTableSettings);
  return {
    byPhase: [signalTimeout, signalTimeout, alertingTimeout, durationLimit * 1000],
    irrSilence: irrCheck ? 2000 * irrFrequency : 0,
    dropByRelease,
  };
});

/** By phase, as `CallLimits.byPhase` is. */
const TIMEOUTS: readonly (readonly [cause: number, why: string])[] = [
  [Cause.timerExpired, 'no Setup followed the ACF (SignalTimeout)'],
  [Cause.noUserResponding, 'the callee did not respond (SignalTimeout)'],
  [Cause.noAnswer, 'the callee did not answer (AlertingTimeout)'],
  [Cause.normalClearing, 'it reached its duration limit'],
];

export interface CallCounters {
  total: number;
  successful: number;
  fromNeighbor: number;
  fromParent: number;
}

const noCalls = (): CallCounters => ({ total: 0, successful: 0, fromNeighbor: 0, fromParent: 0 });

const hex = (value: number): string => (value >>> 0).toString(16).padStart(8, '0');

/** The calls in progress, their timers, and the bandwidth that they hold. */
export class CallTable {
  counters = noCalls();
  readonly #byNumber = new Map<number, Call>();
  /** A call that comes back to us through a gateway or another zone has the same ID twice. */
  readonly #byId = new MultiMap<string, Call>();
  #lastNumber = 0;
  #bandwidthInUse = 0;
  /** The start time tells restarts apart, and the random offset those within a second and other gatekeepers. */
  readonly #sessionBase: readonly [time: number, offset: number];

  constructor(
    private readonly config: LiveConfig,
    private readonly clock: Clock,
    private readonly events: ZoneEvents,
  ) {
    this.#sessionBase = [clock.wallTime() / 1000, randomInt(2 ** 32)];
  }

  get size(): number {
    return this.#byNumber.size;
  }

  /** Infinite without TotalBandwidth. */
  get bandwidthAvailable(): number {
    const { totalBandwidth } = this.config.get(zoneSettings);
    return totalBandwidth < 0 ? Number.POSITIVE_INFINITY : Math.max(totalBandwidth - this.#bandwidthInUse, 0);
  }

  all(): Call[] {
    return [...this.#byNumber.values()];
  }

  byNumber(number: number): Call | undefined {
    return this.#byNumber.get(number);
  }

  withId(callId: string): Iterable<Call> {
    return this.#byId.all(callId);
  }

  countWithId(callId: string): number {
    return this.#byId.count(callId);
  }

  /** An endpoint's side of a call. Call references collide, so the call ID alone decides. */
  partyOf(registration: Registration, callId: string, side: Side): Party | undefined {
    return this.#byId.find(callId, (call) => call[side].registration === registration)?.[side];
  }

  /** 16 hex digits. */
  sessionIdOf(call: Call): string {
    const [time, offset] = this.#sessionBase;
    return call.sessionId ?? hex(time) + hex(offset + call.number);
  }

  noteChange(call: Call): void {
    this.events.emit('callChanged', call);
  }

  resetCounters(): void {
    this.counters = noCalls();
  }

  /** The caller of this has checked the bandwidth and the callee's capacity. */
  open(details: CallDetails): Call {
    const { clock, counters } = this;
    const call = new Call(++this.#lastNumber, details, this.config.get(callLimits), clock.now(), clock.wallTime());
    this.#enter(call);
    counters.total++;
    if (call.fromNeighbor) counters.fromNeighbor++;
    if (call.fromParent) counters.fromParent++;
    if (call.routed) this.#supervise(call);
    else this.advance(call, Phase.connected);
    return call;
  }

  /** Takes in a call that another process has opened and counted. It keeps its number, if that is free, and has no timers until `resume`. */
  restore(call: Call): void {
    if (this.#byNumber.has(call.number)) call.number = this.#lastNumber + 1;
    this.#lastNumber = Math.max(this.#lastNumber, call.number);
    this.#enter(call);
  }

  resume(call: Call): void {
    this.#supervise(call);
    if (call.phase === Phase.connected && call.limits.irrSilence > 0) this.#watchReports(call);
  }

  /** For a restored call, whose endpoint has come into the table after it. */
  rebind(party: Party, registration: Registration): void {
    vacate(party);
    party.registration = registration;
    occupy(party);
    this.noteChange(party.call);
  }

  advance(call: Call, phase: Exclude<Phase, typeof Phase.ended>): void {
    if (phase <= call.phase) return;
    call.phase = phase;
    this.#supervise(call);
    this.noteChange(call);
    if (phase === Phase.dialling) call.setupAt = this.clock.now();
    if (phase === Phase.alerting && call.alertingAt === undefined) {
      call.alertingAt = this.clock.now();
      this.events.emit('callAlerting', call);
    }
    if (phase !== Phase.connected) return;
    call.connectedAt = this.clock.now();
    this.counters.successful++;
    if (call.caller.registration) call.caller.registration.connectedCalls++;
    if (call.callee.registration) call.callee.registration.connectedCalls++;
    if (call.limits.irrSilence > 0) this.#watchReports(call);
    this.events.emit('callConnected', call);
  }

  /** Keeps what authentication has said with the call. Of all duration limits, the shortest counts. */
  grant(call: Call, grant: CallGrant | undefined): void {
    if (!grant || call.phase === Phase.ended) return;
    const given = Object.entries(grant).filter(([, value]) => value !== undefined);
    call.grant = { ...call.grant, ...Object.fromEntries(given), credentials: undefined };
    this.noteChange(call);
    const { byPhase } = call.limits;
    const limit = 1000 * (grant.durationLimit ?? 0);
    if (limit <= 0 || limit >= (byPhase[Phase.connected] || Number.POSITIVE_INFINITY)) return;
    call.limits = { ...call.limits, byPhase: byPhase.with(Phase.connected, limit) };
    if (call.phase === Phase.connected) this.#supervise(call);
  }

  /** Frees the callee of a call that has not connected, ahead of a `redirect`. */
  releaseCallee(call: Call): void {
    vacate(call.callee);
    call.route?.viaParent?.release();
    if (call.callee.registration) call.formerCallees = [...call.formerCallees, call.callee.registration];
    call.callee = new Party(call, 'callee', undefined, call.callee.address);
  }

  /** Frees a callee that has failed, ahead of a `redirect`. The attempt may be due a record of its own. */
  failAttempt(call: Call, failure: Ending): void {
    if (!this.config.get(callTableSettings).singleRecord) {
      const now = this.clock.now();
      Object.assign(call, { ending: failure, endedAt: now });
      this.events.emit('attemptEnded', call);
      this.#byNumber.delete(call.number);
      Object.assign(call, {
        ending: undefined,
        endedAt: undefined,
        setupAt: now,
        alertingAt: undefined,
        number: ++this.#lastNumber,
      });
      this.#byNumber.set(call.number, call);
    }
    call.attempts++;
    this.releaseCallee(call);
  }

  /** A transferred call is billed to whoever pays for the old one. */
  continueFrom(call: Call, old: Call): void {
    const account = payerOf(old);
    const { clientAuthId, radiusClass, proxy, disabledCodecs } = old.grant ?? {};
    call.linkedId = old.linkedId ?? old.identity.conferenceId;
    this.grant(call, { account, clientAuthId, radiusClass, proxy, disabledCodecs });
  }

  /** The caller of a transferred call takes along what it had in the old one, which has just ended. */
  inherit(call: Call, former: Party): void {
    const { call: old } = former;
    const knowsCallAs = former.knowsCallAs ?? old.identity;
    Object.assign(call.caller, {
      knowsCallAs,
      admission: former.admission,
      callReference: former.callReference,
      reportedAt: former.reportedAt,
    });
    this.#byId.add(knowsCallAs.callId, call);
    this.setBandwidth(call, Math.max(call.bandwidth, old.bandwidth));
    call.fromParent = former.side === 'caller' ? old.fromParent : old.route?.viaParent;
    if (former.side === 'caller') old.fromParent = undefined;
    else old.route &&= { ...old.route, viaParent: undefined };
    // A transfer buys no more time.
    const limit = old.limits.byPhase[Phase.connected];
    if (limit) this.grant(call, { durationLimit: Math.max(limit / 1000 - old.duration(this.clock.now()), 1) });
  }

  /** Gives the call another callee, and starts its timeouts again. */
  redirect(call: Call, destination: Destination, route: Route, spareRoutes: readonly Route[]): void {
    call.destination = destination;
    call.route = route;
    call.spareRoutes = spareRoutes;
    call.callee = new Party(call, 'callee', route.registration, route.address);
    occupy(call.callee);
    call.phase = Phase.dialling;
    this.noteChange(call);
    this.#supervise(call);
  }

  /** False, and nothing changes, if the total does not allow it. */
  setBandwidth(call: Call, bandwidth: number): boolean {
    if (bandwidth - call.bandwidth > this.bandwidthAvailable) return false;
    this.#bandwidthInUse += bandwidth - call.bandwidth;
    call.bandwidth = bandwidth;
    this.noteChange(call);
    return true;
  }

  /** Ends a call by our own decision, and has the endpoints told. */
  disconnect(call: Call, why: string, cause: number = Cause.normalClearing, insist = false): void {
    const byRelease = call.limits.dropByRelease && call.onEnd !== undefined;
    this.end(call, { by: 'gatekeeper', cause, why, disengage: !byRelease, release: byRelease || insist });
  }

  /** The one way out of the table. Only the first ending counts. */
  end(call: Call, ending: Ending): void {
    if (call.phase === Phase.ended) return;
    call.phase = Phase.ended;
    call.endedAt = Math.max(ending.at ?? this.clock.now(), call.connectedAt ?? call.setupAt ?? call.startedAt);
    const isOurs = ending.translatedCause === undefined && call.onEnd && ending.release;
    call.ending = isOurs
      ? { ...ending, translatedCause: translateCause(ending.cause, undefined, call.caller, this.config) }
      : ending;
    call.phaseTimer?.cancel();
    call.irrTimer?.cancel();
    this.#byNumber.delete(call.number);
    this.#byId.delete(call.identity.callId, call);
    if (call.caller.knowsCallAs) this.#byId.delete(call.caller.knowsCallAs.callId, call);
    this.#bandwidthInUse -= call.bandwidth;
    vacate(call.caller);
    vacate(call.callee);
    this.events.emit('callEnded', call, ending);
    call.onEnd?.(ending);
    call.route?.viaParent?.release();
    call.fromParent?.release();
  }

  #enter(call: Call): void {
    this.#byNumber.set(call.number, call);
    this.#byId.add(call.identity.callId, call);
    this.#bandwidthInUse += call.bandwidth;
    occupy(call.caller);
    occupy(call.callee);
    this.noteChange(call);
  }

  #supervise(call: Call): void {
    call.phaseTimer?.cancel();
    const limit = call.limits.byPhase[call.phase];
    const timeout = TIMEOUTS[call.phase];
    if (!limit || !timeout) return;
    const elapsed = call.connectedAt === undefined ? 0 : this.clock.now() - call.connectedAt;
    const [cause, why] = timeout;
    call.phaseTimer = this.clock.after(limit - elapsed, () => {
      if (!call.failover?.start({ by: 'gatekeeper', cause, why, release: true }))
        this.disconnect(call, why, cause, true);
    });
  }

  #watchReports(call: Call): void {
    const { irrSilence } = call.limits;
    const now = this.clock.now();
    const reporters = [call.caller, call.callee].filter((party) => party.admitted);
    const heardAt = (party: Party) => Math.max(party.reportedAt, call.connectedAt ?? now);
    const silent = reporters.find((party) => now - heardAt(party) >= irrSilence);
    if (silent) {
      this.disconnect(call, `the ${silent.side} sent no IRR (IRRCheck)`, Cause.timerExpired, true);
      return;
    }
    const oldest = Math.min(now, ...reporters.map(heardAt));
    call.irrTimer = this.clock.after(oldest + irrSilence - now, () => this.#watchReports(call));
  }
}
