import { statusSettings } from '../admin/status/settings.js';
import { errorCode } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { Config } from '../config/config.js';
import { type Host, hostSettings } from '../net/host.js';
import type { PreparedListeners, WantedListener } from '../net/listener-set.js';
import type { DatagramHandler, DatagramSocket, Sockets, Stream } from '../net/sockets.js';
import { tlsConfig } from '../net/tls-config.js';
import { formatAddress } from '../protocol/address.js';
import { ipFromBytes, isIpv6, isLoopback, isUnicast, type Network } from '../protocol/ip.js';
import { signallingSettings } from '../signaling/context.js';
import { callModeSettings } from '../zone/settings.js';
import { daemonSettings } from './settings.js';

export interface Services {
  readonly ras: DatagramHandler;
  readonly discovery: DatagramHandler;
  readonly signalling: (stream: Stream) => void;
  readonly secureSignalling: (stream: Stream) => void;
  readonly status: (stream: Stream) => void;
}

function broadcastAddress({ bytes, prefixLength }: Network): string {
  const broadcast = Buffer.alloc(4);
  broadcast.writeInt32BE(bytes.readInt32BE() | (2 ** (32 - prefixLength) - 1));
  return ipFromBytes(broadcast);
}

/** Opens what a config asks for. Each local address has its own sockets, so that a reply leaves from the right one. */
export class Listeners {
  /** Warnings already given: a scan must not repeat them. */
  #warned = new Set<string>();

  constructor(
    private readonly host: Host,
    private readonly sockets: Sockets,
    private readonly services: Services,
    private readonly log: Log,
  ) {}

  /** "RAS on UDP 127.0.0.1:1719", for each service that listens. */
  describe(): string[] {
    return this.#sets.flatMap(({ service, transport, all }) =>
      all.length > 0 ? [`${service} on ${transport} ${all.map(({ local }) => formatAddress(local)).join(', ')}`] : [],
    );
  }

  /**
   * Opens what is new in `config`, and returns the function that closes what is no longer wanted. With `strict`, a
   * port that cannot be opened undoes it all and throws; discovery is never worth that. So does a failure of
   * `lastStep`.
   */
  async prepare(config: Config, strict: boolean, lastStep?: () => Promise<void>): Promise<() => void> {
    const { host, sockets, services } = this;
    host.interfaces = sockets.interfaces();
    const ips = host.homeAddresses(config);
    const { queueLength, home } = config.get(hostSettings);
    const { rasPort } = config.get(daemonSettings);
    const statusPort = config.get(statusSettings).port;
    const { routed } = config.get(callModeSettings);
    const signalling = config.get(signallingSettings);
    const tcp = (wanted: boolean, port: number, accept: (stream: Stream) => void) =>
      (wanted ? ips : []).map((ip) => ({
        address: { ip, port },
        open: () => sockets.listen({ ip, port }, accept, queueLength),
      }));
    const essential: PreparedListeners[] = [
      await host.ras.prepare(
        ips.map((ip) => ({
          address: { ip, port: rasPort },
          open: () => sockets.openDatagram({ ip, port: rasPort }, services.ras),
        })),
      ),
      await host.signalling.prepare(tcp(routed, signalling.port, services.signalling)),
      await host.secureSignalling.prepare(
        tcp(routed && config.get(tlsConfig).profile !== undefined, signalling.tlsPort, services.secureSignalling),
      ),
      await host.status.prepare(tcp(statusPort !== 0, statusPort, services.status)),
    ];
    // An address that we found ourselves may not be usable yet, as an IPv6 one while it is checked for duplicates.
    const isFound = !(home.length > 0 && home.every(isUnicast));
    const fatal = essential
      .flatMap(({ failures }) => failures)
      .find(({ cause }) => !isFound || errorCode(cause) !== 'EADDRNOTAVAIL');
    try {
      if (strict && fatal) throw fatal;
      await lastStep?.();
    } catch (error) {
      for (const prepared of essential) prepared.rollBack();
      throw error;
    }
    const all = [...essential, await host.discovery.prepare(this.#discovery(config, ips))];
    const warnings = new Set(all.flatMap(({ failures }) => failures.map(({ message }) => message)));
    for (const warning of warnings) if (!this.#warned.has(warning)) this.log.warn(warning);
    this.#warned = warnings;
    return () => {
      for (const prepared of all) prepared.commit();
    };
  }

  close(): void {
    for (const set of this.#sets) set.close();
  }

  get #sets() {
    const { ras, discovery, signalling, secureSignalling, status } = this.host;
    return [ras, discovery, signalling, secureSignalling, status];
  }

  /** Bound to the broadcast and group addresses themselves, so that other gatekeepers can share this host. */
  #discovery(config: Config, ips: readonly string[]): WantedListener<DatagramSocket>[] {
    const { rasPort, broadcast, multicast, multicastGroup, multicastPort } = config.get(daemonSettings);
    const subnets = this.host.interfaces.addresses.filter(({ ip }) => ips.includes(ip) && !isIpv6(ip));
    const wanted = (ip: string, port: number, joinOn: string[] = []): WantedListener<DatagramSocket> => ({
      address: { ip, port },
      variant: joinOn.join(),
      open: () => this.sockets.openDatagram({ ip, port }, this.services.discovery, { shared: true, joinOn }),
    });
    const broadcasts = subnets.filter(({ prefixLength }) => prefixLength < 31).map(broadcastAddress);
    if (subnets.some(({ ip }) => !isLoopback(ip))) broadcasts.push('255.255.255.255');
    return [
      ...(broadcast && rasPort !== 0 ? broadcasts.map((ip) => wanted(ip, rasPort)) : []),
      ...(multicast && subnets.length > 0
        ? [
            wanted(
              multicastGroup,
              multicastPort,
              subnets.map(({ ip }) => ip),
            ),
          ]
        : []),
    ];
  }
}
