import { fromH245, toH245 } from '../../src/media/h245-values.js';
import { decode, encode } from '../../src/per/index.js';
import { formatAddress } from '../../src/protocol/address.js';
import { MultimediaSystemControlMessage, OpenLogicalChannel } from '../../src/protocol/generated/h245.js';
import { Feature, feature, parameter } from '../../src/protocol/h460.js';
import { decodeQ931 } from '../../src/protocol/q931.js';
import { decodeUserInfo, encodeSignal } from '../../src/protocol/signal-message.js';
import { Lab, ROUTED } from './lab.js';
import { address, transport } from './messages.js';

export const PROXIED = `${ROUTED}[Proxy]\nProxyAlways=1\n`;

// What a channel can carry.

export const audio = (kind, frames = 20) => ({ kind: 'audioData', value: { kind, value: frames } });
export const data = (kind, value) => ({ kind: 'data', value: { application: { kind, value }, maxBitRate: 144 } });
export const fax = (protocol, profile = {}) =>
  data('t38fax', {
    t38FaxProtocol: { kind: protocol },
    t38FaxProfile: { fillBitRemoval: false, transcodingJBIG: false, transcodingMMR: false, ...profile },
  });
export const G711 = audio('g711Alaw64k');
export const G729 = audio('g729');
export const H264 = {
  kind: 'videoData',
  value: {
    kind: 'genericVideoCapability',
    value: { capabilityIdentifier: { kind: 'standard', value: '0.0.8.241.0.0.1' } },
  },
};
export const SLIDES = {
  kind: 'videoData',
  value: { kind: 'extendedVideoCapability', value: { videoCapability: [H264.value] } },
};
export const H224 = data('h224', { kind: 'hdlcFrameTunnelling' });
export const T120 = data('t120', { kind: 'separateLANStack' });

// H.245 values. Addresses are text; `rtp` and `rtcp` may be left out.

export const h245Address = (text) =>
  text && toH245(text.endsWith(':0') ? { ...address(text.slice(0, -2)), port: 0 } : address(text));
export const h245Text = (value) => fromH245(value) && formatAddress(fromH245(value));
const addresses = ({ rtp, rtcp }) => ({ mediaChannel: h245Address(rtp), mediaControlChannel: h245Address(rtcp) });
const direction = (dataType, { session = 1, payloadType, ...where }) => ({
  dataType,
  multiplexParameters: {
    kind: 'h2250LogicalChannelParameters',
    value: { sessionID: session, dynamicRTPPayloadType: payloadType, ...addresses(where) },
  },
});

/** An OLC; in fast start, a channel from the caller. */
export const forward = (number, dataType, where = {}, more = {}) => ({
  forwardLogicalChannelNumber: number,
  forwardLogicalChannelParameters: direction(dataType, where),
  ...more,
});

/** In fast start, a channel from the callee. */
export const reverse = (number, dataType, where = {}, more = {}) => ({
  forwardLogicalChannelNumber: number,
  forwardLogicalChannelParameters: { dataType: { kind: 'nullData' }, multiplexParameters: { kind: 'none' } },
  reverseLogicalChannelParameters: direction(dataType, where),
  ...more,
});

export const h245 = (group, kind, value) =>
  encode(MultimediaSystemControlMessage, { kind: group, value: { kind, value } });
export const olc = (...args) => h245('request', 'openLogicalChannel', forward(...args));
export const ack = (number, where = {}, more = {}) =>
  h245('response', 'openLogicalChannelAck', {
    forwardLogicalChannelNumber: number,
    forwardMultiplexAckParameters: {
      kind: 'h2250LogicalChannelAckParameters',
      value: { sessionID: where.session, ...addresses(where), flowControlToZero: false },
    },
    ...more,
  });
export const closeChannel = (number) =>
  h245('request', 'closeLogicalChannel', { forwardLogicalChannelNumber: number, source: { kind: 'user' } });
export const fastStart = (...channels) => channels.map((channel) => encode(OpenLogicalChannel, channel));

/** The `kind` and `value` of the request, response, command or indication. */
export const readH245 = (bytes) => decode(MultimediaSystemControlMessage, bytes).value;
export const readFastStart = (message) => message.body.fastStart?.map((bytes) => decode(OpenLogicalChannel, bytes));

/** The `rtp` and `rtcp` that an OLC or its ack names. */
export function addressesIn(value) {
  const { multiplexParameters } = value.reverseLogicalChannelParameters ?? value.forwardLogicalChannelParameters ?? {};
  const fields = (value.forwardMultiplexAckParameters ?? multiplexParameters)?.value;
  return { rtp: h245Text(fields?.mediaChannel), rtcp: h245Text(fields?.mediaControlChannel) };
}

// Tunnelling.

export function tunnel(leg, h245Control, name = 'Facility', fields = {}, h245Tunneling = true) {
  const q931 = decodeQ931(
    leg.encode(name, name === 'Facility' ? { reason: { kind: 'transportedInformation' }, ...fields } : fields),
  );
  const userInfo = decodeUserInfo(q931);
  Object.assign(userInfo.h323_uu_pdu, { h245Tunneling, h245Control });
  return leg.sendBytes(encodeSignal({ q931, userInfo }));
}

