import type { Direction, Ends } from '../../net/wire-trace.js';
import { locationSettings } from '../../peers/neighbor-config.js';
import { summonsIn } from '../../peers/traversal.js';
import { type Address, formatAddress, fromTransport } from '../../protocol/address.js';
import { aliasText, withoutTerminator } from '../../protocol/alias.js';
import type { AdmissionRequest, LocationRequest } from '../../protocol/generated/h225.js';
import { answers, callIdOf, isReply, type NumberedRas, type RasKind } from '../../protocol/h225.js';
import type { RasOutcome } from '../../zone/events.js';
import { describeAliases, describeDestination, type Journal } from './journal.js';
import type { Sighting } from './parties.js';
import { verdictOnReject } from './reasons.js';
import type { CallRecord } from './record.js';

/** Of one call. More would be requests that nobody answers. */
const MAX_AWAITED = 32;
/** An MCU's IRR may list hundreds of calls, and each would keep a copy. */
const MAX_CALLS_IN_REPORT = 4;

/** Where a request was put, and so where its reply goes. */
interface Asked {
  readonly record: CallRecord;
  readonly party: number;
  readonly kind: RasKind;
  readonly keys: readonly string[];
}

const ownKey = (number: number, peer: Address): string => `${number} to ${peer.ip}`;
const peerKey = (number: number, peer: Address): string => `${number} from ${peer.ip} ${peer.port}`;
/** For an LRQ of ours: a gatekeeper that we never asked may answer it. */
const locationKey = (number: number): string => `${number} LRQ`;

function guidOf(identifier: { guid: Buffer } | undefined): string | undefined {
  return identifier?.guid.some((byte) => byte !== 0) ? identifier.guid.toString('hex') : undefined;
}

/** Files RAS messages under their calls. A reply names no call, so it follows its request. */
export class RasRecorder {
  readonly #awaited = new Map<string, Asked>();
  readonly #handled = new WeakMap<NumberedRas, Asked>();
  /** LRQs without a call ID that we have yet to answer, by destination. Ours for the same call get a random ID. */
  readonly #nameless = new Map<string, CallRecord>();

  constructor(private readonly journal: Journal) {}

