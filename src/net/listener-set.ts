import { describeError, OperatorError } from '../base/errors.js';
import { type Address, formatAddress } from '../protocol/address.js';
import type { Listener } from './sockets.js';

export interface WantedListener<L extends Listener> {
  readonly address: Address;
  /** What else it was opened with: a change here reopens it. Only for a port that can be shared. */
  readonly variant?: string;
  open(): Promise<L>;
}

/** New listeners are open, and the old ones still are. */
export interface PreparedListeners {
  readonly failures: OperatorError[];
  commit(): void;
  rollBack(): void;
}

/** The listeners of one service. A reload opens what is new before it closes anything. */
export class ListenerSet<L extends Listener> {
  #byKey = new Map<string, L>();
  #byIp = new Map<string, L>();

  constructor(
    readonly service: string,
    readonly transport: 'UDP' | 'TCP',
  ) {}

  get all(): L[] {
    return [...this.#byKey.values()];
  }

  on(ip: string): L | undefined {
    return this.#byIp.get(ip);
  }

  async prepare(wanted: readonly WantedListener<L>[]): Promise<PreparedListeners> {
    const next = new Map<string, L>();
    const failures: OperatorError[] = [];
    for (const { address, variant, open } of wanted) {
      const key = `${formatAddress(address)} ${variant}`;
      try {
        if (!next.has(key)) next.set(key, this.#byKey.get(key) ?? (await open()));
      } catch (cause) {
        const where = `${this.transport} ${formatAddress(address)} (${this.service})`;
        failures.push(new OperatorError(`cannot listen on ${where}: ${describeError(cause)}`, { cause }));
      }
    }
    return { failures, commit: () => this.#replace(next), rollBack: () => closeOthers(next, this.#byKey) };
  }

  close(): void {
    this.#replace(new Map());
  }

  #replace(next: Map<string, L>): void {
    closeOthers(this.#byKey, next);
    this.#byKey = next;
    this.#byIp = new Map(this.all.map((listener) => [listener.local.ip, listener]));
  }
}

function closeOthers(listeners: Map<string, Listener>, kept: Map<string, Listener>): void {
  for (const [key, listener] of listeners) if (!kept.has(key)) listener.close();
}
