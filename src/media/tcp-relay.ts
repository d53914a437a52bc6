import { describeError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { PortRange } from '../config/values.js';
import type { PortAllocator } from '../net/port-allocator.js';
import type { Listener, Stream } from '../net/sockets.js';
import { type Address, formatAddress } from '../protocol/address.js';
import { type MediaPeer, mayConnectFrom } from './channels.js';
import { RelayError } from './relay/port-pairs.js';

/** T.120 opens up to four connections, one for each priority. */
const MAX_CONNECTIONS = 16;
const MAX_LISTENERS = 8;

/** The data channels of one call that run over TCP: T.120, and some T.38. */
export class TcpRelay {
  /** By the target, and the peer that is to connect. */
  readonly #listeners = new Map<string, Listener>();
  readonly #connections = new Set<() => void>();
  #closed = false;

  constructor(
    private readonly ports: PortAllocator,
    private readonly range: PortRange | undefined,
    private readonly log: Log,
  ) {}

  /** Resolves to our address at which `visitor` reaches `target`, which `owner` has offered. Throws a RelayError. */
  async expose(target: Address, owner: MediaPeer, visitor: MediaPeer): Promise<Address> {
    const key = `${formatAddress(target)} ${visitor.ip}`;
    const known = this.#listeners.get(key);
    if (known) return known.local;
    if (this.#listeners.size >= MAX_LISTENERS) throw new RelayError(`it has more than ${MAX_LISTENERS} data channels`);
    const accept = (stream: Stream) => {
      const isExpected = mayConnectFrom(stream.remote.ip, visitor);
      if (isExpected && this.#connections.size < MAX_CONNECTIONS) this.#connect(stream, target, owner.localIp);
      else stream.abort();
    };
    const listener = await this.ports.listen(visitor.localIp, this.range, accept).catch((error) => {
      throw new RelayError(
        `cannot listen for a data channel on ${visitor.localIp} (T120PortRange): ${describeError(error)}`,
      );
    });
    this.#listeners.set(key, listener);
    if (this.#closed) listener.close();
    return listener.local;
  }

  close(): void {
    this.#closed = true;
    for (const listener of this.#listeners.values()) listener.close();
    for (const end of [...this.#connections]) end();
  }

  #connect(near: Stream, target: Address, localIp: string): void {
    let far: Stream | undefined;
    const early: Buffer[] = [];
    const end = () => {
      this.#connections.delete(end);
      cancel();
      near.close();
      far?.close();
    };
    const pass = (from: Stream, to: Stream, chunk: Buffer) => to.write(chunk) || from.setPaused(true);
    near.attach({
      data: (chunk) => (far ? pass(near, far, chunk) : early.push(chunk)),
      drained: () => far?.setPaused(false),
      closed: end,
    });
    near.setPaused(true);
    const cancel = this.ports.connect(target, localIp, this.range, (stream) => {
      if (stream instanceof Error) {
        this.log.trace(1, `cannot connect to the data channel at ${formatAddress(target)}: ${describeError(stream)}`);
        end();
        return;
      }
      far = stream;
      stream.attach({ data: (chunk) => pass(stream, near, chunk), drained: () => near.setPaused(false), closed: end });
      for (const chunk of early.splice(0)) stream.write(chunk);
      near.setPaused(false);
    });
    this.#connections.add(end);
  }
}
