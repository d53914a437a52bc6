import { MultiMap } from '../base/multi-map.js';
import type { PeerContext } from '../peers/neighbors.js';
import { sameAddress } from '../protocol/address.js';
import { Cause } from '../protocol/q931-elements.js';
import { loadCall, type SavedCall, saveCall } from '../state/saved-call.js';
import { type Call, type Ending, Phase, SIDES, type Side } from '../zone/call.js';
import type { Registration } from '../zone/registration.js';
import type { Members } from './members.js';
import type { Outbox } from './outbox.js';
import type { Write } from './scripts.js';

/** How long a dead node's direct call may go on and still get its record from another. */
const ORPHAN_LIFE_MS = 86_400_000;

export interface RemoteCall {
  readonly node: string;
  /** The `secret` of its node, which each start changes. */
  readonly process: string | undefined;
  saved: SavedCall;
  /** Monotonic time at which its node was taken for dead. */
  orphanedAt: number | undefined;
}

type SavedEnding = Pick<Ending, 'by' | 'cause' | 'why' | 'disengage'> & {
  readonly callId: string;
  /** Wall time, as it may reach another node long after. */
  readonly time: number;
};

/** Nodes differ on the identifier of a permanent endpoint that has not registered. */
function isParty({ saved }: RemoteCall, side: Side, registration: Registration | undefined): boolean {
  const { id, address } = saved[side];
  if (id === undefined || !registration) return false;
  return (
    id === registration.id ||
    Boolean(registration.permanent && address && sameAddress(address, registration.signalAddress))
  );
}

/**
 * A call belongs to the node that has admitted its caller. The callee's node has a mirror of it, with no record of its
 * own, and either may end it.
 */
export class SharedCalls {
  /** By session ID. */
  readonly remote = new Map<string, RemoteCall>();
  readonly #remoteById = new MultiMap<string, RemoteCall>();
  readonly #changed = new Set<Call>();
  /** The session IDs of ours that Redis has. */
  readonly #published = new Map<Call, string>();
  /** By session ID: the DRQs for other nodes' direct calls, until those nodes have ended them. */
  readonly #unheard = new Map<string, Ending>();
  /** By session ID: the calls that we have recorded for a dead node. Redis may lose its note of that. */
  readonly #recorded = new Map<string, { readonly json: string; readonly at: number }>();
  #notices: Write[] = [];
  /** The mirror that is being ended on its node's word. */
  #following: Call | undefined;

