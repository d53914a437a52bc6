import { isDeepStrictEqual } from 'node:util';
import type { DnsClient } from '../backends/dns/client.js';
import type { Clock, Timer } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { LiveConfig } from '../config/config.js';
import type { Host } from '../net/host.js';
import type { Limits } from '../net/limits.js';
import type { RasLink } from '../net/ras-link.js';
import { type Address, fromTransport, toTransport } from '../protocol/address.js';
import type { LocationRequest } from '../protocol/generated/h225.js';
import { keepAliveMs, natStandards } from '../zone/nat.js';
import type { Zone } from '../zone/zone.js';
import { locationSettings, type NeighborConfig, neighborConfigs } from './neighbor-config.js';
import { keepServerOpen } from './traversal.js';

export interface PeerContext {
  readonly config: LiveConfig;
  readonly clock: Clock;
  readonly log: Log;
  readonly host: Host;
  readonly link: RasLink;
  readonly limits: Limits;
  readonly dns: DnsClient;
  readonly zone: Zone;
}

export interface Neighbor {
  readonly config: NeighborConfig;
  /** Undefined until its name resolves. */
  address: Address | undefined;
  /** It did not answer the last ping. */
  down: boolean;
  pinging: boolean;
  /** What it is to us in H.460.18. Any neighbor becomes a client by its first keep-alive. */
  role: NeighborConfig['traversal'];
  /** Where a client's last keep-alive came from and went to, and until when that counts, in monotonic time. */
  pinhole: { readonly address: Address; readonly localIp: string; readonly expiresAt: number } | undefined;
}

/** How often a dynamic or unresolved name is looked up; the DNS cache answers until the record expires. */
const REFRESH_MS = 10_000;
/** A client is gone when it has missed this many keep-alives, though not sooner: some keep an interval of their own. */
const MISSED_KEEP_ALIVES = 3;
const SHORTEST_PINHOLE_MS = 100_000;

/** The neighbors of the config, where they are, and whether they are alive. */
export class Neighbors {
  all: readonly Neighbor[] = [];
  #timers: Partial<Record<'refresh' | 'ping', Timer>> = {};

  #keepAlives: (() => void)[] = [];

  constructor(private readonly context: PeerContext) {}

