import type { Clock, Timer } from '../base/clock.js';
import type { LiveConfig } from '../config/config.js';
import { defineSettings, setting } from '../config/declare.js';
import { list, optional, pattern, seconds, text } from '../config/values.js';
import type { Address } from '../protocol/address.js';
import { type Alias, aliasText } from '../protocol/alias.js';
import type { QueuedCall, ZoneEvents } from '../zone/events.js';
import { type Refusal, refusal } from './refusal.js';

const names = list(text(), /[,;\s]/);

export const queueSettings = defineSettings('CTI::Agents', {
  aliases: setting('VirtualQueueAliases', names, '', 'The aliases that are virtual queues, for the vqueue policy.', {
    spellings: ['VirtualQueue'],
  }),
  prefixes: setting('VirtualQueuePrefixes', names, '', 'So is every alias that starts with one of these.'),
  pattern: setting('VirtualQueueRegex', optional(pattern), '', 'So is every alias that this matches.'),
  timeout: setting(
    'RequestTimeout',
    seconds(1, 86_400),
    '10',
    'How long a call waits for the answer to its RouteRequest.',
  ),
});

/** An application's answer. With an address, no other policy is asked. */
export interface Assignment {
  readonly kind: 'assignment';
  readonly alias: Alias | undefined;
  readonly address?: Address | undefined;
  /** Our address to call from. */
  readonly localIp?: string | undefined;
}
export type QueueAnswer = Assignment | Refusal;

/** How an application names a call that waits: by its ID, or else by the other two. */
export type Ticket = Pick<QueuedCall, 'callerId' | 'reference' | 'callId'>;

interface Waiting {
  readonly call: QueuedCall;
  readonly timer: Timer;
  answer(answer: QueueAnswer): void;
}

/** Far more than any call centre holds, and each keeps a request or a connection open. */
const MAX_WAITING = 10_000;
/** From our LCF until the Setup that follows it. */
const ASSIGNMENT_LIFE_MS = 15_000;

/** The calls that wait for a status client to say where they go. */
export class VirtualQueues {
  readonly #waiting = new Set<Waiting>();
  readonly #assigned = new Set<{ readonly key: string; readonly assignment: Assignment; readonly timer: Timer }>();

  constructor(
    private readonly config: LiveConfig,
    private readonly clock: Clock,
    private readonly events: ZoneEvents,
  ) {}

  get size(): number {
    return this.#waiting.size;
  }

  /** The first of the aliases that is a queue. */
  queueIn(aliases: readonly Alias[]): string | undefined {
    const settings = this.config.get(queueSettings);
    const isQueue = (name: string) =>
      settings.aliases.includes(name) ||
      settings.prefixes.some((prefix) => name.startsWith(prefix)) ||
      settings.pattern?.test(name);
    return aliases.map(aliasText).find(isQueue);
  }

  wait(call: QueuedCall): Promise<QueueAnswer> {
    if (this.#waiting.size >= MAX_WAITING)
      return Promise.resolve(refusal('unavailable', `${MAX_WAITING} calls wait in virtual queues`));
    return new Promise((resolve) => {
      const answer = (given: QueueAnswer) => {
        this.#waiting.delete(waiting);
        waiting.timer.cancel();
        resolve(given);
      };
      const timer = this.clock.after(1000 * this.config.get(queueSettings).timeout, () =>
        answer(refusal('notFound', `no status client has answered for queue ${call.queue} (RequestTimeout)`)),
      );
      const waiting = { call, timer, answer };
      this.#waiting.add(waiting);
      this.events.emit('callQueued', call);
    });
  }

  /** False if no such call waits. */
  answer({ callerId, reference, callId }: Ticket, given: QueueAnswer): boolean {
    const waiting = [...this.#waiting].find(({ call }) =>
      callId === undefined || call.callId === undefined
        ? call.callerId === callerId && call.reference === reference
        : call.callId === callId,
    );
    waiting?.answer(given);
    return waiting !== undefined;
  }

  /** Keeps the answer to an LRQ for the Setup that follows it, so that the application is asked once. */
  remember(key: string, assignment: Assignment): void {
    const entry = { key, assignment, timer: this.clock.after(ASSIGNMENT_LIFE_MS, () => this.#assigned.delete(entry)) };
    this.#assigned.add(entry);
  }

  recall(keys: readonly string[]): Assignment | undefined {
    const entry = [...this.#assigned].find(({ key }) => keys.includes(key));
    entry?.timer.cancel();
    return entry && this.#assigned.delete(entry) ? entry.assignment : undefined;
  }
}
