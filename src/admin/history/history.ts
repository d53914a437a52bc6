import { forEachInSlices } from '../../base/eventually.js';
import type { WireTrace } from '../../net/wire-trace.js';
import { formatAddress } from '../../protocol/address.js';
import { formatGuid } from '../../protocol/h225.js';
import { isoTime } from '../http/schema.js';
import type { HistoryContext } from './journal.js';
import type { CallDetail, CallSummary, MessageDetail, MessageStep, NoteStep, Outcome } from './json.js';
import { pcapOf } from './pcap.js';
import { type Reading, readMessage } from './reading.js';
import { type CallRecord, isMessage, type Message, type Note } from './record.js';
import { Recorder } from './recorder.js';
import { historySettings } from './settings.js';

function messageStep(message: Message, { name, carries, isTrouble }: Reading): MessageStep {
  const { index, party, protocol, local, remote } = message;
  const isSent = message.direction === 'to';
  return {
    kind: 'message',
    index,
    at: isoTime(message.at),
    trouble: isTrouble,
    party,
    direction: isSent ? 'sent' : 'received',
    source: formatAddress(isSent ? local : remote),
    destination: formatAddress(isSent ? remote : local),
    protocol,
    name,
    carries,
  };
}

function stepOf(step: Message | Note): MessageStep | NoteStep {
  if (isMessage(step)) return messageStep(step, readMessage(step));
  return { kind: 'note', index: step.index, at: isoTime(step.at), trouble: step.isTrouble, text: step.text };
}

/** The messages and the outcome of current and recent calls. While it is off, nothing listens and nothing is kept. */
export class CallHistory {
  #recorder: Recorder | undefined;

  constructor(private readonly context: HistoryContext & { readonly trace: WireTrace }) {}

  get isOn(): boolean {
    return this.#recorder !== undefined;
  }

  /** Follows the config in force. */
  load(): void {
    const { calls, megabytes } = this.context.config.get(historySettings);
    if (calls === 0) {
      this.close();
      return;
    }
    const limits = { calls, bytes: megabytes * 2 ** 20 };
    this.#recorder ??= new Recorder(this.context, limits);
    this.#recorder.journal.store.setLimits(limits);
    this.context.trace.tap = this.#recorder;
  }

  close(): void {
    const { trace } = this.context;
    if (trace.tap === this.#recorder) trace.tap = undefined;
    this.#recorder?.stop();
    this.#recorder = undefined;
  }

  /** Newest first. */
  all(): CallRecord[] {
    return this.#recorder?.journal.store.all() ?? [];
  }

  find(id: string, callId: string | undefined): CallRecord | undefined {
    const store = this.#recorder?.journal.store;
    return store?.byId(id) ?? store?.byCallId(callId);
  }

  outcomeOf(record: CallRecord): Outcome {
    this.#recorder?.review(record);
    return record.verdict?.outcome ?? 'current';
  }

  summary(record: CallRecord): CallSummary {
    const outcome = this.outcomeOf(record);
    const { id, callId, from, to, verdict } = record;
    const call = verdict ? undefined : this.#recorder?.journal.liveCall(record);
    const connectedAt = call?.connectedAt === undefined ? record.connectedAt : call.wallTimeOf(call.connectedAt);
    const endedAt = (call ? undefined : record.endedAt) ?? this.context.clock.wallTime();
    return {
      id,
      callId: callId === undefined ? null : formatGuid(callId, '-'),
      number: call?.number ?? record.number ?? null,
      startedAt: isoTime(record.startedAt),
      from,
      to,
      outcome,
      reason: verdict?.reason ?? null,
      code: verdict?.code ?? null,
      duration: connectedAt === undefined ? null : Math.max(Math.round((endedAt - connectedAt) / 1000), 0),
    };
  }

  async detail(record: CallRecord): Promise<CallDetail> {
    const { omitted, lacksStart } = record;
    const summary = this.summary(record);
    const parties = record.parties.all.map(({ name, role, address }) => ({ name, role, ip: address.ip }));
    const steps: (MessageStep | NoteStep)[] = [];
    await forEachInSlices(record.steps, (step) => steps.push(stepOf(step)));
    return { ...summary, parties, steps, omitted, lacksStart };
  }

  message(record: CallRecord, index: number): MessageDetail | undefined {
    const step = record.steps.find((candidate) => candidate.index === index);
    if (!step || !isMessage(step)) return undefined;
    const reading = readMessage(step);
    return { ...messageStep(step, reading), decoded: reading.decoded() };
  }

  pcap(record: CallRecord): Promise<Buffer> {
    return pcapOf(record.steps);
  }
}