/** The bytes of all the H.245 that came to a leg by the tunnel. */
export const tunnelled = (leg) =>
  leg.received.flatMap(({ q931 }) => decodeUserInfo(q931)?.h323_uu_pdu.h245Control ?? []);
export const lastH245 = (leg) => readH245(tunnelled(leg).at(-1));

// Media.

export function rtpPacket(text, payloadType = 8) {
  return Buffer.concat([Buffer.from([0x80, payloadType]), Buffer.alloc(10), Buffer.from(text)]);
}

/** A UDP port at "IP:PORT". */
export async function udpPort(lab, where) {
  const packets = [];
  const local = address(where);
  const socket = await lab
    .socketsFor([`${local.ip}/32`])
    .openDatagram(local, (bytes, from) => packets.push({ bytes, from: formatAddress(from) }));
  return {
    where,
    packets,
    /** The payloads that came since the last time, as text. */
    take: () => packets.splice(0).map(({ bytes }) => bytes.subarray(12).toString()),
    /** Text is sent as an RTP packet. */
    async send(packet, to) {
      socket.send(typeof packet === 'string' ? rtpPacket(packet) : packet, address(to));
      await lab.settle();
    },
  };
}

/** An endpoint's RTP port and the RTCP port above it. `at` has their addresses. */
export async function mediaPorts(lab, ip, port = 5000) {
  const at = { rtp: formatAddress({ ip, port }), rtcp: formatAddress({ ip, port: port + 1 }) };
  return { at, rtp: await udpPort(lab, at.rtp), rtcp: await udpPort(lab, at.rtcp) };
}

/** A caller's offers to send and to receive, and a callee's answer to them. */
export const offers = (at, type = G711, session = 1) =>
  fastStart(forward(session, type, { session, rtcp: at.rtcp }), reverse(10 + session, type, { session, ...at }));
export const answers = (at, type = G711, session = 1) =>
  fastStart(forward(session, type, { session, ...at }), reverse(100 + session, type, { session, rtcp: at.rtcp }));

/** Where the receiver of a message with fast start is to send. */
export const fastStartTarget = (message) =>
  readFastStart(message)
    .map(addressesIn)
    .find(({ rtp }) => rtp);

/** Opens a channel by the tunnel. A party is a `leg` and the addresses `at` that it signals. Resolves to where the sender is to send. */
export async function openChannel(sender, receiver, { number = 1, type = G711, session = 1, assigned = session } = {}) {
  await tunnel(sender.leg, [olc(number, type, { session, rtcp: sender.at.rtcp })]);
  await tunnel(receiver.leg, [ack(number, { ...receiver.at, session: assigned })]);
  return addressesIn(lastH245(sender.leg).value);
}

/**
 * A gatekeeper with jan and peter, and a connected call between them that has no channels yet. `caller` and `callee` are
 * parties with media ports. The options `jan` and `peter` go to `gk.endpoint`, and `host` to `lab.start`.
 */
export async function mediaCall(text = PROXIED, { lab = new Lab(), host, setup, connect, ...options } = {}) {
  const gk = await lab.start(text, host);
  const jan = await gk.endpoint(['jan', '800'], options.jan);
  const peter = await gk.endpoint(['peter', '801'], options.peter);
  const out = await jan.dial('801', setup);
  await tunnel(peter.leg, undefined, 'Connect', connect);
  const caller = { leg: out, ...(await mediaPorts(lab, jan.ip)) };
  const callee = { leg: peter.leg, ...(await mediaPorts(lab, peter.ip, 6000)) };
  return { lab, gk, jan, peter, caller, callee };
}

export const NAT = '203.0.113.1';

/** The same, with a caller that is an H.460.19 client. It signals private addresses, and its ports are those of the NAT. */
export async function clientCall(text, { multiplexes = false, lab = new Lab() } = {}) {
  const featureSet = { replacementFeatureSet: false, supportedFeatures: [feature(Feature.signallingTraversal)] };
  const call = await mediaCall(text, {
    lab,
    jan: { ip: NAT, rrq: { callSignalAddress: [transport('192.168.0.5:1720')], featureSet } },
    setup: { supportedFeatures: [feature(Feature.mediaTraversal, ...(multiplexes ? [parameter(1)] : []))] },
  });
  call.caller.at = { rtp: '192.168.0.5:4000', rtcp: '192.168.0.5:4001' };
  return call;
}

/** Opens a channel each way, and notes in each party's `to` where it is to send. */
export async function openBothWays({ caller, callee }, options = {}) {
  caller.to = await openChannel(caller, callee, options);
  callee.to = await openChannel(callee, caller, options);
}

/** Each party sends a packet to its `to`. Resolves to what the caller and the callee have got. */
export async function talk({ caller, callee }, flow = 'rtp') {
  await caller[flow].send('from the caller', caller.to[flow]);
  await callee[flow].send('from the callee', callee.to[flow]);
  return [caller[flow].take(), callee[flow].take()];
}
export const BOTH_HEARD = [['from the callee'], ['from the caller']];

/** The UDP ports that the relay's threads hold. */
export const relayPorts = (gk) => gk.threads.flatMap(({ opened }) => [...opened].map(({ local }) => local.port));
