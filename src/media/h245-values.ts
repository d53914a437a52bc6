import { decodeIfValid, encode } from '../per/index.js';
import type { Address } from '../protocol/address.js';
import type {
  DataType,
  GenericInformation,
  H235Media,
  H2250LogicalChannelAckParameters,
  H2250LogicalChannelParameters,
  OpenLogicalChannel,
  OpenLogicalChannelAck,
  TransportAddress,
} from '../protocol/generated/h245.js';
import { TraversalParameters } from '../protocol/generated/h46019.js';
import { ipFromBytes, ipToBytes, isIpv6, isUnicast } from '../protocol/ip.js';

/** Undefined unless it names one IP host and a port. */
export function fromH245(transport: TransportAddress | undefined): Address | undefined {
  const unicast = transport?.kind === 'unicastAddress' ? transport.value : undefined;
  if (unicast?.kind !== 'iPAddress' && unicast?.kind !== 'iP6Address') return undefined;
  const address = { ip: ipFromBytes(unicast.value.network), port: unicast.value.tsapIdentifier };
  return address.port !== 0 && isUnicast(address.ip) ? address : undefined;
}

export function toH245({ ip, port }: Address): TransportAddress {
  const value = { network: ipToBytes(ip), tsapIdentifier: port };
  return { kind: 'unicastAddress', value: { kind: isIpv6(ip) ? 'iP6Address' : 'iPAddress', value } };
}

export type Content = DataType | H235Media['mediaType'];

/** What an encrypted channel carries. */
export const contentOf = (type: DataType): Content => (type.kind === 'h235Media' ? type.value.mediaType : type);

/** The channel's real content: a fast start offer to receive has it in the reverse parameters. */
export function dataTypeOf(channel: OpenLogicalChannel): DataType {
  const forward = channel.forwardLogicalChannelParameters.dataType;
  return forward.kind === 'nullData' ? (channel.reverseLogicalChannelParameters?.dataType ?? forward) : forward;
}

/** "audio", "video", "slides", a data application such as "h224", or the name of a rarer type. */
export function purposeOf(content: Content): string {
  if (content.kind === 'audioData') return 'audio';
  if (content.kind === 'videoData') return content.value.kind === 'extendedVideoCapability' ? 'slides' : 'video';
  return content.kind === 'data' ? content.value.application.kind : content.kind;
}

export function runsOverTcp(content: Content): boolean {
  const application = content.kind === 'data' ? content.value.application : undefined;
  return (
    application?.kind === 't120' || (application?.kind === 't38fax' && application.value.t38FaxProtocol.kind === 'tcp')
  );
}

type Multiplex = OpenLogicalChannel['forwardLogicalChannelParameters']['multiplexParameters'];

export function rtpParameters(
  holder: { readonly multiplexParameters?: Multiplex | undefined } | undefined,
): H2250LogicalChannelParameters | undefined {
  const parameters = holder?.multiplexParameters;
  return parameters?.kind === 'h2250LogicalChannelParameters' ? parameters.value : undefined;
}

export function ackParameters({
  forwardMultiplexAckParameters: given,
}: OpenLogicalChannelAck): H2250LogicalChannelAckParameters | undefined {
  return given?.kind === 'h2250LogicalChannelAckParameters' ? given.value : undefined;
}

/** What a channel's parameters and its ack's have in common. */
export type MediaFields = Pick<
  H2250LogicalChannelParameters,
  'mediaChannel' | 'mediaControlChannel' | 'dynamicRTPPayloadType'
>;

const MEDIA_TRAVERSAL = '0.0.8.460.19.0.1';

export interface GenericHolder {
  genericInformation?: GenericInformation[] | undefined;
}

const isTraversal = ({ messageIdentifier: id }: GenericInformation): boolean =>
  id.kind === 'standard' && id.value === MEDIA_TRAVERSAL;

/** H.460.19's parameters are for one hop, so this takes them out. */
export function takeTraversal(holder: GenericHolder): TraversalParameters | undefined {
  const all = holder.genericInformation ?? [];
  const others = all.filter((one) => !isTraversal(one));
  if (others.length < all.length) holder.genericInformation = others.length > 0 ? others : undefined;
  const value = all.filter(isTraversal).flatMap((one) => one.messageContent ?? [])[0]?.parameterValue;
  return decodeIfValid(TraversalParameters, value?.kind === 'octetString' ? value.value : undefined);
}

/** It goes first: some clients look nowhere else. */
export function putTraversal(holder: GenericHolder, parameters: TraversalParameters): void {
  const information: GenericInformation = {
    messageIdentifier: { kind: 'standard', value: MEDIA_TRAVERSAL },
    messageContent: [
      {
        parameterIdentifier: { kind: 'standard', value: 1 },
        parameterValue: { kind: 'octetString', value: encode(TraversalParameters, parameters) },
      },
    ],
  };
  holder.genericInformation = [information, ...(holder.genericInformation ?? [])];
}
