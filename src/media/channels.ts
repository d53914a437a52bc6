import type { Eventually } from '../base/eventually.js';
import type { OpenLogicalChannel, OpenLogicalChannelAck } from '../protocol/generated/h245.js';
import { isPrivate } from '../protocol/ip.js';
import type { Side } from '../zone/call.js';
import type { ModePeer } from './mode.js';

/** The far end of one leg of a call. `ip` is where its signalling comes from. */
export interface MediaPeer extends ModePeer {
  /** Our address that faces it. */
  readonly localIp: string;
  /** The address that it gave itself, behind its NAT. */
  readonly privateIp: string | undefined;
  /** An endpoint that is registered here. Behind anyone else may be endpoints whose addresses we do not know. */
  readonly isEndpoint: boolean;
  /** What it is to us in H.460.19, if the leg uses that. */
  mediaRole: 'client' | 'server' | undefined;
  /** It can send multiplexed media. */
  canMultiplex: boolean;
}

export type Peers = Record<Side, MediaPeer>;

/** True if an address that `peer` has signalled lies behind its NAT. */
export function isHidden(ip: string, peer: MediaPeer): boolean {
  return peer.behindNat && (ip === peer.ip || ip === peer.privateIp || isPrivate(ip));
}

/** Whether a connection from `ip` may be `peer`'s. Behind another gatekeeper, the endpoint has an address that we do not know. */
export function mayConnectFrom(ip: string, peer: MediaPeer): boolean {
  return ip === peer.ip || (!peer.isEndpoint && !peer.behindNat);
}

/** An H.245 request, or an entry of the caller's or the callee's fast start. */
export type Opening = 'request' | 'offer' | 'answer';

/** What becomes of a call's media addresses. `open` and `acknowledge` give true if they have changed the message. */
export interface ChannelHandler {
  open(sender: Side, channel: OpenLogicalChannel, opening: Opening): Eventually<boolean>;
  acknowledge(sender: Side, ack: OpenLogicalChannelAck): Eventually<boolean>;
  rejected?(sender: Side, number: number): void;
  closed?(sender: Side, number: number): void;
  /** The offers that have not been accepted by now never will be. */
  fastStartEnded?(): void;
  keyPressed?(sender: Side, key: string): void;
  close?(): void;
}
