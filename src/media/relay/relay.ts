import { randomInt } from 'node:crypto';
import type { Log } from '../../base/log.js';
import type { LiveConfig } from '../../config/config.js';
import type { Address } from '../../protocol/address.js';
import { SIDES, type Side } from '../../zone/call.js';
import type { StreamFigures } from '../../zone/call-media.js';
import { proxySettings, routedMediaSettings } from '../settings.js';
import { type Aim, Counter, type Flow, type RelayThread, type Report, type StartRelayThread } from './messages.js';
import { type PortPair, PortPairs, RelayError, THREAD_STOPPED } from './port-pairs.js';

/** Each thread has a heap of its own, of some 10 MB. */
const MAX_THREADS = 32;

export interface SessionRequest {
  readonly callId: string;
  readonly sides: Record<Side, { readonly localIp: string; readonly multiplexed: boolean }>;
  /** The two sides' packets can be told apart by their source, so one pair of ports may serve both. */
  readonly mayShare: boolean;
  readonly onFigures: ((streams: Record<Side, StreamFigures>) => void) | undefined;
  onStranger(from: Address): void;
  onLost(why: string): void;
}

/** Our ports that face one side. */
export interface Face extends Record<Flow, Address> {
  readonly multiplexId: number | undefined;
}

export interface RelaySession {
  readonly faces: Record<Side, Face>;
  aim(side: Side, aims: Record<Flow, Aim>): void;
  mute(muted: boolean): void;
  close(): void;
}

export type RelayCounts = Record<keyof typeof Counter | 'sessions' | 'portPairs', number>;

interface Running {
  readonly thread: RelayThread;
  /** Those being opened too. */
  load: number;
}

/** The RTP relay, as signalling sees it. Its threads start when they are first needed. */
export class Relay {
  readonly #pairs = new PortPairs();
  readonly #sessions = new Map<number, { readonly thread: RelayThread; readonly request: SessionRequest }>();
  #running: Running[] = [];
  /** Of every thread that has run, so that the totals never fall. */
  readonly #counters: Float64Array[] = [];
  /** By local address. They are all on the first thread. */
  readonly #multiplexed = new Map<string, Promise<PortPair | undefined>>();
  readonly #multiplexIds = new Set<number>();
  #lastSession = 0;

  constructor(
    private readonly config: LiveConfig,
    private readonly log: Log,
    private readonly startThread: StartRelayThread,
  ) {}