  /** Takes in the current config. A neighbor whose Host has not changed keeps its state. */
  async load(): Promise<void> {
    const before = this.all;
    this.all = this.context.config.get(neighborConfigs).map((config) => {
      const onHost = before.filter((one) => isDeepStrictEqual(one.config.host, config.host));
      const named = onHost.find((one) => one.config.name === config.name);
      const old = named ?? (config.host && onHost[0]);
      const pinhole =
        this.context.config.get(natStandards).h46018 && config.traversal !== 'server' ? named?.pinhole : undefined;
      const role = pinhole ? 'client' : config.traversal;
      return {
        config,
        address: pinhole?.address ?? (config.host && !old?.pinhole ? old?.address : undefined),
        down: config.ping && (old?.down ?? false),
        pinging: false,
        role,
        pinhole,
      };
    });
    await Promise.all(this.all.map((neighbor) => this.#resolve(neighbor)));
    for (const { config, address } of this.all) {
      if (!address && config.host)
        this.context.log.warn(`neighbor ${config.name}: ${config.host.host} does not resolve`);
    }
  }

  /** Starts, or restarts, the pings and the lookups. */
  watch(): void {
    this.stop();
    const { config, clock, log } = this.context;
    const repeat = (name: 'refresh' | 'ping', delayMs: number, action: (neighbor: Neighbor) => Promise<void>) => {
      for (const neighbor of this.all) action(neighbor).catch((error) => log.fault(error));
      this.#timers[name] = clock.after(delayMs, () => repeat(name, delayMs, action));
    };
    if (this.all.length === 0) return;
    this.#keepAlives = this.all
      .filter(({ role }) => role === 'server')
      .map((server) => keepServerOpen(server, this.context));
    repeat('refresh', REFRESH_MS, (neighbor) => this.refresh(neighbor));
    repeat('ping', 1000 * config.get(locationSettings).pingInterval, (neighbor) => this.ping(neighbor));
  }

  stop(): void {
    for (const timer of Object.values(this.#timers)) timer.cancel();
    for (const stop of this.#keepAlives.splice(0)) stop();
  }

  named(name: string | undefined): Neighbor | undefined {
    return name === undefined ? undefined : this.all.find(({ config }) => config.name === name);
  }

  heardFromClient(client: Neighbor, address: Address, localIp: string): void {
    const { clock, config } = this.context;
    const expiresAt = clock.now() + Math.max(MISSED_KEEP_ALIVES * keepAliveMs(config.current), SHORTEST_PINHOLE_MS);
    Object.assign(client, { role: 'client', address, pinhole: { address, localIp, expiresAt }, down: false });
  }

  /** Matched by IP, as a gatekeeper may send from another port; the port decides between those on one host. */
  at(from: Address): Neighbor[] {
    const onHost = this.all.filter(({ address }) => address?.ip === from.ip);
    const exact = onHost.filter(({ address }) => address?.port === from.port);
    return exact.length > 0 ? exact : onHost;
  }

  /** The neighbor that may send this LRQ. */
  accepting(lrq: LocationRequest, from: Address): Neighbor | undefined {
    return this.at(from).find(({ config, role }) => {
      // GnuGk names itself in its own LRQs, and in no others.
      const named = config.type !== 'GnuGk' || lrq.gatekeeperIdentifier === config.gatekeeperId;
      const isItsOwn = named && (role === 'client' || fromTransport(lrq.replyAddress)?.ip === from.ip);
      return (isItsOwn || config.acceptForwarded) && config.accepts.match(lrq.destinationInfo) !== undefined;
    });
  }

  async refresh(neighbor: Neighbor): Promise<void> {
    this.#forgetSilentClient(neighbor);
    if (neighbor.config.dynamic || !neighbor.address) await this.#resolve(neighbor);
  }

  /** Any answer shows that it is alive. */
  async ping(neighbor: Neighbor): Promise<void> {
    const { config, host, link, log } = this.context;
    const to = neighbor.address;
    const socket = to && host.socketFor(to.ip, neighbor.pinhole?.localIp);
    if (!neighbor.config.ping || neighbor.pinging || !to || !socket) return;
    const { pingAlias, timeout } = config.get(locationSettings);
    const value = {
      requestSeqNum: 0,
      destinationInfo: [pingAlias],
      replyAddress: toTransport(host.advertise(socket.local, to.ip)),
      canMapAlias: false,
      hopCount: 1,
    };
    let heard = false;
    neighbor.pinging = true;
    const accepts = (_: unknown, from: Address) => {
      heard ||= from.ip === to.ip;
      return from.ip === to.ip;
    };
    await link.request({
      socket,
      to,
      message: { kind: 'locationRequest', value },
      timeoutMs: 500 * timeout,
      tries: 2,
      signer: neighbor.config.signer,
      accepts,
    });
    neighbor.pinging = false;
    if (heard && neighbor.down) log.info(`neighbor ${neighbor.config.name} answers again`);
    if (!heard && !neighbor.down)
      log.warn(`neighbor ${neighbor.config.name} does not answer, and is left out until it does`);
    neighbor.down = !heard;
  }

  /** Its address may pass to a stranger, whose calls we would take as the neighbor's. */
  #forgetSilentClient(client: Neighbor): void {
    const { clock, log } = this.context;
    if (!client.pinhole || clock.now() < client.pinhole.expiresAt) return;
    log.warn(`traversal client ${client.config.name} has stopped its keep-alives`);
    Object.assign(client, { role: client.config.traversal, address: undefined, pinhole: undefined });
  }

  /** A failed lookup leaves the last known address. */
  async #resolve(neighbor: Neighbor): Promise<void> {
    const found = neighbor.config.host && (await this.context.dns.addressOf(neighbor.config.host));
    neighbor.address = neighbor.pinhole?.address ?? found ?? neighbor.address;
  }
}
