import { describeError } from '../../base/errors.js';
import type { PortRange } from '../../config/values.js';
import { isPortTaken } from '../../net/port-allocator.js';
import type { Address } from '../../protocol/address.js';
import type { Flow, RelayThread, Report } from './messages.js';

/** The relay cannot take one more session. The message is for the operator. */
export class RelayError extends Error {}

/** Ports that other programs hold, tried for one session. Each try is a message to a thread. */
const MAX_TAKEN_PORTS = 200;
export const THREAD_STOPPED = 'the relay thread has stopped';

export interface PortPair {
  readonly id: number;
  readonly thread: RelayThread;
  readonly ip: string;
  readonly ports: Record<Flow, number>;
  readonly dscp: number;
  /** The call ID that it serves, unless it is for multiplexing. */
  readonly owner: string | undefined;
  readonly onStranger: ((from: Address) => void) | undefined;
}

type Wanted = Omit<PortPair, 'id' | 'ports'>;
type Answer = Extract<Report, { kind: 'bound' | 'unbound' }>;

/** The relay's UDP ports. Those of a range are handed out in turn, so that each rests as long as it can. */
export class PortPairs {
  readonly #byId = new Map<number, PortPair>();
  /** By "IP PORT", for both ports, from before they are bound until they are closed. */
  readonly #byAddress = new Map<string, PortPair>();
  readonly #awaited = new Map<number, (answer: Answer) => void>();
  readonly #closing = new Set<Promise<void>>();
  readonly #deadThreads = new WeakSet<RelayThread>();
  #lastId = 0;
  #lastPort = 0;

  get size(): number {
    return this.#byId.size;
  }

  at({ ip, port }: Address): PortPair | undefined {
    return this.#byAddress.get(`${ip} ${port}`);
  }

  /** RTP takes an even port, and RTCP the next. Throws a RelayError. */
  async allocate(wanted: Wanted, range: PortRange): Promise<PortPair> {
    const taken = new Set<number>();
    while (taken.size < MAX_TAKEN_PORTS) {
      const port = this.#nextFree(wanted.ip, range, taken);
      if (port === undefined && this.#closing.size === 0) break;
      if (port === undefined) {
        await Promise.all(this.#closing);
        continue;
      }
      const result = await this.#bind(wanted, { rtp: port, rtcp: port + 1 }, false);
      if (!(result instanceof Error)) return result;
      if (!isPortTaken(result)) throw new RelayError(`cannot open an RTP port on ${wanted.ip}: ${result.message}`);
      taken.add(port);
    }
    throw new RelayError(`RTPPortRange ${range.first}-${range.last} has no free pair of ports on ${wanted.ip}`);
  }

  /** Throws a RelayError. */
  async openMultiplexed(thread: RelayThread, ip: string, ports: Record<Flow, number>, dscp: number): Promise<PortPair> {
    const result = await this.#bind({ thread, ip, dscp, owner: undefined, onStranger: undefined }, ports, true);
    if (!(result instanceof Error)) return result;
    throw new RelayError(
      `cannot listen on UDP ${ip} ports ${ports.rtp} and ${ports.rtcp} (RTP multiplexing): ${describeError(result)}`,
    );
  }

  release(pair: PortPair): void {
    if (!this.#byId.has(pair.id)) return;
    const closing: Promise<void> = this.#ask(pair, () => pair.thread.post({ kind: 'unbind', pair: pair.id })).then(
      () => {
        this.#forget(pair);
        this.#closing.delete(closing);
      },
    );
    this.#closing.add(closing);
  }

  take(report: Extract<Report, { pair: number }>): void {
    if (report.kind === 'stranger') this.#byId.get(report.pair)?.onStranger?.(report.from);
    else this.#awaited.get(report.pair)?.(report);
  }

  /** Its ports have gone with it. */
  threadDied(thread: RelayThread): void {
    this.#deadThreads.add(thread);
    for (const pair of [...this.#byId.values()].filter((one) => one.thread === thread)) {
      this.take({ kind: 'bound', pair: pair.id, failure: { code: undefined, why: THREAD_STOPPED } });
      this.#forget(pair);
    }
  }

  #nextFree(ip: string, { first, last }: PortRange, taken: ReadonlySet<number>): number | undefined {
    const lowest = first + (first % 2);
    for (let left = Math.floor((last - lowest + 1) / 2); left > 0; left--) {
      const port = this.#lastPort >= lowest && this.#lastPort + 3 <= last ? this.#lastPort + 2 : lowest;
      this.#lastPort = port;
      if (!taken.has(port) && !this.at({ ip, port }) && !this.at({ ip, port: port + 1 })) return port;
    }
    return undefined;
  }

  async #bind(wanted: Wanted, ports: Record<Flow, number>, multiplexed: boolean): Promise<PortPair | Error> {
    if (this.#deadThreads.has(wanted.thread)) return new Error(THREAD_STOPPED);
    const pair = { id: ++this.#lastId, ports, ...wanted };
    this.#byId.set(pair.id, pair);
    for (const key of keysOf(pair)) if (!this.#byAddress.has(key)) this.#byAddress.set(key, pair);
    const answer = await this.#ask(pair, () =>
      pair.thread.post({ kind: 'bind', pair: pair.id, ip: pair.ip, ports, multiplexed, dscp: pair.dscp }),
    );
    const failure = answer.kind === 'bound' ? answer.failure : undefined;
    if (!failure) return pair;
    this.#forget(pair);
    return Object.assign(new Error(failure.why), { code: failure.code });
  }

  #ask({ id }: PortPair, send: () => void): Promise<Answer> {
    const answered = new Promise<Answer>((resolve) => this.#awaited.set(id, resolve));
    send();
    return answered.finally(() => this.#awaited.delete(id));
  }

  #forget(pair: PortPair): void {
    this.#byId.delete(pair.id);
    for (const key of keysOf(pair)) if (this.#byAddress.get(key) === pair) this.#byAddress.delete(key);
  }
}

const keysOf = ({ ip, ports }: PortPair): string[] => [`${ip} ${ports.rtp}`, `${ip} ${ports.rtcp}`];
