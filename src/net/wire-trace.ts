import type { Log } from '../base/log.js';
import { type Address, formatAddress } from '../protocol/address.js';
import type { RasMessage } from '../protocol/generated/h225.js';
import { isNumbered, summarizeRas } from '../protocol/h225.js';
import { apdusIn, describeOperation, operationsOf } from '../protocol/h450.js';
import { type Json, signalFields, toJson } from '../protocol/json.js';
import { messageTypeName } from '../protocol/q931.js';
import { maskForReading, maskKeypad } from '../protocol/secrets.js';
import type { CallReference, SignalMessage } from '../protocol/signal-message.js';
import type { Stream } from './sockets.js';

export type Direction = 'from' | 'to';

/** The two ends of a connection, or of a datagram's way. */
export type Ends = Pick<Stream, 'local' | 'remote'>;

/** Is given the bytes of each message, without TPKT. It must copy what it keeps, and must not throw. */
export interface WireTap {
  ras(direction: Direction, ends: Ends, bytes: Buffer, message: RasMessage): void;
  /** `stream` is the same object for as long as the connection lasts. */
  signal(direction: Direction, stream: Ends, bytes: Buffer, message: SignalMessage): void;
  /** `leg` is the reference of the messages that we send on the same leg. */
  control(direction: Direction, stream: Ends, bytes: Buffer, leg: CallReference): void;
  /** `why` is given where we turn a Setup away before it is a call. */
  closed(stream: Ends, why?: string): void;
}

/** Sees each message that is sent or received, by its short name: "ARQ", "Setup". */
export type WireObserver = (direction: Direction, peer: Address, name: string) => void;

/** Reports messages to the log, at trace levels 4 and 5, and to an observer. */
export class WireTrace {
  /** Set while the call history is on. */
  tap: WireTap | undefined;

  constructor(
    private readonly log: Log,
    private readonly observer?: WireObserver,
  ) {}

  ras(direction: Direction, peer: Address, message: RasMessage): void {
    if (!this.observer && !this.log.traces(4)) return;
    const name = isNumbered(message) ? summarizeRas(message) : message.kind;
    this.#report('RAS', direction, peer, name, () => toJson(maskForReading(message), true));
  }

  signal(direction: Direction, peer: Address, message: SignalMessage): void {
    if (!this.observer && !this.log.traces(4)) return;
    const services = apdusIn(message).flatMap(operationsOf).map(describeOperation).join(', ');
    const name = messageTypeName(message.q931.type) + (services && ` (${services})`);
    const fields = () => signalFields({ ...message, q931: maskKeypad(message.q931) });
    this.#report('Q.931', direction, peer, name, () => toJson(maskForReading(fields()), true));
  }

  unreadable(protocol: string, peer: Address, error: Error): void {
    this.log.trace(1, `${protocol} from ${formatAddress(peer)} cannot be read: ${error.message}`);
  }

  #report(protocol: string, direction: Direction, peer: Address, name: string, detail: () => Json): void {
    this.observer?.(direction, peer, name);
    const full = this.log.traces(5) ? ` ${JSON.stringify(detail())}` : '';
    this.log.trace(4, `${protocol} ${direction} ${formatAddress(peer)}: ${name}${full}`);
  }
}
