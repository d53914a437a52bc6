import { type Eventually, whenReady } from '../base/eventually.js';
import type { OpenLogicalChannel, OpenLogicalChannelAck, TransportAddress } from '../protocol/generated/h245.js';
import type { TraversalParameters } from '../protocol/generated/h46019.js';
import { type Call, otherSide, type Side } from '../zone/call.js';
import type { CallMedia } from '../zone/call-media.js';
import { natSettings } from '../zone/nat.js';
import type { ChannelHandler, Opening, Peers } from './channels.js';
import { codecOf } from './codecs.js';
import {
  ackParameters,
  contentOf,
  dataTypeOf,
  type MediaFields,
  purposeOf,
  putTraversal,
  rtpParameters,
  runsOverTcp,
  takeTraversal,
  toH245,
} from './h245-values.js';
import { RelayError } from './relay/port-pairs.js';
import type { MediaSession, Signalled } from './session.js';
import { type MediaContext, SessionTable } from './session-table.js';
import { proxySettings } from './settings.js';
import { reachedAt, Targets } from './targets.js';
import { TcpRelay } from './tcp-relay.js';

/** An OLC or its ack, as the proxy sees it. */
interface Negotiation {
  readonly sender: Side;
  readonly message: OpenLogicalChannel | OpenLogicalChannelAck;
  /** The parameters of the direction in which the sender receives, and of that in which it sends. */
  readonly receiving: MediaFields | undefined;
  readonly sending: MediaFields | undefined;
}

interface Channel {
  /** Undefined for one over TCP. */
  readonly session: MediaSession | undefined;
  /** It was opened with session 0, for the master to choose. */
  readonly asksForId: boolean;
}

const MAX_CHANNELS = 64;
const MUTED_PURPOSES = new Set(['audio', 'video', 'slides']);

/** Takes a call's media through the relay, by putting its ports in place of the endpoints'. */
export class MediaProxy implements ChannelHandler {
  readonly #sessions: SessionTable;
  readonly #tcp: TcpRelay;
  readonly #targets: Targets;
  /** Each side numbers the channels that it sends on. */
  readonly #channels: Record<Side, Map<number, Channel>> = { caller: new Map(), callee: new Map() };
  #mutedBy: Side | undefined;

  constructor(
    call: Call,
    media: CallMedia,
    private readonly peers: Peers,
    private readonly context: MediaContext,
    onLost: (why: string) => void,
  ) {
    this.#sessions = new SessionTable(call, media, peers, context, onLost);
    this.#targets = new Targets(call, peers, this.#sessions, context);
    this.#tcp = new TcpRelay(context.dataPorts, context.config.get(proxySettings).tcpPorts, context.log);
  }

