import { type Address, formatAddress, sameAddress } from '../protocol/address.js';
import type { TransportAddress } from '../protocol/generated/h245.js';
import { isIpv6 } from '../protocol/ip.js';
import { type Call, SIDES, type Side } from '../zone/call.js';
import { isHidden, type MediaPeer, type Peers } from './channels.js';
import { fromH245 } from './h245-values.js';
import { FLOWS } from './relay/messages.js';
import type { MediaContext, SessionTable } from './session-table.js';

/** Where we would send for an address that `peer` has signalled: through a NAT, to the NAT. */
export function reachedAt(address: Address, peer: MediaPeer): Address {
  return peer.mediaRole === 'client' || isHidden(address.ip, peer) ? { ip: peer.ip, port: address.port } : address;
}

/** Judges the media addresses of one call, so that no peer turns the relay on what only we can reach, or on itself. */
export class Targets {
  /** The side that leads to this call's other pass through us. If both could, a packet could circle for ever. */
  #turnsBack: Side | undefined;

  constructor(
    private readonly call: Call,
    private readonly peers: Peers,
    private readonly sessions: SessionTable,
    private readonly context: MediaContext,
  ) {}

  /** The address as it was signalled, or undefined. */
  usable(transport: TransportAddress | undefined, sender: Side): Address | undefined {
    const { host, log } = this.context;
    const peer = this.peers[sender];
    const address = fromH245(transport);
    if (!address) return undefined;
    const inside = (one: Address) => (one.ip === host.externalIp ? { ip: peer.localIp, port: one.port } : one);
    // A callee may echo the address that we gave it.
    if (this.#isOfThisPass(inside(address))) return undefined;
    const target = reachedAt(address, peer);
    if (this.#allows(target, inside(target), sender)) return address;
    log.trace(1, `call ${this.call.number}: the ${sender} may not have media sent to ${formatAddress(target)}`);
    return undefined;
  }

  #isOfThisPass(address: Address): boolean {
    return this.sessions.all.some(({ relay: { faces } }) =>
      SIDES.some((side) => FLOWS.some((flow) => sameAddress(faces[side][flow], address))),
    );
  }

  /** `local` is `target`, with our own address in place of ExternalIP. */
  #allows(target: Address, local: Address, sender: Side): boolean {
    const { host, relay } = this.context;
    const peer = this.peers[sender];
    if (isIpv6(target.ip) !== isIpv6(peer.localIp)) return false;
    const port = relay.portAt(local);
    if (port) {
      if (port.owner !== this.call.identity.callId || this.#isOfThisPass(local)) return false;
      this.#turnsBack ??= sender;
      return this.#turnsBack === sender;
    }
    if (host.isOwnRas(local) || !host.mayReach(target, peer.ip)) return false;
    if (host.isLocal(peer.ip)) return true;
    return !host.isLocal(target.ip) && (host.isInternal(peer.ip) || !host.isInternal(target.ip));
  }
}