  message(direction: Direction, ends: Ends, bytes: Buffer, message: NumberedRas): void {
    if (isReply(message.kind)) this.#reply(direction, ends, bytes, message);
    else
      for (const [record, party] of this.#placesOf(direction, ends, message))
        if (record && this.journal.store.has(record)) this.#request(record, party, direction, ends, bytes, message);
  }

  /** Our verdict on an ARQ or an LRQ. */
  answered({ request, why, destination, registration }: RasOutcome, reply: NumberedRas): void {
    const asked = this.#handled.get(request);
    if (!asked) return;
    const { journal } = this;
    const { record, party } = asked;
    const call = journal.liveCall(record);
    if (this.#nameless.get(record.to) === record) this.#nameless.delete(record.to);
    if (reply.kind === 'admissionConfirm') {
      record.refusal = undefined;
      if (!call) return;
      // The callee of a direct call may never speak to us.
      journal.partyOf(record, call, 'callee');
      journal.resume(record);
    } else if (reply.kind === 'admissionReject' || reply.kind === 'locationReject') {
      const isAnswer = request.kind === 'admissionRequest' && request.value.answerCall;
      const sought = destination && describeDestination(destination);
      const rewritten = !isAnswer && sought && sought !== record.to ? `, rewritten to ${sought}` : '';
      const what = isAnswer
        ? `to let ${record.parties.nameOf(party)} answer`
        : `the ${reply.kind === 'locationReject' ? 'location request' : 'call'}${rewritten}`;
      const verdict = verdictOnReject(reply, what, why);
      journal.note(record, verdict.reason, true);
      // Anybody can name a call in a request, so only its own callee's refusal bears on one that is under way.
      if (call && isAnswer && registration && registration === call.callee.registration) record.refusal = verdict;
      else if (!call && record.number === undefined) journal.conclude(record, verdict);
    } else if (request.kind === 'locationRequest' && !call && record.number === undefined) {
      const address = reply.kind === 'locationConfirm' ? fromTransport(reply.value.callSignalAddress) : undefined;
      const reason = address
        ? `The gatekeeper told ${record.parties.nameOf(party)} to call ${formatAddress(address)}.`
        : 'The gatekeeper passed the location request on. The answer goes straight to its sender.';
      journal.conclude(record, { outcome: 'located', reason, code: address && 'LCF' });
    }
  }

  forget(record: CallRecord): void {
    for (const key of record.awaited) if (this.#awaited.get(key)?.record === record) this.#awaited.delete(key);
    if (this.#nameless.get(record.to) === record) this.#nameless.delete(record.to);
  }

  /** The calls that a request is about, with the party where its kind tells which that is. */
  #placesOf(direction: Direction, { local, remote }: Ends, message: NumberedRas): [CallRecord | undefined, number?][] {
    const { journal } = this;
    const { store } = journal;
    switch (message.kind) {
      case 'admissionRequest':
        return [
          direction === 'to' ? [store.byCallId(callIdOf(message.value))] : this.#admission(message.value, remote),
        ];
      case 'locationRequest':
        if (this.#isPing(message.value)) return [];
        return [direction === 'to' ? [this.#reasonFor(message.value)] : this.#location(message.value, remote)];
      case 'bandwidthRequest':
      case 'disengageRequest':
        return [[store.byCallId(callIdOf(message.value))]];
      case 'infoRequest':
        return [[store.byCallId(guidOf(message.value.callIdentifier))]];
      case 'infoRequestResponse': {
        const calls = message.value.perCallInfo ?? [];
        return calls.length > MAX_CALLS_IN_REPORT ? [] : calls.map((call) => [store.byCallId(callIdOf(call))]);
      }
      case 'serviceControlIndication': {
        const summons = summonsIn(message.value, remote, local.ip, false);
        const record = store.byCallId(summons?.callId ?? guidOf(message.value.callSpecific?.callIdentifier));
        return [record && summons && direction === 'to' ? [record, journal.calleeOf(record, remote)] : [record]];
      }
      default:
        return [];
    }
  }

  #isPing({ destinationInfo }: LocationRequest): boolean {
    const ping = aliasText(this.journal.context.config.get(locationSettings).pingAlias);
    return destinationInfo.some((alias) => aliasText(alias) === ping);
  }

  #admission(arq: AdmissionRequest, from: Address): [CallRecord, number] {
    const record = this.journal.recordOf(callIdOf(arq));
    const registration = this.#registration(arq.endpointIdentifier, from);
    const party = record.parties.place({ role: arq.answerCall ? 'callee' : 'caller', address: from, registration });
    const name = record.parties.nameOf(party);
    const to = describeDestination({
      aliases: arq.destinationInfo ?? [],
      address: fromTransport(arq.destCallSignalAddress),
    });
    record.from ||= describeAliases(arq.srcInfo) || (arq.answerCall ? 'unknown' : name);
    record.to ||= to || (arq.answerCall ? name : 'unknown');
    return [record, party];
  }

  #location(lrq: LocationRequest, from: Address): [CallRecord, number] {
    const { journal } = this;
    const callId = guidOf(lrq.callIdentifier);
    const earlier = this.#awaited.get(peerKey(lrq.requestSeqNum, from));
    const isRepeat = callId === undefined && earlier?.kind === 'locationRequest' && !earlier.record.verdict;
    const record = isRepeat ? earlier.record : journal.recordOf(callId);
    const registration = this.#registration(lrq.endpointIdentifier, from);
    const party = record.parties.place({ role: 'caller', address: from, registration, name: journal.peerName(from) });
    record.from ||= describeAliases(lrq.sourceInfo) || record.parties.nameOf(party);
    record.to ||= describeAliases(lrq.destinationInfo) || 'unknown';
    if (callId === undefined) this.#nameless.set(record.to, record);
    return [record, party];
  }

  /** The call for which we send an LRQ. */
  #reasonFor(lrq: LocationRequest): CallRecord | undefined {
    const nameless = this.#nameless;
    const named = this.journal.store.byCallId(guidOf(lrq.callIdentifier));
    if (named || nameless.size === 0) return named;
    return nameless.size === 1 ? nameless.values().next().value : nameless.get(describeAliases(lrq.destinationInfo));
  }

  #registration(id: string | undefined, peer: Address) {
    const registration = this.journal.context.zone.registrations.byId(withoutTerminator(id ?? ''));
    return registration?.isOwnedBy(peer) ? registration : undefined;
  }

  #sighting(record: CallRecord, direction: Direction, peer: Address, { kind, value }: NumberedRas): Sighting {
    const call = this.journal.liveCall(record);
    const id = 'endpointIdentifier' in value ? value.endpointIdentifier : undefined;
    const isQuery = direction === 'to' && (kind === 'locationRequest' || kind === 'admissionRequest');
    const registration = isQuery
      ? undefined
      : (this.#registration(id, peer) ??
        [call?.caller.registration, call?.callee.registration].find(
          (party) => party?.contact?.address.ip === peer.ip && party.contact.address.port === peer.port,
        ));
    if (registration)
      return { role: registration === call?.caller.registration ? 'caller' : 'callee', address: peer, registration };
    const name = this.journal.peerName(peer);
    return { role: isQuery || name !== undefined ? 'gatekeeper' : 'caller', address: peer, name };
  }

