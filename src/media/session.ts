import { type Address, sameAddress } from '../protocol/address.js';
import type { TraversalParameters } from '../protocol/generated/h46019.js';
import { SIDES, type Side } from '../zone/call.js';
import { isHidden, type MediaPeer, type Peers } from './channels.js';
import { type Aim, FLOWS, type Flow } from './relay/messages.js';
import type { RelaySession } from './relay/relay.js';

/** What one side has signalled for a session. Each address is one that we may send to. */
export interface Signalled {
  rtp?: Address | undefined;
  rtcp?: Address | undefined;
  multiplexId?: number | undefined;
  /** From a traversal client. */
  keepAliveType?: number | undefined;
  /** From a traversal server. */
  keepAliveTo?: Address | undefined;
  keepAliveSeconds?: TraversalParameters['keepAliveInterval'];
}

const LAST_DYNAMIC_TYPE = 127;
/** A server that asks for less often gets them this often: a NAT would not wait. */
const LONGEST_KEEP_ALIVE_SECONDS = 30;

/** One RTP session of a proxied call. Its ports stay the same for as long as it lasts, as H.323 asks. */
export class MediaSession {
  /** The channels that are open, or asked for. */
  channels = 0;
  /** A channel of it has been accepted. */
  wasUsed = false;
  /** The payload types that its media uses. */
  readonly payloadTypes = new Set<number>();
  /** By codec: a caller may offer each at another port. */
  readonly offers = new Map<string, Signalled>();
  readonly #signalled: Record<Side, Signalled> = { caller: {}, callee: {} };
  readonly #rounds: Record<Side, Record<Flow, number>> = { caller: { rtp: 0, rtcp: 0 }, callee: { rtp: 0, rtcp: 0 } };
  #hasClosedChannel = false;
  /** Its RTP address is from before the session last had no channel. */
  readonly #isStale: Record<Side, boolean> = { caller: false, callee: false };

  /** `id` is 0 until the master assigns one. `purpose` changes when fax takes over the audio's session. */
  constructor(
    public id: number,
    public purpose: string,
    readonly relay: RelaySession,
    private readonly peers: Peers,
  ) {
    for (const side of SIDES) this.#aim(side);
  }

  /** For the keep-alives that we send. */
  get freePayloadType(): number {
    let type = LAST_DYNAMIC_TYPE;
    while (this.payloadTypes.has(type) && type > 0) type--;
    return type;
  }

  signalledBy(side: Side): Readonly<Signalled> {
    return this.#signalled[side];
  }

  /** What `news` leaves out stays as it was. */
  learn(side: Side, news: Signalled): void {
    const known = this.#signalled[side];
    // Music on hold comes from a server that only sends, and so names no RTP address in place of the old one.
    if (news.rtp) this.#isStale[side] = false;
    else if (this.#isStale[side] && news.rtcp && news.rtcp.ip !== known.rtp?.ip) known.rtp = undefined;
    for (const flow of FLOWS) {
      const [before, now] = [known[flow], news[flow]];
      // Another private port means another mapping.
      if (before && now && !sameAddress(before, now)) this.#rounds[side][flow]++;
    }
    Object.assign(known, Object.fromEntries(Object.entries(news).filter(([, value]) => value !== undefined)));
    this.#aim(side);
  }

  channelOpened(): void {
    this.channels++;
    if (!this.#hasClosedChannel) return;
    // The NAT may have forgotten the old mapping meanwhile.
    this.#hasClosedChannel = false;
    for (const side of SIDES) {
      for (const flow of FLOWS) this.#rounds[side][flow]++;
      this.#aim(side);
    }
  }

  channelClosed(): void {
    this.channels--;
    this.#hasClosedChannel = true;
    if (this.channels === 0) for (const side of SIDES) this.#isStale[side] = true;
  }

  #aim(side: Side): void {
    this.relay.aim(side, { rtp: this.#aimFor('rtp', side), rtcp: this.#aimFor('rtcp', side) });
  }

  #aimFor(flow: Flow, side: Side): Aim {
    const peer = this.peers[side];
    const signalled = this.#signalled[side];
    const { multiplexId, keepAliveType, keepAliveTo, keepAliveSeconds = LONGEST_KEEP_ALIVE_SECONDS } = signalled;
    const to = flow === 'rtp' ? keepAliveTo : keepAliveTo && signalled.rtcp;
    const intervalMs = 1000 * Math.min(keepAliveSeconds, LONGEST_KEEP_ALIVE_SECONDS);
    // Some clients announce the very type that encryption uses.
    const payloadType = keepAliveType !== undefined && this.payloadTypes.has(keepAliveType) ? undefined : keepAliveType;
    return {
      ...wayTo(flow, signalled, peer, this.#rounds[side][flow]),
      multiplexId,
      keepAlivesIn: peer.mediaRole === 'client' ? { payloadType } : undefined,
      keepAlivesOut:
        to && peer.mediaRole === 'server' ? { to, intervalMs, payloadType: this.freePayloadType } : undefined,
    };
  }
}

type Way = Pick<Aim, 'target' | 'sourceIp' | 'sourcePort' | 'follows' | 'round'>;

function wayTo(flow: Flow, signalled: Signalled, peer: MediaPeer, round: number): Way {
  const target = signalled[flow];
  const sibling = flow === 'rtp' ? signalled.rtcp : signalled.rtp;
  const known = target ?? sibling;
  if (peer.mediaRole === 'client' || (known ? isHidden(known.ip, peer) : peer.behindNat)) {
    // Until it is heard from, a forwarded port may reach it. A client opens its own way.
    const mayGuess = peer.mediaRole !== 'client' || target?.ip === peer.ip;
    const guess = target && mayGuess ? { ip: peer.ip, port: target.port } : undefined;
    return { target: guess, sourceIp: peer.ip, sourcePort: undefined, follows: true, round };
  }
  // One that only sends names no RTP address. By custom, that port is the one below its RTCP.
  const usual = sibling && { ip: sibling.ip, port: sibling.port + (flow === 'rtp' ? -1 : 1) };
  const source = (flow === 'rtp' ? signalled.keepAliveTo : undefined) ?? target ?? usual;
  return { target, sourceIp: source?.ip ?? peer.ip, sourcePort: source?.port, follows: false, round };
}
