import type { Config, LiveConfig } from '../config/config.js';
import { defineSettings, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { flag, integer, ip, list, network, port } from '../config/values.js';
import type { Address } from '../protocol/address.js';
import { inNetwork, ipToBytes, isIpv6, isLoopback, isUnicast } from '../protocol/ip.js';
import { ListenerSet } from './listener-set.js';
import type { DatagramSocket, Interfaces, Listener } from './sockets.js';

export const hostSettings = defineSettings(MAIN, {
  home: setting('Home', list(ip, /[,;\s]/), '0.0.0.0', 'The addresses to listen on; 0.0.0.0 is all of them.'),
  networks: setting('NetworkInterfaces', list(network), '', 'Local addresses with the networks that each reaches.', {
    needsRestart: true,
  }),
  bind: setting('Bind', list(ip), '0.0.0.0', 'The address to send from where only the default route reaches a peer.'),
  ipv6: setting('EnableIPv6', flag, '0', 'Listen on IPv6 addresses too.'),
  queueLength: setting(
    'ListenQueueLength',
    integer('connections', 1),
    '1024',
    'The accept queue of a new TCP listener.',
  ),
  endpointPort: setting('EndpointSignalPort', port(1), '1720', 'The signalling port of an address given without one.'),
});

/** This machine: its addresses, what we listen on, and which address faces a peer. */
export class Host {
  readonly ras = new ListenerSet<DatagramSocket>('RAS', 'UDP');
  readonly discovery = new ListenerSet<DatagramSocket>('discovery', 'UDP');
  readonly signalling = new ListenerSet<Listener>('call signalling', 'TCP');
  readonly status = new ListenerSet<Listener>('status port', 'TCP');

  constructor(
    private readonly config: LiveConfig,
    public interfaces: Interfaces,
  ) {}

  /** The addresses that `config` asks us to listen on. */
  homeAddresses(config: Config): string[] {
    const { home, ipv6 } = config.get(hostSettings);
    if (home.length > 0 && home.every(isUnicast)) return home;
    const found = this.interfaces.addresses.map((subnet) => subnet.ip).filter((own) => ipv6 || !isIpv6(own));
    return [...new Set([...home.filter(isUnicast), ...found])];
  }

  listensOn(candidate: string): boolean {
    return this.ras.on(candidate) !== undefined;
  }

  isLocal(candidate: string): boolean {
    return isLoopback(candidate) || this.interfaces.addresses.some((subnet) => subnet.ip === candidate);
  }

  /** True if connecting to `address` would reach one of our own services. */
  isOwnService({ ip: target, port: targetPort }: Address): boolean {
    return this.signalling.on(target)?.local.port === targetPort || this.status.on(target)?.local.port === targetPort;
  }

  /** The RAS socket from which `peer` is reached; `preferred` is the address that the peer itself has used. */
  socketFor(peer: string, preferred?: string): DatagramSocket | undefined {
    const known = this.ras.on(preferred ?? peer);
    if (known) return known;
    const settings = this.config.get(hostSettings);
    const bytes = ipToBytes(peer);
    const subnets = [...settings.networks, ...this.interfaces.addresses]
      .filter((subnet) => inNetwork(bytes, subnet))
      .sort((a, b) => b.prefixLength - a.prefixLength);
    const routes = this.interfaces.routes.filter((route) => inNetwork(bytes, route.network));
    const candidates = [
      ...subnets.filter((subnet) => subnet.prefixLength > 0).map((subnet) => subnet.ip),
      ...routes.filter((route) => route.network.prefixLength > 0).map((route) => route.source),
      ...settings.bind,
      ...subnets.map((subnet) => subnet.ip),
      ...routes.map((route) => route.source),
      ...this.ras.all.map((socket) => socket.local.ip),
    ];
    const reaches = (own: string) => isIpv6(own) === isIpv6(peer) && (!isLoopback(own) || this.isLocal(peer));
    const source = candidates.find((own) => this.listensOn(own) && reaches(own));
    return source === undefined ? undefined : this.ras.on(source);
  }
}
