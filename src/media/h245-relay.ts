import { describeError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { PortRange } from '../config/values.js';
import { FrameChannel } from '../net/frame-channel.js';
import type { PortAllocator } from '../net/port-allocator.js';
import type { Listener, Stream } from '../net/sockets.js';
import { type Address, formatAddress } from '../protocol/address.js';

/** An endpoint has offered `target` for the H.245 connection, and the other is to be offered an address of ours. */
export interface H245Offer {
  readonly target: Address;
  /** Our addresses that face the endpoint that made the offer, and the one that will connect. */
  readonly dialFrom: string;
  readonly listenOn: string;
  /** The only IP address that may connect, where we know it. */
  readonly expectedIp: string | undefined;
}

export interface H245Options {
  readonly ports: PortAllocator;
  readonly range: PortRange | undefined;
  readonly keepAlive: boolean;
  readonly log: Log;
}

/** The messages that an endpoint may send before we have reached the other. */
const MAX_EARLY_FRAMES = 64;

/** Carries a call's separate H.245 connection, frame by frame. */
export class H245Relay {
  /** By the side that made the offer; its newest counts. */
  readonly #offers = new Map<string, { offer: H245Offer; readonly listener: Listener }>();
  readonly #cleanups: (() => void)[] = [];
  #connected = false;
  #closed = false;

  constructor(private readonly options: H245Options) {}

  /** Resolves to the address to pass on, which is the same for all of one side's offers. */
  async offer(side: string, offer: H245Offer): Promise<Address> {
    const known = this.#offers.get(side);
    if (known) known.offer = offer;
    if (known) return known.listener.local;
    const listener = await this.options.ports.listen(offer.listenOn, this.options.range, (stream) =>
      this.#accept(side, stream),
    );
    this.#offers.set(side, { offer, listener });
    if (this.#closed || this.#connected) listener.close();
    return listener.local;
  }

  close(): void {
    this.#closed = true;
    for (const { listener } of this.#offers.values()) listener.close();
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
  }

  /** If both endpoints offered an address, the first connection stands. */
  #accept(side: string, stream: Stream): void {
    const { ports, range, keepAlive, log } = this.options;
    const offer = this.#offers.get(side)?.offer;
    if (!offer || this.#connected || (offer.expectedIp ?? stream.remote.ip) !== stream.remote.ip) {
      stream.abort();
      return;
    }
    this.#connected = true;
    for (const { listener } of this.#offers.values()) listener.close();
    const early: Buffer[] = [];
    let far: FrameChannel | undefined;
    const near = this.#channel(stream, keepAlive, (frame) => {
      if (far) far.send(frame);
      else if (early.push(frame) > MAX_EARLY_FRAMES) this.close();
    });
    const cancel = ports.connect(offer.target, offer.dialFrom, range, (result) => {
      if (result instanceof Error) {
        log.trace(1, `cannot connect to H.245 at ${formatAddress(offer.target)}: ${describeError(result)}`);
        return this.close();
      }
      far = this.#channel(result, keepAlive, (frame) => near.send(frame));
      for (const frame of early.splice(0)) far.send(frame);
    });
    this.#cleanups.push(cancel);
  }

  #channel(stream: Stream, keepAlive: boolean, frame: (payload: Buffer) => void): FrameChannel {
    if (keepAlive) stream.enableKeepAlive();
    const channel = new FrameChannel(stream, { frame, lost: () => this.close() });
    this.#cleanups.push(() => channel.close());
    return channel;
  }
}
