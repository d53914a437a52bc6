import { errorCode, isOutOfDescriptors, noDescriptor } from '../base/errors.js';
import type { PortRange } from '../config/values.js';
import type { Address } from '../protocol/address.js';
import type { ConnectHandler, Listener, Sockets, Stream } from './sockets.js';

const PORT_TAKEN = new Set(['EADDRINUSE', 'EADDRNOTAVAIL', 'EACCES']);
/** Bounds the work for one call when a wide range is nearly full. */
const MAX_ATTEMPTS = 1000;

/** For calls. Hands out the TCP ports of a range in turn, so that each rests as long as it can. No range means any port. */
export class PortAllocator {
  #last = 0;

  /** `freeDescriptors` is called when they run out, and says whether it has freed any. */
  constructor(
    private readonly sockets: Sockets,
    private readonly freeDescriptors: () => boolean,
  ) {}

  connect(remote: Address, localIp: string, range: PortRange | undefined, done: ConnectHandler): () => void {
    let attemptsLeft = attempts(range);
    let cancel: () => void;
    const attempt = () => {
      cancel = this.sockets.connect(remote, { ip: localIp, port: this.#next(range) }, (result) => {
        if (result instanceof Error) {
          if (isPortTaken(result) && --attemptsLeft > 0) attempt();
          else done(this.#noted(result));
        } else if (result.isInReserve && !this.freeDescriptors()) {
          result.abort();
          done(noDescriptor());
        } else done(result);
      });
    };
    attempt();
    return () => cancel();
  }

  async listen(ip: string, range: PortRange | undefined, onConnection: (stream: Stream) => void): Promise<Listener> {
    for (let attemptsLeft = attempts(range); ; ) {
      try {
        const listener = await this.sockets.listen({ ip, port: this.#next(range) }, onConnection);
        if (!listener.isInReserve || this.freeDescriptors()) return listener;
        listener.close();
        break;
      } catch (error) {
        if (!isPortTaken(error) || --attemptsLeft === 0) throw this.#noted(error);
      }
    }
    throw noDescriptor();
  }

  #noted<Failure>(error: Failure): Failure {
    if (isOutOfDescriptors(error)) this.freeDescriptors();
    return error;
  }

  #next(range: PortRange | undefined): number {
    if (!range) return 0;
    this.#last = this.#last >= range.first && this.#last < range.last ? this.#last + 1 : range.first;
    return this.#last;
  }
}

function attempts(range: PortRange | undefined): number {
  return range ? Math.min(range.last - range.first + 1, MAX_ATTEMPTS) : 1;
}

export function isPortTaken(error: unknown): boolean {
  return PORT_TAKEN.has(errorCode(error) ?? '');
}