  constructor(
    private readonly context: PeerContext,
    private readonly members: Members,
    private readonly outbox: Outbox,
    /** What the calls with this ID hold of the limits may have changed. */
    private readonly recount: (callId: string) => void,
  ) {
    const { events } = context.zone;
    events.on('callChanged', (call) => {
      this.#findOriginal(call);
      this.#changed.add(call);
      recount(call.identity.callId);
    });
    events.on('attemptEnded', (call) => call.ending && this.#withdraw(call, call.ending));
    events.on('callEnded', (call, ending) => this.#ended(call, ending));
  }

  *writes(): Iterable<Write> {
    for (let notice = this.#notices.shift(); notice; notice = this.#notices.shift()) yield notice;
    for (const call of this.#changed) {
      this.#changed.delete(call);
      if (call.isMirror) continue;
      const saved = saveCall(call, this.context.zone);
      this.#published.set(call, saved.sessionId);
      yield ['call', saved.sessionId, JSON.stringify(saved)];
    }
  }

  /** Joining has taken our calls out of Redis, and we have missed what the other nodes did. */
  startOver(): void {
    this.#published.clear();
    for (const call of this.context.zone.calls.all()) this.#changed.add(call);
    for (const remote of this.remote.values()) this.#orphan(remote);
    for (const [sessionId, { json }] of this.#recorded) this.#notices.push(['recorded', sessionId, json]);
  }

  /** The call that another node has admitted to this endpoint. */
  original(callId: string, callee: Registration | undefined): RemoteCall | undefined {
    return this.#remoteById.find(
      callId,
      (remote) => isParty(remote, 'callee', callee) && (remote.saved.routed || remote.saved.caller.id !== undefined),
    );
  }

  takeCall(node: string, json: string): void {
    const saved: SavedCall = JSON.parse(json);
    const { callId } = saved.identity;
    const remote = { node, saved, process: this.members.others.get(node)?.secret, orphanedAt: undefined };
    const former = this.remote.get(saved.sessionId);
    const unheard = this.#unheard.get(saved.sessionId);
    this.#forget(former);
    this.remote.set(saved.sessionId, remote);
    this.#remoteById.add(callId, remote);
    if (unheard) this.#unheard.set(saved.sessionId, unheard);
    // One of us has been out of touch since we told it.
    if (unheard && former?.orphanedAt !== undefined) this.#order(remote, unheard);
    for (const call of this.context.zone.calls.withId(callId)) this.#findOriginal(call);
    this.#recountMirrors(callId);
  }

  takeEnded(sessionId: string, json: string): void {
    const remote = this.remote.get(sessionId);
    const { callId, ending } = this.#loadEnding(json);
    this.#forget(remote);
    // A routed mirror learns of the end by its signalling.
    for (const call of [...this.context.zone.calls.withId(callId)]) {
      if (!remote || !call.isMirror || call.routed || !isParty(remote, 'callee', call.callee.registration)) continue;
      this.#following = call;
      this.context.zone.calls.end(call, ending);
    }
  }

  /** With `isRecorded`, another node has written its record while we were taken for dead. */
  takeOrder(sessionId: string, json: string, isRecorded: boolean): void {
    const { calls } = this.context.zone;
    const { callId, ending } = this.#loadEnding(json);
    const call = [...calls.withId(callId)].find((one) => calls.sessionIdOf(one) === sessionId);
    if (isRecorded) this.takeEnded(sessionId, json);
    if (call && isRecorded) this.endAsRecorded(call);
    else if (call && ending.disengage) calls.disconnect(call, ending.why, ending.cause);
    else if (call) calls.end(call, ending);
  }

  endAsRecorded(call: Call): void {
    call.isMirror = true;
    this.#following = call;
    this.context.zone.calls.end(call, {
      by: 'gatekeeper',
      cause: Cause.normalClearing,
      why: 'another node has seen it end',
    });
  }

  nodeLeft(node: string): void {
    for (const remote of this.remote.values()) if (remote.node === node) this.#orphan(remote);
  }

  forgetOldOrphans(): void {
    const oldest = this.context.clock.now() - ORPHAN_LIFE_MS;
    for (const remote of this.remote.values()) if ((remote.orphanedAt ?? oldest) < oldest) this.#forget(remote);
    for (const [sessionId, { at }] of this.#recorded) if (at < oldest) this.#recorded.delete(sessionId);
  }

  /** For the DRQs that came between a node's death and our knowing of it. */
  recordUnheardEndings(): void {
    for (const [sessionId, ending] of this.#unheard) {
      const remote = this.remote.get(sessionId);
      if (remote && this.#isOursToRecord(remote, ending)) this.#record(remote, ending);
    }
  }

  /** The sender has come to us from the node that it began the call on. */
  disengage(callId: string, sender: Registration, cause: number): boolean {
    const calls = [...this.#remoteById.all(callId)].filter((remote) =>
      SIDES.some((side) => isParty(remote, side, sender)),
    );
    for (const remote of calls) {
      const side = SIDES.find((one) => isParty(remote, one, sender));
      if (!side || remote.saved.routed) continue;
      this.#disengaged(remote, { by: side, cause, why: `the ${side} disengaged` });
    }
    return calls.length > 0;
  }

  endCalls(callId: string, ending: Ending): number {
    const live = [...this.#remoteById.all(callId)].filter(({ orphanedAt }) => orphanedAt === undefined);
    for (const remote of live) this.#order(remote, ending);
    return live.length;
  }

  #findOriginal(call: Call): void {
    const isAnsweredOnly = !call.routed && !call.caller.registration && !call.sessionId;
    if (call.isMirror || !isAnsweredOnly) return;
    const isPresumed = call.phase === Phase.admitted && this.#comesFromAbsentNode(call);
    if (!isPresumed && !this.original(call.identity.callId, call.callee.registration)) return;
    call.isMirror = true;
    this.#withdraw(call, { by: 'gatekeeper', cause: 0, why: 'another node has it' });
    this.context.zone.calls.noteChange(call);
  }

  /** It comes from another node, or from an endpoint of one, that cannot tell us of it now. */
  #comesFromAbsentNode({ caller: { address }, sourceAliases: [alias] }: Call): boolean {
    const named = alias && this.context.zone.registrations.byAlias(alias);
    const isCaller = named && (!address || address.ip === named.signalAddress.ip);
    const node = isCaller ? named.node : address && this.members.nameAt(address.ip);
    return node !== undefined && !(this.outbox.session && this.members.others.has(node));
  }

  #ended(call: Call, ending: Ending): void {
    const { callId } = call.identity;
    this.#changed.delete(call);
    this.#withdraw(call, ending);
    this.recount(callId);
    const remote = call.isMirror && call !== this.#following && this.original(callId, call.callee.registration);
    this.#following = undefined;
    if (!remote || call.routed || (remote.saved.routed && !ending.disengage)) return;
    if (ending.by === 'callee') this.#disengaged(remote, ending);
    else if (remote.orphanedAt === undefined) this.#order(remote, ending);
  }

  #disengaged(remote: RemoteCall, given: Ending): void {
    const { sessionId } = remote.saved;
    const earlier = this.#unheard.get(sessionId);
    const ending = { ...given, at: earlier?.at ?? this.context.clock.now() };
    if (earlier?.by !== 'caller') this.#unheard.set(sessionId, ending);
    if (this.#isOursToRecord(remote, ending)) this.#record(remote, ending);
    else if (!earlier && remote.orphanedAt === undefined) this.#order(remote, ending);
  }

  /** Only one node may stand in for a dead one: the caller's, or the callee's if the caller has come to none. */
  #isOursToRecord({ node, process, orphanedAt, saved }: RemoteCall, { by }: Ending): boolean {
    // A process that is back without the call has ended it.
    if (orphanedAt === undefined || this.members.others.get(node)?.secret === process) return false;
    const caller = this.context.zone.registrations.byId(saved.caller.id ?? '');
    return by === 'caller' || !caller || caller.node === node;
  }

  #withdraw(call: Call, ending: Ending): void {
    const sessionId = this.#published.get(call);
    this.#published.delete(call);
    if (sessionId !== undefined) this.#notify(['ended', sessionId, this.#saveEnding(call.identity.callId, ending)]);
  }

  #order({ saved }: RemoteCall, ending: Ending): void {
    this.#notify(['end', saved.sessionId, this.#saveEnding(saved.identity.callId, ending)]);
  }

