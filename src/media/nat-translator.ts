import type { OpenLogicalChannel, OpenLogicalChannelAck, TransportAddress } from '../protocol/generated/h245.js';
import type { Side } from '../zone/call.js';
import { type ChannelHandler, isHidden, type MediaPeer, type Peers } from './channels.js';
import { ackParameters, fromH245, type MediaFields, rtpParameters, toH245 } from './h245-values.js';

/** Without a proxy: an endpoint behind a NAT gets the NAT's address, which must forward its ports. */
export class NatTranslator implements ChannelHandler {
  constructor(private readonly peers: Peers) {}

  open(sender: Side, channel: OpenLogicalChannel): boolean {
    const { forwardLogicalChannelParameters: forward, reverseLogicalChannelParameters: reverse } = channel;
    return translate(channel, [rtpParameters(forward), rtpParameters(reverse)], this.peers[sender]);
  }

  acknowledge(sender: Side, ack: OpenLogicalChannelAck): boolean {
    return translate(ack, [ackParameters(ack), rtpParameters(ack.reverseLogicalChannelParameters)], this.peers[sender]);
  }
}

function translate(
  { separateStack }: Pick<OpenLogicalChannel, 'separateStack'>,
  all: readonly (MediaFields | undefined)[],
  peer: MediaPeer,
): boolean {
  let changed = false;
  const outside = (transport: TransportAddress): TransportAddress => {
    const address = fromH245(transport);
    if (!address || address.ip === peer.ip || !isHidden(address.ip, peer)) return transport;
    changed = true;
    return toH245({ ip: peer.ip, port: address.port });
  };
  for (const fields of all.filter((one) => one !== undefined)) {
    fields.mediaChannel &&= outside(fields.mediaChannel);
    fields.mediaControlChannel &&= outside(fields.mediaControlChannel);
  }
  const stack = separateStack?.networkAddress;
  if (stack?.kind === 'localAreaAddress') stack.value = outside(stack.value);
  return changed;
}
