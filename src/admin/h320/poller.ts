import { BackendError } from '../../backends/context.js';
import { SnmpClient } from '../../backends/snmp/client.js';
import type { Timer } from '../../base/clock.js';
import { type Address, formatAddress, sameAddress } from '../../protocol/address.js';
import type { Registration } from '../../zone/registration.js';
import type { SnmpContext } from '../snmp/context.js';
import type { DeviceHistory } from './history.js';
import { entitiesIn, ROOTS } from './mib.js';
import { type DeviceConfig, h320Config } from './settings.js';
import type { H320Entity, H320Tree } from './types.js';

/** However many notifications and calls ask for a poll, a device gets this much rest between two. */
const LEAST_GAP_MS = 1000;

/** Polls one device under one config. `history` outlives it. */
export class Poller {
  #client: SnmpClient | undefined;
  #timer: Timer | undefined;
  #isHurried = false;
  #isPolling = false;
  #isStopped = false;
  #lastEnd = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly context: SnmpContext,
    readonly device: DeviceConfig,
    readonly history: DeviceHistory,
    /** Where it was last polled. */
    public address: Address | undefined,
    private readonly onPolled: (poller: Poller) => void,
  ) {}

  get client(): SnmpClient | undefined {
    return this.#client;
  }

  /** Polls as soon as it may, and from then on at the usual interval. */
  hurry(): void {
    if (this.#isHurried || this.#isStopped) return;
    this.#isHurried = true;
    if (!this.#isPolling) this.#schedule(Math.max(this.#lastEnd + LEAST_GAP_MS - this.context.clock.now(), 0));
  }

  stop(): void {
    this.#isStopped = true;
    this.#timer?.cancel();
    this.#client?.close();
  }

  /** The registration that the device stands for. */
  get registration(): Registration | undefined {
    const { key } = this.device;
    return [...this.context.zone.registrations.named(key)].find(({ profile }) => profile?.key === key);
  }

  #schedule(delayMs: number): void {
    const { clock, log } = this.context;
    this.#timer?.cancel();
    this.#timer = clock.after(delayMs, () => void this.#poll().catch((error) => log.fault(error)));
  }

  async #poll(): Promise<void> {
    const { clock, config } = this.context;
    this.#isHurried = false;
    this.#isPolling = true;
    try {
      await this.#update();
    } catch (error) {
      const isKnown = error instanceof BackendError;
      if (!this.#isStopped) this.#note('down', isKnown ? error.message : 'the poll has failed');
      if (!isKnown) throw error;
    } finally {
      this.#isPolling = false;
      this.#lastEnd = clock.now();
      if (!this.#isStopped) {
        this.#schedule(this.#isHurried ? LEAST_GAP_MS : config.get(h320Config).interval * 1000);
        this.onPolled(this);
      }
    }
  }

  async #update(): Promise<void> {
    const { clock, config, log } = this.context;
    const { history, device } = this;
    const ip = await this.#ip();
    if (this.#isStopped) return;
    if (ip === undefined) {
      this.#client?.close();
      this.#client = undefined;
      if (device.host !== undefined) throw new BackendError(`${device.host} does not resolve`);
      return this.#note('waiting', 'it is not registered');
    }
    const { tree, entities } = await this.#read(this.#clientFor({ ip, port: device.port }));
    if (this.#isStopped) return;
    if (history.state === 'down') log.info(`H.320 device ${device.name} answers again`);
    history.answered(tree, entities, clock.now(), config.get(h320Config));
    history.polledAt = clock.wallTime();
  }

  /** An endpoint is polled where its packets come from, not where it claims to be. */
  async #ip(): Promise<string | undefined> {
    if (this.device.host !== undefined) return this.context.dns.ipOf(this.device.host);
    const { registration } = this;
    return registration?.permanent ? registration.signalAddress.ip : registration?.contact?.address.ip;
  }

  #clientFor(address: Address): SnmpClient {
    if (this.#client && sameAddress(this.#client.address, address)) return this.#client;
    if (this.address && !sameAddress(this.address, address)) this.history.moved();
    this.address = address;
    this.#client?.close();
    this.#client = new SnmpClient(
      this.context,
      address,
      this.device.login,
      this.context.config.get(h320Config).timeoutMs,
    );
    return this.#client;
  }

  async #read(client: SnmpClient): Promise<{ tree: H320Tree; entities: H320Entity[] }> {
    const trees: H320Tree[] = this.history.tree === 'experimental' ? ['experimental', 'itu'] : ['itu', 'experimental'];
    for (const tree of trees) {
      const entities = await entitiesIn(tree, await client.walk(ROOTS[tree]));
      if (entities.length > 0) return { tree, entities };
    }
    throw new BackendError('it shows no H.320 entity in either tree');
  }

  #note(state: 'waiting' | 'down', problem: string): void {
    const where = this.address ? ` at ${formatAddress(this.address)}` : '';
    if (state === 'down' && this.history.problem !== problem)
      this.context.log.warn(`H.320 device ${this.device.name}${where}: ${problem}`);
    this.history.failed(state, problem);
  }
}
