import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import { LogThrottle } from '../base/log-throttle.js';
import type { Config, LiveConfig } from '../config/config.js';
import { type LimitSettings, limitSettings } from './limit-settings.js';
import { SourceCounter } from './source-counter.js';

/** As the log, the status port and the metrics name them. One that a setting moves has that setting's name. */
export const LIMIT_NAMES = [
  'MaxRegistrations',
  'MaxAliases',
  'MaxCalls',
  'MaxPendingConnections',
  'MaxPendingConnectionsPerSource',
  'MaxBadPackets',
  'MaxLargeReplyBytes',
  'MaxFailedLogins',
  'MaxStatusClients',
  'MaxClients',
  'CpsLimit',
  'WaitingLogins',
  'RequestsInProgress',
  'StatusLine',
  'UnreadOutput',
  'Descriptors',
  'Memory',
] as const;
export type LimitName = (typeof LIMIT_NAMES)[number];

const LOG_PERIOD_MS = 60_000;
const PACKET_PERIOD_MS = 10_000;
const LOGIN_PERIOD_MS = 60_000;
/** What a reply may be, in times its request: the factor that QUIC allows an unproven address (RFC 9000, 8). */
const MAX_AMPLIFICATION = 3;
/** The IPv4 and UDP headers. */
export const HEADER_BYTES = 28;
/** V8 collects halfway to its limit at the latest, so at this share over 80% of the heap is live. */
const FULL_HEAP = 0.9;
/** A look at the heap costs as much as a request. */
const ENTRIES_PER_HEAP_CHECK = 96;

/** The most payload that a request of `requestBytes` pays for. */
export const fairReplySize = (requestBytes: number): number =>
  MAX_AMPLIFICATION * (requestBytes + HEADER_BYTES) - HEADER_BYTES;

/** Judges the limits of [Limits], and counts and logs each time that any limit is reached. */
export class Limits {
  readonly #reached = new Map<LimitName, { count: number; readonly throttle: LogThrottle }>();
  readonly #badPackets: SourceCounter;
  readonly #failedLogins: SourceCounter;
  #snapshot: Config;
  #settings: LimitSettings;
  #largeReplyBytes = 0;
  #replyPeriodEnds = 0;
  #untilHeapCheck = 0;
  #isHeapFull = false;

  /** `heapShare` gives the part of the heap's limit that is in use, from 0 to 1. */
  constructor(
    private readonly config: LiveConfig,
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly heapShare: () => number,
  ) {
    this.#snapshot = config.current;
    this.#settings = config.get(limitSettings);
    this.#badPackets = new SourceCounter(clock, PACKET_PERIOD_MS);
    this.#failedLogins = new SourceCounter(clock, LOGIN_PERIOD_MS);
  }

  /** Looked up once for each reload, not for each request. */
  get settings(): LimitSettings {
    if (this.#snapshot !== this.config.current) {
      this.#snapshot = this.config.current;
      this.#settings = this.#snapshot.get(limitSettings);
    }
    return this.#settings;
  }

  timesReached(name: LimitName): number {
    return this.#reached.get(name)?.count ?? 0;
  }

  /** Logs at most a line a minute for each limit. Returns the words, for a rejection. */
  reached(name: LimitName, consequence: string): string {
    const record = this.#reached.get(name) ?? { count: 0, throttle: new LogThrottle(this.clock, LOG_PERIOD_MS) };
    if (record.count++ === 0) this.#reached.set(name, record);
    const words = `limit ${name} is reached: ${consequence}`;
    const line = record.throttle.pass(words);
    if (line) this.log.warn(line);
    return words;
  }

  /** Why there is no room for one more beside `count`, if there is none. */
  whyNoRegistration(count: number): string | undefined {
    return count < this.settings.registrations
      ? undefined
      : this.reached('MaxRegistrations', `${count} endpoints are registered, and new ones are rejected`);
  }

  whyNoCall(count: number): string | undefined {
    return count < this.settings.calls
      ? this.#whyNoMemory(1)
      : this.reached('MaxCalls', `${count} calls are in progress, and new ones are rejected`);
  }

  /** Why an endpoint may not have `wanted` aliases and prefixes, if it may not. */
  whyNoAliases(wanted: number, areNew: boolean, ip: string): string | undefined {
    if (wanted > this.settings.aliases)
      return this.reached('MaxAliases', `an endpoint at ${ip} would have ${wanted} aliases and prefixes`);
    return areNew ? this.#whyNoMemory(1 + wanted) : undefined;
  }

  /** Counts a bad packet. False if it is to get neither a reply nor a line of its own in the log. */
  toleratesBadPacket(ip: string): boolean {
    if (this.#badPackets.add(ip) <= this.settings.badPackets) return true;
    this.reached('MaxBadPackets', `bad RAS packets from ${ip} are dropped`);
    return false;
  }

  /** For a reply over its `fairReplySize`. One allowance serves all addresses, since a forger can name any. */
  allowsLargeReply(bytes: number, ip: string): boolean {
    const now = this.clock.now();
    if (now >= this.#replyPeriodEnds) {
      this.#replyPeriodEnds = now + PACKET_PERIOD_MS;
      this.#largeReplyBytes = 0;
    }
    const total = this.#largeReplyBytes + HEADER_BYTES + bytes;
    if (total > this.settings.largeReplyBytes) {
      this.reached('MaxLargeReplyBytes', `a reply of ${bytes} bytes to ${ip} is cut down or dropped`);
      return false;
    }
    this.#largeReplyBytes = total;
    return true;
  }

  noteFailedLogin(ip: string): void {
    this.#failedLogins.add(ip);
  }

  /** False for a right password too, or the guessing could go on. */
  allowsLogin(ip: string): boolean {
    if (this.#failedLogins.count(ip) < this.settings.failedLogins) return true;
    this.reached('MaxFailedLogins', `${ip} may not log in for up to a minute`);
    return false;
  }

  /** The counts alone do not bound memory: an entry's size is the peer's choice. */
  #whyNoMemory(entries: number): string | undefined {
    this.#untilHeapCheck -= entries;
    if (this.#untilHeapCheck < 0) {
      this.#untilHeapCheck = ENTRIES_PER_HEAP_CHECK;
      this.#isHeapFull = this.heapShare() >= FULL_HEAP;
    }
    return this.#isHeapFull
      ? this.reached('Memory', "the heap is nearly full (Node's --max-old-space-size), so nothing new is accepted")
      : undefined;
  }
}
