import type { Direction, Ends, WireTap } from '../../net/wire-trace.js';
import type { RasMessage } from '../../protocol/generated/h225.js';
import { isNumbered } from '../../protocol/h225.js';
import type { CallReference, SignalMessage } from '../../protocol/signal-message.js';
import { describeRoute } from '../../routing/router.js';
import type { Call, Ending } from '../../zone/call.js';
import type { Route } from '../../zone/route.js';
import { describeAliases, describeDestination, type HistoryContext, Journal } from './journal.js';
import { RasRecorder } from './ras-recorder.js';
import { failure, isByDisengage, isNormalCause, type Stage, verdictOnEnding } from './reasons.js';
import { type CallRecord, clipped, type Verdict } from './record.js';
import { SignalRecorder } from './signal-recorder.js';
import { type Limits, RecordStore } from './store.js';

/** No lookup takes this long, so a request that has led to nothing by then never will. */
const UNANSWERED_MS = 150_000;

function stageOf(call: Call): Stage {
  if (!call.routed) return 'direct';
  return call.connectedAt !== undefined ? 'connected' : call.alertingAt !== undefined ? 'ringing' : 'dialling';
}

/** Listens to the wire and to the zone for as long as the history is on. A fault here never reaches a call. */
export class Recorder implements WireTap {
  readonly journal: Journal;
  readonly #ras: RasRecorder;
  readonly #signals: SignalRecorder;
  readonly #subscriptions: (() => void)[];

  constructor(
    private readonly context: HistoryContext,
    limits: Limits,
  ) {
    const { events } = context.zone;
    this.journal = new Journal(context, new RecordStore(limits, (record) => this.#ras.forget(record)));
    this.#ras = new RasRecorder(this.journal);
    this.#signals = new SignalRecorder(this.journal);
    this.#subscriptions = [
      events.on('rasAnswered', (outcome, reply) => this.#ras.answered(outcome, reply)),
      events.on('callFailingOver', (call, ending, next) => this.#failingOver(call, ending, next)),
      events.on('callEnded', (call, ending) => this.#ended(call, ending)),
    ];
  }

  stop(): void {
    for (const cancel of this.#subscriptions) cancel();
  }

  ras(direction: Direction, ends: Ends, bytes: Buffer, message: RasMessage): void {
    if (isNumbered(message)) this.#safely(() => this.#ras.message(direction, ends, bytes, message));
  }

  signal(direction: Direction, stream: Ends, bytes: Buffer, message: SignalMessage): void {
    this.#safely(() => this.#signals.signal(direction, stream, bytes, message));
  }

  control(direction: Direction, stream: Ends, bytes: Buffer, leg: CallReference): void {
    this.#safely(() => this.#signals.control(direction, stream, bytes, leg));
  }

  closed(stream: Ends, why?: string): void {
    this.#safely(() => this.#signals.closed(stream, why));
  }

  /** Call it before a record is shown. No timer watches for requests that were dropped. */
  review(record: CallRecord): void {
    if (record.verdict || this.context.clock.wallTime() - record.lastAt < UNANSWERED_MS) return;
    if (!this.journal.liveCall(record)) this.journal.conclude(record, failure('The gatekeeper sent no answer.'));
  }

  #safely(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.context.log.fault(error);
    }
  }

  #recordOf(call: Call): CallRecord {
    const { store } = this.journal;
    const { callId } = call.identity;
    const startedAt = call.wallTimeOf(call.startedAt);
    const record = store.byCallId(callId) ?? Object.assign(store.open(callId, startedAt), { lacksStart: true });
    const caller = this.journal.partyOf(record, call, 'caller');
    record.from ||=
      describeAliases(call.sourceAliases) || (caller === undefined ? 'unknown' : record.parties.nameOf(caller));
    record.to ||= describeDestination(call.dialled) || 'unknown';
    return record;
  }

  /** Takes up a refusal of ours that has led to this ending. */
  #verdictOn(record: CallRecord, call: Call, ending: Ending): Verdict {
    const { refusal, parties } = record;
    const party = this.journal.partyOf(record, call, ending.by === 'caller' ? 'caller' : 'callee');
    const name = party === undefined ? 'unknown' : parties.nameOf(party);
    const stage = stageOf(call);
    record.refusal = undefined;
    if (refusal && stage !== 'connected') return refusal;
    if (party !== undefined && call.routed && isByDisengage(ending) && isNormalCause(ending.cause))
      record.awaitsRelease = { party, revise: (cause) => verdictOnEnding({ ...ending, cause }, stage, name) };
    return verdictOnEnding(ending, stage, name);
  }

  #failingOver(call: Call, ending: Ending, next: Route): void {
    const record = this.#recordOf(call);
    const { reason } = this.#verdictOn(record, call, ending);
    record.awaitsRelease = undefined;
    this.journal.note(record, `${reason} The next route is ${clipped(describeRoute(next))}.`, true);
  }

  #ended(call: Call, ending: Ending): void {
    const { journal } = this;
    const record = this.#recordOf(call);
    const { refusal } = record;
    const verdict = this.#verdictOn(record, call, ending);
    const isFailure = verdict.outcome === 'failed';
    record.number = call.number;
    if (call.connectedAt !== undefined && verdict !== refusal) record.connectedAt = call.wallTimeOf(call.connectedAt);
    record.endedAt = call.wallTimeOf(call.endedAt ?? call.startedAt);
    if (verdict !== refusal) journal.note(record, verdict.reason, isFailure);
    const routes = isFailure && call.attempts > 1 ? ` ${call.attempts} routes were tried.` : '';
    if (!journal.liveCall(record)) journal.conclude(record, { ...verdict, reason: verdict.reason + routes });
  }
}