  #request(
    record: CallRecord,
    known: number | undefined,
    direction: Direction,
    ends: Ends,
    bytes: Buffer,
    message: NumberedRas,
  ): void {
    const { remote } = ends;
    const { kind } = message;
    const number = message.value.requestSeqNum;
    const party = known ?? record.parties.place(this.#sighting(record, direction, remote, message));
    const replyTo = kind === 'locationRequest' ? fromTransport(message.value.replyAddress) : undefined;
    const keys =
      direction === 'to'
        ? [replyTo ? locationKey(number) : ownKey(number, remote)]
        : [peerKey(number, remote), ...(replyTo ? [peerKey(number, replyTo)] : [])];
    const asked = { record, party, kind, keys };
    if (kind !== 'infoRequest' && (kind !== 'infoRequestResponse' || message.value.needResponse)) this.#await(asked);
    if (direction === 'from' && (kind === 'admissionRequest' || kind === 'locationRequest'))
      this.#handled.set(message, asked);
    this.journal.message(record, 'RAS', direction, party, ends, bytes);
  }

  #await(asked: Asked): void {
    const { record } = asked;
    for (const key of asked.keys) {
      this.#awaited.set(key, asked);
      record.awaited.add(key);
    }
    for (const key of record.awaited) {
      if (record.awaited.size <= MAX_AWAITED) break;
      this.#stopAwaiting(record, key);
    }
  }

  #stopAwaiting(record: CallRecord, key: string): void {
    if (this.#awaited.get(key)?.record === record) this.#awaited.delete(key);
    record.awaited.delete(key);
  }

  #reply(direction: Direction, ends: Ends, bytes: Buffer, reply: NumberedRas): void {
    if (this.#awaited.size === 0) return;
    const { remote } = ends;
    const number = reply.value.requestSeqNum;
    const asked =
      direction === 'to'
        ? this.#awaited.get(peerKey(number, remote))
        : (this.#awaited.get(ownKey(number, remote)) ?? this.#awaited.get(locationKey(number)));
    if (!asked || !answers(reply.kind, asked.kind)) return;
    const { record } = asked;
    const isOnBehalf = direction === 'from' && record.parties.all[asked.party]?.address.ip !== remote.ip;
    const party = isOnBehalf
      ? record.parties.place({ role: 'gatekeeper', address: remote, name: this.journal.peerName(remote) })
      : asked.party;
    // An LRQ that a neighbor passes on may be rejected by several.
    const isLast = reply.kind !== 'requestInProgress' && !isOnBehalf;
    if (isLast) for (const key of asked.keys) this.#stopAwaiting(record, key);
    this.journal.message(record, 'RAS', direction, party, ends, bytes);
  }
}