  open(sender: Side, channel: OpenLogicalChannel, opening: Opening): Eventually<boolean> {
    const forward = rtpParameters(channel.forwardLogicalChannelParameters);
    const reverse = rtpParameters(channel.reverseLogicalChannelParameters);
    const isForward = channel.forwardLogicalChannelParameters.dataType.kind !== 'nullData';
    if (opening === 'offer' && forward && this.context.config.get(proxySettings).cleansOffers)
      forward.mediaChannel = undefined;
    // In fast start, "forward" is from the caller, whoever sends the message.
    const [receiving, sending] = opening === 'answer' ? [forward, reverse] : [reverse, forward];
    const negotiation = { sender, message: channel, receiving, sending };
    const content = contentOf(dataTypeOf(channel));
    const owner = opening === 'request' ? sender : isForward ? 'caller' : 'callee';
    const parameters = forward ?? reverse;
    if (!parameters || runsOverTcp(content)) {
      if (opening !== 'offer')
        this.#add(owner, channel.forwardLogicalChannelNumber, { session: undefined, asksForId: false });
      return this.#relayTcp(negotiation);
    }
    return whenReady(this.#sessions.obtain(parameters.sessionID, purposeOf(content)), (session) => {
      const codec = codecOf(content)?.kind ?? '';
      if (opening !== 'offer') {
        if (session.channels === 0) session.purpose = purposeOf(content);
        this.#add(owner, channel.forwardLogicalChannelNumber, { session, asksForId: parameters.sessionID === 0 });
      }
      const offered = opening === 'answer' && sending ? session.offers.get(codec) : undefined;
      if (offered) session.learn('caller', offered);
      session.wasUsed ||= opening === 'answer';
      const news = this.#read(negotiation, session);
      const isLaterOffer = opening === 'offer' && session.offers.size > 0;
      if (opening === 'offer' && receiving && !session.offers.has(codec)) session.offers.set(codec, news);
      if (!isLaterOffer) session.learn(sender, news);
      this.#rewrite(negotiation, session);
      return true;
    });
  }

  acknowledge(sender: Side, ack: OpenLogicalChannelAck): Eventually<boolean> {
    const receiving = ackParameters(ack);
    const negotiation = {
      sender,
      message: ack,
      receiving,
      sending: rtpParameters(ack.reverseLogicalChannelParameters),
    };
    const channel = this.#channels[otherSide(sender)].get(ack.forwardLogicalChannelNumber);
    if (channel && !channel.session) return this.#relayTcp(negotiation);
    const assigned = receiving?.sessionID;
    // A late ack of a channel that has been closed must not let the endpoint's own address through.
    const session = channel?.session ?? this.#sessions.all.find(({ id }) => id === assigned);
    if (!session) return withoutAddresses(negotiation);
    if (channel?.asksForId && assigned !== undefined) session.id = assigned;
    session.wasUsed = true;
    session.learn(sender, this.#read(negotiation, session));
    this.#rewrite(negotiation, session);
    return true;
  }

  rejected(sender: Side, number: number): void {
    if (this.#remove(otherSide(sender), number)?.session?.wasUsed === false) this.#sessions.releaseUnused();
  }

  closed(sender: Side, number: number): void {
    if (!this.#remove(sender, number) && this.context.config.get(proxySettings).closesEither)
      this.#remove(otherSide(sender), number);
  }

  fastStartEnded(): void {
    this.#sessions.releaseUnused();
  }

  keyPressed(sender: Side, key: string): void {
    if (key !== '*' || !this.context.config.get(proxySettings).mute || this.#mutedBy === otherSide(sender)) return;
    this.#mutedBy = this.#mutedBy ? undefined : sender;
    for (const session of this.#sessions.all) this.#applyMute(session);
  }

  close(): void {
    this.#sessions.close();
    this.#tcp.close();
  }

  #applyMute({ purpose, relay }: MediaSession): void {
    relay.mute(this.#mutedBy !== undefined && MUTED_PURPOSES.has(purpose));
  }

  #add(owner: Side, number: number, channel: Channel): void {
    const { session } = channel;
    const channels = this.#channels[owner];
    // A callee may repeat its fast start answer in each message.
    if (channels.has(number) && channels.get(number)?.session === session) return;
    this.#remove(owner, number);
    if (channels.size >= MAX_CHANNELS)
      throw new RelayError(`the ${owner} has opened more than ${MAX_CHANNELS} channels`);
    channels.set(number, channel);
    session?.channelOpened();
    if (session && this.#mutedBy) this.#applyMute(session);
  }

  #remove(owner: Side, number: number): Channel | undefined {
    const channel = this.#channels[owner].get(number);
    this.#channels[owner].delete(number);
    channel?.session?.channelClosed();
    return channel;
  }

  /** Takes H.460.19's parameters out of the message. */
  #read({ sender, message, receiving, sending }: Negotiation, session: MediaSession): Signalled {
    const usable = (transport: TransportAddress | undefined) => this.#targets.usable(transport, sender);
    const types = [receiving?.dynamicRTPPayloadType, sending?.dynamicRTPPayloadType, message.encryptionSync?.synchFlag];
    for (const type of types) if (type !== undefined) session.payloadTypes.add(type);
    const taken = takeTraversal(message);
    const { mediaRole } = this.peers[sender];
    const traversal = mediaRole && taken;
    const keepAliveTo = mediaRole === 'server' ? usable(traversal?.keepAliveChannel) : undefined;
    const multiplexed = traversal?.multiplexID === undefined ? undefined : traversal;
    // Only a receiver names an RTP address, but some senders do too.
    const lastResort = session.signalledBy(sender).rtp ? undefined : usable(sending?.mediaChannel);
    return {
      rtp: usable(multiplexed?.multiplexedMediaChannel) ?? usable(receiving?.mediaChannel) ?? lastResort,
      rtcp:
        usable(multiplexed?.multiplexedMediaControlChannel) ??
        usable(receiving?.mediaControlChannel ?? sending?.mediaControlChannel),
      multiplexId: multiplexed?.multiplexID,
      keepAliveType: traversal?.keepAlivePayloadType,
      keepAliveTo,
      keepAliveSeconds: keepAliveTo && traversal?.keepAliveInterval,
    };
  }

  #rewrite({ sender, message, receiving, sending }: Negotiation, session: MediaSession): void {
    const { host, config } = this.context;
    const receiver = this.peers[otherSide(sender)];
    const face = session.relay.faces[otherSide(sender)];
    const rtp = toH245(host.advertise(face.rtp, receiver.ip));
    const rtcp = toH245(host.advertise(face.rtcp, receiver.ip));
    // A client may leave its addresses out, and needs ours for its keep-alives. T.38 has no RTCP.
    const needsRtcp =
      session.purpose !== 't38fax' && [receiver, this.peers[sender]].some((peer) => peer.mediaRole === 'client');
    if (receiving) receiving.mediaChannel = rtp;
    if (sending) sending.mediaChannel &&= rtp;
    for (const fields of [receiving, sending])
      if (fields && (fields.mediaControlChannel || needsRtcp)) fields.mediaControlChannel = rtcp;

    const traversal: TraversalParameters = {};
    if (receiver.mediaRole === 'server' && receiving) traversal.keepAlivePayloadType = session.freePayloadType;
    if (receiver.mediaRole === 'client' && sending) {
      traversal.keepAliveChannel = rtp;
      traversal.keepAliveInterval = config.get(natSettings).keepAliveInterval;
    }
    if (face.multiplexId !== undefined) {
      traversal.multiplexID = face.multiplexId;
      traversal.multiplexedMediaChannel = rtp;
      traversal.multiplexedMediaControlChannel = rtcp;
    }
    if (Object.keys(traversal).length > 0) putTraversal(message, traversal);
  }

  async #relayTcp({ sender, message, receiving, sending }: Negotiation): Promise<boolean> {
    const [owner, visitor] = [this.peers[sender], this.peers[otherSide(sender)]];
    const expose = async (transport: TransportAddress | undefined) => {
      const offered = this.#targets.usable(transport, sender);
      if (!offered) return undefined;
      const target = reachedAt(offered, owner);
      return toH245(this.context.host.advertise(await this.#tcp.expose(target, owner, visitor), visitor.ip));
    };
    takeTraversal(message);
    const stack = message.separateStack?.networkAddress;
    if (stack?.kind === 'localAreaAddress') {
      const ours = await expose(stack.value);
      if (ours) stack.value = ours;
      else message.separateStack = undefined;
    }
    for (const fields of [receiving, sending].filter((one) => one !== undefined)) {
      fields.mediaChannel = await expose(fields.mediaChannel);
      fields.mediaControlChannel = undefined;
    }
    return true;
  }
}

function withoutAddresses({ message, receiving, sending }: Negotiation): true {
  takeTraversal(message);
  message.separateStack = undefined;
  for (const fields of [receiving, sending].filter((one) => one !== undefined)) {
    fields.mediaChannel = undefined;
    fields.mediaControlChannel = undefined;
  }
  return true;
}
