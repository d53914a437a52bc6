import { randomBytes } from 'node:crypto';
import { OperatorError } from '../base/errors.js';
import type { PeerContext } from '../peers/neighbors.js';
import { formatAddress, toTransport } from '../protocol/address.js';
import type { AlternateGK } from '../protocol/generated/h225.js';
import { isIpv6 } from '../protocol/ip.js';
import type { ClusterNode } from '../zone/cluster.js';
import { zoneSettings } from '../zone/settings.js';
import { clusterSettings } from './settings.js';

/** This node as the others are told of it, and those of them that are alive. */
export class Members {
  readonly others = new Map<string, ClusterNode>();
  /** By name: the addresses of every other node that we have seen, dead ones too. */
  readonly #addresses = new Map<string, (string | undefined)[]>();
  self: ClusterNode;

  /** Throws an OperatorError. */
  constructor(private readonly context: PeerContext) {
    const self = this.#describe(undefined, randomBytes(16).toString('hex'));
    if (!self) throw new OperatorError('[Cluster] Address is not one that we listen on');
    this.self = self;
  }

  /** As JSON. If our address has gone, the last one stands. */
  refresh(): string {
    this.self = this.#describe(this.self.name, this.self.secret) ?? this.self;
    return JSON.stringify(this.self);
  }

  take(node: ClusterNode): void {
    this.others.set(node.name, node);
    this.#addresses.set(node.name, [node.ras.ip, node.externalIp]);
  }

  /** The name of the node, alive or not, that has this address. */
  nameAt(ip: string): string | undefined {
    for (const [name, ips] of this.#addresses) if (ips.includes(ip)) return name;
    return undefined;
  }

  /** In an order of their own for each peer, so that a dead node's endpoints spread over the rest. */
  alternatesFor(peerIp: string): AlternateGK[] {
    const { host } = this.context;
    const nodes = [...this.others.values()].filter(({ ras }) => isIpv6(ras.ip) === isIpv6(peerIp));
    const first = peerIp.charCodeAt(peerIp.length - 1) + peerIp.charCodeAt(peerIp.length - 2);
    return nodes.map(({ ras, externalIp, gatekeeperName }, index) => ({
      rasAddress: toTransport(host.advertise(ras, peerIp, externalIp ?? ras.ip)),
      gatekeeperIdentifier: gatekeeperName,
      needToRegister: false,
      priority: Math.min((first + index) % nodes.length, 127),
    }));
  }

  #describe(knownAs: string | undefined, secret: string): ClusterNode | undefined {
    const { config, host } = this.context;
    const { name, address } = config.get(clusterSettings);
    const socket = address ? host.ras.on(address) : host.mainSocket;
    if (!socket) return undefined;
    const ras = socket.local;
    return {
      ...{ ras, secret, name: knownAs ?? name ?? formatAddress(ras), externalIp: host.externalIp },
      gatekeeperName: config.get(zoneSettings).name,
      signalPort: host.signalling.on(ras.ip)?.local.port,
      tlsPort: host.secureSignalling.on(ras.ip)?.local.port,
    };
  }
}