  get counts(): RelayCounts {
    const total = (counter: number) => this.#counters.reduce((sum, counters) => sum + (counters[counter] ?? 0), 0);
    return {
      ...{ sessions: this.#sessions.size, portPairs: this.#pairs.size },
      ...{ packets: total(Counter.packets), bytes: total(Counter.bytes) },
      ...{ strangers: total(Counter.strangers), undeliverable: total(Counter.undeliverable) },
    };
  }

  /** Does ahead of the first call what that would otherwise wait for. */
  async prepare(localIps: readonly string[]): Promise<void> {
    const { enabled, always, multiplexing } = this.config.get(proxySettings);
    if (enabled || always) this.#firstThread();
    if (multiplexing) await Promise.all(localIps.map((ip) => this.#multiplexPair(ip)));
  }

  /** Undefined if the address is no port of the relay's. A multiplexing port is no call's own. */
  portAt(address: Address): { readonly owner: string | undefined } | undefined {
    return this.#pairs.at(address);
  }

  /** Throws a RelayError. */
  async open(request: SessionRequest): Promise<RelaySession> {
    const multiplexed = await Promise.all(
      SIDES.map((side) =>
        request.sides[side].multiplexed ? this.#multiplexPair(request.sides[side].localIp) : undefined,
      ),
    );
    const running = multiplexed.some(Boolean) ? this.#firstThread() : this.#leastBusyThread();
    const { thread } = running;
    const own: PortPair[] = [];
    const release = () => {
      running.load--;
      for (const pair of own) this.#pairs.release(pair);
    };
    const pairFor = async (side: Side): Promise<PortPair> => {
      const ip = request.sides[side].localIp;
      const known = multiplexed[SIDES.indexOf(side)] ?? own.find((pair) => request.mayShare && pair.ip === ip);
      if (known) return known;
      const { rtpPorts, dscp = 0 } = this.config.get(proxySettings);
      const wanted = { thread, ip, dscp, owner: request.callId, onStranger: request.onStranger };
      const pair = await this.#pairs.allocate(wanted, rtpPorts);
      own.push(pair);
      return pair;
    };
    running.load++;
    try {
      const pairs = { caller: await pairFor('caller'), callee: await pairFor('callee') };
      if (!this.#running.includes(running)) throw new RelayError(THREAD_STOPPED);
      return this.#join(request, thread, pairs, release);
    } catch (error) {
      release();
      throw error;
    }
  }

  stop(): void {
    for (const { thread } of this.#running) {
      thread.stop();
      this.#died(thread, undefined);
    }
  }

  #join(
    request: SessionRequest,
    thread: RelayThread,
    pairs: Record<Side, PortPair>,
    release: () => void,
  ): RelaySession {
    const session = ++this.#lastSession;
    const faceOf = ({ ip, ports, owner }: PortPair): Face => ({
      rtp: { ip, port: ports.rtp },
      rtcp: { ip, port: ports.rtcp },
      multiplexId: owner === undefined ? this.#newMultiplexId() : undefined,
    });
    const faces = { caller: faceOf(pairs.caller), callee: faceOf(pairs.callee) };
    const attachment = (side: Side) => ({ pair: pairs[side].id, multiplexId: faces[side].multiplexId });
    this.#sessions.set(session, { thread, request });
    thread.post({
      kind: 'join',
      session,
      sides: { caller: attachment('caller'), callee: attachment('callee') },
      queues: !this.config.get(proxySettings).withoutQueue,
      readsRtcp: request.onFigures !== undefined,
    });
    return {
      faces,
      aim: (side, aims) => thread.post({ kind: 'aim', session, side, aims }),
      mute: (muted) => thread.post({ kind: 'mute', session, muted }),
      close: () => {
        if (!this.#sessions.delete(session)) return;
        thread.post({ kind: 'part', session });
        for (const side of SIDES) this.#multiplexIds.delete(faces[side].multiplexId ?? 0);
        release();
      },
    };
  }

  /** Unguessable. H323Plus takes 0 for none, and a first byte of 0x80 or more for plain RTP. */
  #newMultiplexId(): number {
    for (;;) {
      const id = randomInt(1, 2 ** 31);
      if (this.#multiplexIds.size < this.#multiplexIds.add(id).size) return id;
    }
  }

  /** Undefined if the ports cannot be had: sessions then get ports of their own. */
  #multiplexPair(ip: string): Promise<PortPair | undefined> {
    const { multiplexRtpPort: rtp, multiplexRtcpPort: rtcp, dscp = 0 } = this.config.get(proxySettings);
    const pair =
      this.#multiplexed.get(ip) ??
      this.#pairs.openMultiplexed(this.#firstThread().thread, ip, { rtp, rtcp }, dscp).catch((error) => {
        if (!(error instanceof RelayError)) throw error;
        this.log.warn(error.message);
        this.#multiplexed.delete(ip);
        return undefined;
      });
    this.#multiplexed.set(ip, pair);
    return pair;
  }

  #firstThread(): Running {
    return this.#running[0] ?? this.#newThread();
  }

  #leastBusyThread(): Running {
    const wanted = Math.min(Math.max(this.config.get(routedMediaSettings).threads, 1), MAX_THREADS);
    const [best] = this.#running.slice(0, wanted).sort((a, b) => a.load - b.load);
    return best && (best.load === 0 || this.#running.length >= wanted) ? best : this.#newThread();
  }

  #newThread(): Running {
    const thread: RelayThread = this.startThread(
      (report) => this.#take(report),
      (why) => this.#died(thread, why),
      this.config.get(proxySettings).nativeSockets,
    );
    const running = { thread, load: 0 };
    this.#running = [...this.#running, running];
    this.#counters.push(thread.counters);
    return running;
  }

  #take(report: Report): void {
    if (report.kind === 'figures') this.#sessions.get(report.session)?.request.onFigures?.(report.streams);
    else if (report.kind === 'fault')
      this.log.fault(Object.assign(new Error('in a relay thread'), { stack: report.stack }));
    else if (report.kind === 'notNative')
      this.log.warn(
        `NativeRTPSockets is off in a relay thread, so its media is not marked and costs more CPU time: ${report.why}`,
      );
    else this.#pairs.take(report);
  }

  /** `why` is undefined if we have stopped it ourselves. */
  #died(thread: RelayThread, why: string | undefined): void {
    if (this.#running[0]?.thread === thread) this.#multiplexed.clear();
    this.#running = this.#running.filter((one) => one.thread !== thread);
    this.#pairs.threadDied(thread);
    if (why === undefined) return;
    this.log.error(`a relay thread has stopped, and its calls are ended: ${why}`);
    for (const session of [...this.#sessions.values()]) if (session.thread === thread) session.request.onLost(why);
  }
}
