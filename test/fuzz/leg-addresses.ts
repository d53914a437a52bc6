/** The addresses that the gatekeeper has given to a scripted leg. */
import { takeTraversal } from '../../src/media/h245-values.js';
import { decodeIfValid } from '../../src/per/index.js';
import { fromTransport } from '../../src/protocol/address.js';
import { MultimediaSystemControlMessage, OpenLogicalChannel } from '../../src/protocol/generated/h245.js';
import { decodeUserInfo } from '../../src/protocol/signal-message.js';
import * as m from '../support/media.js';
import { address } from '../support/messages.js';
import { IP } from './zone-config.js';

export const controlAddressOn = ({ received }) =>
  fromTransport(received.findLast(({ body }) => body?.h245Address)?.body.h245Address);

/** Where the gatekeeper has told a leg to send its RTP (flow 0) and its RTCP (flow 1). */
export function relayPortsOn({ received }) {
  const channels = received
    .slice(-6)
    .flatMap(({ body, q931 }) => [
      ...(body?.fastStart ?? []).map((bytes) => decodeIfValid(OpenLogicalChannel, bytes)),
      ...(tunnelledIn(q931) ?? []).map((bytes) => decodeIfValid(MultimediaSystemControlMessage, bytes)?.value?.value),
    ]);
  return channels
    .filter((channel) => channel?.forwardLogicalChannelParameters?.dataType || channel?.forwardMultiplexAckParameters)
    .flatMap((channel) => {
      const multiplexId = Buffer.alloc(4);
      multiplexId.writeUInt32BE(takeTraversal(channel)?.multiplexID ?? 0);
      const targets = Object.values(m.addressesIn(channel)).map((text) => text && address(text));
      return targets.map((to, flow) => ({ flow, to, multiplexId })).filter(({ to }) => to?.ip === IP.gatekeeper);
    });
}

function tunnelledIn(q931) {
  try {
    return decodeUserInfo(q931)?.h323_uu_pdu.h245Control;
  } catch {
    return undefined;
  }
}
