import type { Clock } from '../../base/clock.js';
import { Tag } from './ber.js';
import type { Credentials } from './credentials.js';
import {
  decodeScopedPdu,
  type EngineState,
  encodeCommunityMessage,
  Flag,
  hasCommunity,
  LEVEL_FLAGS,
  type Message,
  type UserMessage,
  Version,
} from './message.js';
import { type Pdu, PduType, pduOf, unsignedValue } from './pdu.js';
import { NO_BYTES, plainMessage, REFUSAL_TEXTS, Refusal, TIME_WINDOW, USM_STATS, type User } from './user.js';

/** 2024-01-01. The seconds since then stand for the count of boots: they rise with each start, and need no file. */
const BOOTS_EPOCH_MS = 1_704_067_200_000;
/** A datagram that no Ethernet fragments. */
const MAX_REPLY_BYTES = 1452;

export interface Accepted {
  readonly pdu: Pdu;
  /** Of the whole reply, in bytes. */
  readonly maxSize: number;
  reply(pdu: Pdu): Buffer;
}

export interface Refused {
  /** Undefined for a step of discovery, which is nobody's fault. */
  readonly why: string | undefined;
  readonly report?: Buffer | undefined;
}

/** Our side of the messages for which we are authoritative: requests and informs to us, and our own traps. */
export class LocalEngine {
  readonly #boots: number;
  readonly #startedAt: number;
  readonly #refusals = new Map<Refusal, number>();

  constructor(
    private readonly clock: Clock,
    public id: Buffer,
  ) {
    this.#boots = Math.max(Math.floor((clock.wallTime() - BOOTS_EPOCH_MS) / 1000), 1);
    this.#startedAt = clock.now();
  }

  get upMs(): number {
    return this.clock.now() - this.#startedAt;
  }

  get state(): EngineState {
    return { id: this.id, boots: this.#boots, time: Math.floor(this.upMs / 1000) };
  }

  /** Throws MalformedSnmp. */
  receive(message: Message, { community, user }: Credentials): Accepted | Refused {
    if (message.version === Version.v3) return user ? this.#fromUser(message, user) : { why: 'SNMPv3 is not set up' };
    if (!hasCommunity(message, community)) return { why: 'the community is wrong' };
    return { pdu: message.pdu, maxSize: MAX_REPLY_BYTES, reply: (pdu) => encodeCommunityMessage({ ...message, pdu }) };
  }

  trap(user: User, pdu: Pdu): Buffer {
    const header = { id: pdu.id, flags: user.level, engine: this.state };
    return user.seal(header, { contextEngine: this.id, context: NO_BYTES, pdu });
  }

  /** In the order of RFC 3414, 3.2. */
  #fromUser(message: UserMessage, user: User): Accepted | Refused {
    const engine = this.state;
    if (!message.engine.id.equals(engine.id)) return this.#refuse(message, Refusal.engine);
    if (!message.user.equals(user.name)) return this.#refuse(message, Refusal.user);
    if ((message.flags & LEVEL_FLAGS) !== user.level) return this.#refuse(message, Refusal.level);
    if (!user.hasSigned(message)) return this.#refuse(message, Refusal.digest);
    if (message.engine.boots !== engine.boots || Math.abs(message.engine.time - engine.time) > TIME_WINDOW)
      return this.#refuse(message, Refusal.time, user);
    const scoped = user.open(message);
    if (!scoped) return this.#refuse(message, Refusal.cipher);
    if (scoped.context.length > 0) return { why: 'there is only the default context' };
    return {
      pdu: scoped.pdu,
      maxSize: Math.min(message.maxSize, MAX_REPLY_BYTES),
      reply: (pdu) => user.seal({ id: message.id, flags: user.level, engine }, { ...scoped, pdu }),
    };
  }

  /** A Report that tells the time is signed, so that the manager can trust it. */
  #refuse(message: UserMessage, refusal: Refusal, signer?: User): Refused {
    const count = (this.#refusals.get(refusal) ?? 0) + 1;
    this.#refusals.set(refusal, count);
    const isDiscovery =
      refusal === Refusal.engine ? message.engine.id.length === 0 : message.engine.boots === 0 && signer;
    const why = isDiscovery ? undefined : REFUSAL_TEXTS[refusal];
    if (!(message.flags & Flag.reportable)) return { why };
    const requestId = message.flags & Flag.encrypted ? 0 : decodeScopedPdu(message.payload).pdu.id;
    const counter = { name: [...USM_STATS, refusal, 0], value: unsignedValue(Tag.counter, count) };
    const scoped = { contextEngine: this.id, context: NO_BYTES, pdu: pduOf(PduType.report, requestId, [counter]) };
    const header = { id: message.id, flags: signer ? Flag.authenticated : 0, engine: this.state };
    return { why, report: signer ? signer.seal(header, scoped) : plainMessage(header, message.user, scoped) };
  }
}
