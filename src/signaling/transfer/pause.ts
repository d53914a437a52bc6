import type { Clock, Timer } from '../../base/clock.js';
import { decodeIfValid, encode } from '../../per/index.js';
import { MultimediaSystemControlMessage } from '../../protocol/generated/h245.js';
import type { Leg } from '../leg.js';

const H245_VERSION = '0.0.8.245.0.7';
/** An endpoint ignores a set that has the number of the one before. Its peers count from 0 or 1, and rarely get far. */
const SEQUENCE_NUMBER = 200;
/** An endpoint that has not closed its channels by now will not. */
const PATIENCE_MS = 2000;

/** H.323, 8.4.6: an empty capability set has an endpoint close its channels, and wait to start afresh with whoever sends the next. */
export class Pause {
  isOver = false;
  /** Until then we answer its round trip requests: the new peer may ring for minutes. */
  hasNewPeer = false;
  /** The endpoint's own channels, and those of its former peer, whose closing it has yet to confirm. */
  readonly #sending: Set<number>;
  readonly #receiving: Set<number>;
  #isAnswered = false;
  readonly #timer: Timer;

  constructor(
    private readonly leg: Leg,
    sending: Iterable<number>,
    receiving: Iterable<number>,
    clock: Clock,
    private readonly onOver: () => void,
  ) {
    this.#sending = new Set(sending);
    this.#receiving = new Set(receiving);
    this.#timer = clock.after(PATIENCE_MS, () => this.#finish());
    if (leg.tunnels === false) leg.control.establish();
    for (const forwardLogicalChannelNumber of this.#receiving) {
      const value = {
        forwardLogicalChannelNumber,
        source: { kind: 'lcse' as const },
        reason: { kind: 'unknown' as const },
      };
      this.#send({ kind: 'request', value: { kind: 'closeLogicalChannel', value } });
    }
    const empty = { sequenceNumber: SEQUENCE_NUMBER, protocolIdentifier: H245_VERSION };
    this.#send({ kind: 'request', value: { kind: 'terminalCapabilitySet', value: empty } });
  }

  /** True for a message that belongs to the old call, and that the new peer must not see. It may come late. */
  takes(bytes: Buffer): boolean {
    if (this.#isSettled && this.hasNewPeer) return false;
    const message = decodeIfValid(MultimediaSystemControlMessage, bytes);
    const isTaken = message !== undefined && this.#take(message);
    if (this.#isSettled) this.#finish();
    return isTaken;
  }

  cancel(): void {
    this.#timer.cancel();
  }

  get #isSettled(): boolean {
    return this.#isAnswered && this.#sending.size === 0 && this.#receiving.size === 0;
  }

  #take(message: MultimediaSystemControlMessage): boolean {
    const part = message.kind === 'request' || message.kind === 'response' ? message.value : undefined;
    switch (part?.kind) {
      case 'terminalCapabilitySetAck':
      case 'terminalCapabilitySetReject': {
        const isOurs = !this.#isAnswered && part.value.sequenceNumber === SEQUENCE_NUMBER;
        this.#isAnswered ||= isOurs;
        return isOurs || !this.isOver;
      }
      case 'closeLogicalChannel': {
        const { forwardLogicalChannelNumber } = part.value;
        if (!this.#sending.delete(forwardLogicalChannelNumber) && this.isOver) return false;
        this.#send({
          kind: 'response',
          value: { kind: 'closeLogicalChannelAck', value: { forwardLogicalChannelNumber } },
        });
        return true;
      }
      case 'closeLogicalChannelAck':
        return this.#receiving.delete(part.value.forwardLogicalChannelNumber) || !this.isOver;
      case 'openLogicalChannel':
        // From here on, the number is of a new channel.
        if (this.isOver) this.#sending.delete(part.value.forwardLogicalChannelNumber);
        return !this.isOver;
      case 'roundTripDelayRequest':
        if (!this.hasNewPeer)
          this.#send({ kind: 'response', value: { kind: 'roundTripDelayResponse', value: part.value } });
        return !this.hasNewPeer;
      // An endpoint that had only fast start begins its negotiation now, and the new peer is to answer.
      case 'terminalCapabilitySet':
      case 'masterSlaveDetermination':
        return false;
      default:
        return !this.isOver;
    }
  }

  #send(message: MultimediaSystemControlMessage): void {
    this.leg.sendH245(encode(MultimediaSystemControlMessage, message));
  }

  #finish(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.#timer.cancel();
    this.onOver();
  }
}
