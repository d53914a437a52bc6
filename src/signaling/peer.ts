import type { MediaPeer } from '../media/channels.js';
import type { Stream } from '../net/sockets.js';
import { type Address, fromTransport } from '../protocol/address.js';
import { Role } from '../protocol/h225.js';
import { Feature, listedFeature } from '../protocol/h460.js';
import { isIpv6, isPrivate } from '../protocol/ip.js';
import { natSettings, natStandards } from '../zone/nat.js';
import type { Registration } from '../zone/registration.js';
import type { Route } from '../zone/route.js';
import type { SignallingContext } from './context.js';
import type { Setup } from './setup.js';

/** The far end of a leg, and how it stands to the NATs between us. */
export interface LegPeer extends MediaPeer {
  /**
   * Who can connect to whom. An H.460.18 `client`, and one with a keep-alive `socket`, only connect to us. To a
   * `server` we are the client.
   */
  readonly way: 'dial' | 'socket' | 'client' | 'server';
}

const WAYS = { h46018: 'client', socket: 'socket', dial: 'dial' } as const;

function describe(
  ip: string,
  localIp: string,
  registration: Registration | undefined,
  way: LegPeer['way'] | undefined,
): LegPeer {
  const nat = registration?.nat;
  return {
    ip,
    localIp,
    mediaRole: undefined,
    canMultiplex: false,
    way: way ?? WAYS[nat?.method ?? 'dial'],
    behindNat: nat?.behindNat ?? way === 'client',
    privateIp: registration?.privateAddress?.ip,
    isEndpoint: registration !== undefined && !(registration.roles & Role.gatekeeper),
  };
}

/** For a neighbor or the parent, across a traversal zone. */
function wayToGatekeeper(ip: string, { neighbors, parent }: SignallingContext): LegPeer['way'] | undefined {
  if (parent.isTraversalServer(ip)) return 'server';
  return neighbors.at({ ip, port: 0 }).find(({ role }) => role)?.role;
}

export function describeCaller(
  { remote, local }: Pick<Stream, 'remote' | 'local'>,
  { body }: Setup,
  registration: Registration | undefined,
  context: SignallingContext,
): LegPeer {
  const { config, host } = context;
  // An endpoint with several addresses may call from another than it registered.
  const known = registration?.signalAddress.ip === remote.ip || !registration?.nat ? registration : undefined;
  if (known) return describe(remote.ip, local.ip, known, undefined);
  const asksForTraversal = config.get(natStandards).h46018 && listedFeature(body, Feature.mediaTraversal);
  const way = wayToGatekeeper(remote.ip, context) ?? (asksForTraversal ? 'client' : undefined);
  const peer = describe(remote.ip, local.ip, undefined, way);
  const { accepted, assumed } = config.get(natSettings);
  if (way || !accepted) return peer;
  const claimed = fromTransport(body.sourceCallSignalAddress)?.ip;
  const isElsewhere = (ip: string) =>
    ip !== remote.ip && isIpv6(ip) === isIpv6(remote.ip) && isPrivate(ip) && !host.listensOn(ip);
  return { ...peer, privateIp: claimed, behindNat: claimed === undefined ? assumed : isElsewhere(claimed) };
}

/** Where a route's Setup goes. A traversal client's LCF names an address behind its NAT. */
export function calleeAddress({ address, neighbor }: Route, { neighbors }: SignallingContext): Address {
  const client = neighbors.named(neighbor);
  return client?.role === 'client' && client.address ? { ip: client.address.ip, port: address.port } : address;
}

export function describeCallee(route: Route, ip: string, localIp: string, context: SignallingContext): LegPeer {
  const { registration, neighbor } = route;
  const viaClient = context.neighbors.named(neighbor)?.role === 'client';
  const way = registration ? undefined : wayToGatekeeper(ip, context);
  // Another endpoint behind a client's NAT may have a port forwarded to it.
  return describe(ip, localIp, registration, way === 'client' && !viaClient ? undefined : way);
}
