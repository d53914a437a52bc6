import type { Config, LiveConfig } from '../config/config.js';
import { defineSettings, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { checked, flag, integer, ip, list, network, optional, port } from '../config/values.js';
import { type Address, parseHostAndPort } from '../protocol/address.js';
import { inNetwork, ipToBytes, isIpv6, isLoopback, isPrivate, isUnicast, type Network } from '../protocol/ip.js';
import { ListenerSet } from './listener-set.js';
import type { DatagramSocket, Interfaces, Listener } from './sockets.js';

export const PROXY = 'Proxy';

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
  external: setting(
    'ExternalIP',
    optional(checked('IP address or name', (text) => parseHostAndPort(text, 0)?.host)),
    '',
    'Our address as peers outside the internal networks see it, behind a 1:1 NAT.',
  ),
  externalIsDynamic: setting(
    'ExternalIsDynamic',
    flag,
    '0',
    'Look ExternalIP up again and again, not only at a reload.',
  ),
});

export const internalSettings = defineSettings(PROXY, {
  networks: setting(
    'InternalNetwork',
    list(network, /[,;\s]/),
    '',
    'The networks on our side of the proxy or the NAT; if unset, the private ones that we have a route to.',
  ),
});

/** This machine: its addresses, what we listen on, and which address faces a peer. */
export class Host {
  readonly ras = new ListenerSet<DatagramSocket>('RAS', 'UDP');
  readonly discovery = new ListenerSet<DatagramSocket>('discovery', 'UDP');
  readonly signalling = new ListenerSet<Listener>('call signalling', 'TCP');
  readonly secureSignalling = new ListenerSet<Listener>('TLS signalling', 'TCP');
  readonly status = new ListenerSet<Listener>('status port', 'TCP');
  /** ExternalIP, as it last resolved. */
  externalIp: string | undefined;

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

  /** Our first RAS socket that other hosts can reach, or else any. */
  get mainSocket(): DatagramSocket | undefined {
    return this.ras.all.find(({ local }) => !isLoopback(local.ip)) ?? this.ras.all[0];
  }

  listensOn(candidate: string): boolean {
    return this.ras.on(candidate) !== undefined;
  }

  /** True for an address by which peers know us. */
  isOwnIp(candidate: string): boolean {
    return this.listensOn(candidate) || candidate === this.externalIp;
  }

  get internalNetworks(): readonly Network[] {
    const { networks } = this.config.get(internalSettings);
    if (networks.length > 0) return networks;
    const known = [...this.interfaces.addresses, ...this.interfaces.routes.map((route) => route.network)];
    return known.filter((one) => one.prefixLength > 0 && isPrivate(one.ip));
  }

  isInternal(candidate: string): boolean {
    const bytes = ipToBytes(candidate);
    return this.internalNetworks.some((one) => inNetwork(bytes, one));
  }

  /** Every address of ours that goes into a message comes from here: `local`, as `peer` must name it. */
  advertise(local: Address, peer: string, externalIp = this.externalIp): Address {
    if (externalIp === undefined || isIpv6(externalIp) !== isIpv6(local.ip)) return local;
    if (this.interfaces.addresses.some((subnet) => subnet.ip === peer)) return local;
    return this.isInternal(peer) ? local : { ip: externalIp, port: local.port };
  }

  /** Where `peer`, which reaches us at `localIp`, is to send a Setup. Undefined in direct mode. */
  signalAddressFor(localIp: string, peer: string, secure = false): Address | undefined {
    const listener = (secure ? this.secureSignalling.on(localIp) : undefined) ?? this.signalling.on(localIp);
    return listener && this.advertise(listener.local, peer);
  }

  /** Takes in ExternalIP. False if its name does not resolve: the last known address then stays. */
  async findExternalIp(resolve: (name: string) => Promise<string | undefined>): Promise<boolean> {
    const { external } = this.config.get(hostSettings);
    const found = external === undefined ? undefined : await resolve(external);
    if (external !== undefined && found === undefined) return false;
    this.externalIp = found;
    return true;
  }

  isLocal(candidate: string): boolean {
    return isLoopback(candidate) || this.interfaces.addresses.some((subnet) => subnet.ip === candidate);
  }

  /** True if connecting to `address` would reach one of our own services. */
  isOwnService(address: Address): boolean {
    return (
      this.#has(this.signalling, address) ||
      this.#has(this.secureSignalling, address) ||
      this.#has(this.status, address)
    );
  }

  isOwnRas(address: Address): boolean {
    return this.#has(this.ras, address);
  }

  /** False where a peer that is not on this host would have us reach what only this host may. */
  mayReach(target: Address, askedBy: string): boolean {
    return !this.isOwnService(target) && (!isLoopback(target.ip) || this.isLocal(askedBy));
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

  #has(listeners: ListenerSet<Listener>, { ip: target, port: targetPort }: Address): boolean {
    if (listeners.on(target)?.local.port === targetPort) return true;
    return target === this.externalIp && listeners.all.some(({ local }) => local.port === targetPort);
  }
}