  /** Under its own session ID, so that a record from its node is known for the same. */
  #record(remote: RemoteCall, ending: Ending): void {
    const { zone, clock } = this.context;
    const { sessionId, identity } = remote.saved;
    const call = loadCall(remote.saved, zone.registrations, clock);
    const json = this.#saveEnding(identity.callId, ending);
    this.takeEnded(sessionId, json);
    zone.calls.restore(call);
    zone.calls.end(call, ending);
    this.#recorded.set(sessionId, { json, at: clock.now() });
    this.#notify(['recorded', sessionId, json]);
  }

  #saveEnding(callId: string, { by, cause, why, disengage, at }: Ending): string {
    const { clock } = this.context;
    const time = Math.round(clock.wallTime() - (at === undefined ? 0 : clock.now() - at));
    return JSON.stringify({ callId, by, cause, why, disengage, time } satisfies SavedEnding);
  }

  #loadEnding(json: string): { callId: string; ending: Ending } {
    const { clock } = this.context;
    const { callId, time, ...ending }: SavedEnding = JSON.parse(json);
    return { callId, ending: { ...ending, at: clock.now() - Math.max(clock.wallTime() - time, 0) } };
  }

  #notify(write: Write): void {
    this.#notices.push(write);
    void this.outbox.flush();
  }

  /** A routed call has died with its node. */
  #orphan(remote: RemoteCall): void {
    remote.orphanedAt ??= this.context.clock.now();
    if (remote.saved.routed || remote.saved.phase !== Phase.connected) this.#forget(remote);
    this.#recountMirrors(remote.saved.identity.callId);
  }

  #recountMirrors(callId: string): void {
    if (this.context.zone.calls.countWithId(callId) > 0) this.recount(callId);
  }

  #forget(remote: RemoteCall | undefined): void {
    if (!remote) return;
    this.remote.delete(remote.saved.sessionId);
    this.#unheard.delete(remote.saved.sessionId);
    this.#remoteById.delete(remote.saved.identity.callId, remote);
  }
}
