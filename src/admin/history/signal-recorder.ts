import type { Direction, Ends } from '../../net/wire-trace.js';
import { callIdOf } from '../../protocol/h225.js';
import { MessageType } from '../../protocol/q931.js';
import { getCause } from '../../protocol/q931-elements.js';
import { bodyOf, type CallReference, type SignalMessage } from '../../protocol/signal-message.js';
import { asSetup, destinationOf, sourceOf } from '../../signaling/setup.js';
import { describeAliases, describeDestination, type Journal } from './journal.js';
import { failure, isNormalCause } from './reasons.js';

/** The calls of one connection. Endpoints open one for each; the rest are refused or not recorded. */
const MAX_CALLS_ON_CONNECTION = 16;

/** Holds the record's ID and not the record, which may be dropped while the connection lasts. */
interface Place {
  readonly id: string;
  readonly party: number;
}

/** Files Q.931 and H.245 messages under their calls. Few of them name one, so they follow their connection. */
export class SignalRecorder {
  /** By call reference. */
  readonly #signalling = new WeakMap<Ends, Map<number, Place>>();
  readonly #control = new WeakMap<Ends, Place>();

  constructor(private readonly journal: Journal) {}

  signal(direction: Direction, stream: Ends, bytes: Buffer, message: SignalMessage): void {
    const { journal } = this;
    const { type, callReference } = message.q931;
    const places = this.#signalling.get(stream) ?? new Map<number, Place>();
    // A connection that outlives its calls may use a reference again.
    const isKnown = places.has(callReference) && type !== MessageType.Setup;
    const place = isKnown ? places.get(callReference) : this.#introduce(direction, stream, message);
    if (!place) return;
    if (!isKnown) {
      this.#signalling.set(stream, places.set(callReference, place));
      for (const oldest of places.keys()) if (places.size > MAX_CALLS_ON_CONNECTION) places.delete(oldest);
    }
    const record = journal.store.byId(place.id);
    if (!record) return;
    journal.message(record, 'Q.931', direction, place.party, stream, bytes);
    const { awaitsRelease } = record;
    if (type !== MessageType.ReleaseComplete || direction === 'to' || awaitsRelease?.party !== place.party) return;
    record.awaitsRelease = undefined;
    const cause = getCause(message.q931);
    if (cause === undefined || isNormalCause(cause)) return;
    const verdict = awaitsRelease.revise(cause);
    journal.note(record, verdict.reason, true);
    journal.conclude(record, verdict);
  }

  control(direction: Direction, stream: Ends, bytes: Buffer, leg: CallReference): void {
    const place = this.#control.get(stream) ?? this.#placeControl(stream, leg);
    const record = place && this.journal.store.byId(place.id);
    if (record) this.journal.message(record, 'H.245', direction, place.party, stream, bytes);
  }

  /** Concludes a Setup that has not become a call. The call table reports on all others. */
  closed(stream: Ends, why: string | undefined): void {
    const { journal } = this;
    for (const { id } of this.#signalling.get(stream)?.values() ?? []) {
      const record = journal.store.byId(id);
      if (!record || (why === undefined && (record.verdict || journal.liveCall(record)))) continue;
      const verdict = failure(
        why === undefined
          ? 'The caller hung up before the gatekeeper had found a route.'
          : `The gatekeeper refused the call: ${why}.`,
      );
      journal.note(record, verdict.reason, true);
      if (journal.liveCall(record)) record.refusal ??= verdict;
      else if (record.number === undefined) journal.conclude(record, verdict);
    }
  }

  /** Finds the call of a connection's first message: a Setup, or the Facility of a traversal client that we have summoned. */
  #introduce(direction: Direction, { remote }: Ends, message: SignalMessage): Place | undefined {
    const { journal } = this;
    if (message.q931.type !== MessageType.Setup) {
      const body = bodyOf(message);
      const callId = body?.kind === 'facility' ? body.value.callIdentifier?.guid.toString('hex') : undefined;
      const record = journal.store.byCallId(callId);
      if (!record) return undefined;
      const party =
        direction === 'from' && journal.liveCall(record)?.callee.address?.ip === remote.ip
          ? journal.calleeOf(record, remote)
          : record.parties.place({ role: 'caller', address: remote, name: journal.peerName(remote) });
      return { id: record.id, party };
    }
    const setup = asSetup(message);
    const record = journal.recordOf(setup && callIdOf(setup.body));
    const party =
      direction === 'to'
        ? journal.calleeOf(record, remote)
        : record.parties.place({ role: 'caller', address: remote, name: journal.peerName(remote) });
    record.from ||= (setup && describeAliases(sourceOf(setup))) || (direction === 'to' ? 'unknown' : remote.ip);
    record.to ||= (setup && describeDestination(destinationOf(setup))) || 'unknown';
    if (record.number === undefined) journal.resume(record);
    return { id: record.id, party };
  }

  #placeControl(stream: Ends, { callId, fromCallee }: CallReference): Place | undefined {
    const { journal } = this;
    const record = journal.store.byCallId(callId);
    if (!record) return undefined;
    // On the caller's leg we speak as the callee.
    const party = fromCallee
      ? record.parties.all.findIndex(({ role }) => role === 'caller')
      : journal.calleeOf(record, stream.remote);
    const place = { id: record.id, party: Math.max(party, 0) };
    this.#control.set(stream, place);
    return place;
  }
}
