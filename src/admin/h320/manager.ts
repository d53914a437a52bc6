import type { LocalEngine } from '../../backends/snmp/local-engine.js';
import { Flag, type Message, Version } from '../../backends/snmp/message.js';
import { notificationIn, type Pdu, PduType, pduOf } from '../../backends/snmp/pdu.js';
import { type Address, formatAddress } from '../../protocol/address.js';
import type { Setbacks } from '../../routing/gateways.js';
import type { Registration } from '../../zone/registration.js';
import type { SnmpContext } from '../snmp/context.js';
import { DeviceHistory } from './history.js';
import { notificationNamed } from './mib.js';
import { Poller } from './poller.js';
import { h320Config } from './settings.js';
import type { H320Device } from './types.js';

/** Watches the H.320 entities of the endpoints that have SNMP credentials, and tells routing which should go last. */
export class H320Manager {
  /** By `configKey`. */
  #pollers = new Map<string, Poller>();
  /** Empty while there is no device. */
  #subscriptions: (() => void)[] = [];

  constructor(
    private readonly context: SnmpContext,
    private readonly engine: LocalEngine,
    private readonly setbacks: Setbacks,
    private readonly onSetback: (name: string, text: string) => void,
  ) {}

  /** In the order of the file. */
  get devices(): H320Device[] {
    return [...this.#pollers.values()].map(({ device, address, history }) => ({
      name: device.name,
      address: address ? formatAddress(address) : null,
      state: history.state,
      problem: history.problem ?? null,
      tree: history.tree ?? null,
      polledAt: history.polledAt === undefined ? null : new Date(history.polledAt).toISOString(),
      freeEntities: history.freeEntities ?? null,
      lineErrorPercent: history.errorPercent ?? null,
      setback: this.setbacks.get(device.key)?.why ?? null,
      totals: { ...history.totals },
      notifications: { ...history.notifications },
      entities: history.entities,
    }));
  }

  /** Follows the config in force. A device that stays keeps its history. */
  load(): void {
    const { config, zone } = this.context;
    const earlier = this.#pollers;
    this.stop();
    this.#pollers = new Map();
    for (const device of config.get(h320Config).devices) {
      const { history = new DeviceHistory(), address } = earlier.get(device.key) ?? {};
      const poller = new Poller(this.context, device, history, address, (polled) => this.#judge(polled));
      this.#pollers.set(device.key, poller);
      poller.hurry();
    }
    for (const key of this.setbacks.keys()) if (!this.#pollers.has(key)) this.setbacks.delete(key);
    if (this.#pollers.size === 0) return;
    const pollerOf = (registration: Registration | undefined) => this.#pollers.get(registration?.profile?.key ?? '');
    this.#subscriptions = [
      zone.events.on('registered', (registration) => pollerOf(registration)?.hurry()),
      // The end of a call may have freed an entity.
      zone.events.on('callEnded', ({ caller, callee }) => {
        for (const poller of [pollerOf(caller.registration), pollerOf(callee.registration)])
          if (poller?.history.freeEntities === 0) poller.hurry();
      }),
    ];
  }

  stop(): void {
    for (const cancel of this.#subscriptions.splice(0)) cancel();
    for (const poller of this.#pollers.values()) poller.stop();
  }

  /** Takes a trap or an inform from a device's address, with its credentials. Returns why not, if it does not. */
  receive(message: Message, from: Address, reply: (bytes: Buffer) => void): string | undefined {
    const senders = [...this.#pollers.values()].filter(({ client }) => client?.address.ip === from.ip);
    if (senders.length === 0) return 'no H.320 device is at that address';
    let report: Buffer | undefined;
    let why: string | undefined = 'it is not a notification with the credentials of the device';
    const isInform =
      message.version === Version.v3 ? message.flags & Flag.reportable : message.pdu.type === PduType.inform;
    for (const poller of senders) {
      if (!isInform) {
        const pdu = poller.client?.openTrap(message);
        if (pdu?.type === PduType.trap) return this.#notify(poller, pdu);
        continue;
      }
      const result = this.engine.receive(message, poller.device.credentials);
      if (!('pdu' in result)) {
        report ??= result.report;
        why = result.why;
      } else if (result.pdu.type === PduType.inform) {
        reply(result.reply(pduOf(PduType.response, result.pdu.id, result.pdu.bindings)));
        return this.#notify(poller, result.pdu);
      }
    }
    if (report) reply(report);
    return why;
  }

  /** Its bindings are not used: the poll that follows reads all of the tables. */
  #notify(poller: Poller, pdu: Pdu): undefined {
    const { clock, log } = this.context;
    const name = notificationIn(pdu);
    const notification = name && notificationNamed(name);
    if (!notification) return;
    log.trace(2, `H.320 device ${poller.device.name} notifies ${notification}`);
    poller.history.notified(notification, clock.now());
    this.#judge(poller);
    poller.hurry();
  }

  #judge({ device, history, registration }: Poller): void {
    const { clock, config, log } = this.context;
    const why = history.setback(clock.now(), config.get(h320Config));
    const was = this.setbacks.has(device.key);
    // Without SNMPHost, another endpoint of the same name is another device.
    const ip = device.host === undefined ? registration?.signalAddress.ip : undefined;
    if (why === undefined) this.setbacks.delete(device.key);
    else this.setbacks.set(device.key, { why, ip });
    if (was === (why !== undefined)) return;
    const text = `${device.name} ${why === undefined ? 'has its place in the route list again' : `goes to the back of the route list: ${why}`}`;
    log.info(text);
    if (why !== undefined) this.onSetback(device.key, text);
  }
}
