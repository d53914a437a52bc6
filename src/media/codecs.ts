import type {
  AudioCapability,
  Capability,
  DataApplicationCapability,
  RequestMode,
  TerminalCapabilitySet,
  VideoCapability,
} from '../protocol/generated/h245.js';
import type { Content } from './h245-values.js';

/** The names that billing has had from GnuGk. */
const AUDIO_NAMES: Partial<Record<AudioCapability['kind'], string>> = {
  ...{ g711Alaw64k: 'G711', g711Alaw56k: 'G711', g711Ulaw64k: 'G711', g711Ulaw56k: 'G711' },
  ...{
    g722_64k: 'G722',
    g722_56k: 'G722',
    g722_48k: 'G722',
    g7231: 'G7231',
    g7231AnnexCCapability: 'G7231C',
    g728: 'G728',
  },
  ...{ g729: 'G729', g729AnnexA: 'G729A', g729wAnnexB: 'G729B', g729AnnexAwAnnexB: 'G729AB' },
  ...{ gsmFullRate: 'GSM', gsmHalfRate: 'GSM', gsmEnhancedFullRate: 'GSM' },
};

export const billedName = ({ kind }: AudioCapability): string => AUDIO_NAMES[kind] ?? 'Unknown';

type Codec = AudioCapability | VideoCapability | DataApplicationCapability['application'];

/** Its H.245 name, and the object identifier of a generic one. */
function namesOf(codec: Codec): string[] {
  const isGeneric =
    codec.kind === 'genericAudioCapability' ||
    codec.kind === 'genericVideoCapability' ||
    codec.kind === 'genericDataCapability';
  const id = isGeneric ? codec.value.capabilityIdentifier : undefined;
  return id?.kind === 'standard' ? [codec.kind, id.value] : [codec.kind];
}

function codecIn(capability: Capability): Codec | undefined {
  switch (capability.kind) {
    case 'receiveAudioCapability':
    case 'transmitAudioCapability':
    case 'receiveAndTransmitAudioCapability':
    case 'receiveVideoCapability':
    case 'transmitVideoCapability':
    case 'receiveAndTransmitVideoCapability':
      return capability.value;
    case 'receiveDataApplicationCapability':
    case 'transmitDataApplicationCapability':
    case 'receiveAndTransmitDataApplicationCapability':
      return capability.value.application;
    default:
      return undefined;
  }
}

/** The class of capability that lets a channel of this content be opened. */
const RECEIVING_CLASS: Partial<Record<Content['kind'], string>> = {
  audioData: 'receiveAudioCapability',
  videoData: 'receiveVideoCapability',
  data: 'receiveDataApplicationCapability',
};

export function codecOf(content: Content): Codec | undefined {
  if (content.kind === 'data') return content.value.application;
  return content.kind === 'audioData' || content.kind === 'videoData' ? content.value : undefined;
}

const nonEmpty = <T>(items: T[] | undefined): T[] | undefined => (items?.length ? items : undefined);

/** The codecs, and whole classes of capability, that a call may not use. */
export class CodecFilter {
  /** `names` are as `codecName` gives them. */
  constructor(private readonly names: ReadonlySet<string>) {}

  forbids(content: Content): boolean {
    const codec = codecOf(content);
    return this.#has(RECEIVING_CLASS[content.kind] ?? '') || (codec !== undefined && this.#forbidsCodec(codec));
  }

  /** Takes the entries out, and every mention of their numbers. True if there were any. */
  clean(set: TerminalCapabilitySet): boolean {
    const table = set.capabilityTable ?? [];
    const gone = new Set<number>();
    const drop = (isGone: (capability: Capability) => boolean) => {
      for (const { capability, capabilityTableEntryNumber } of table)
        if (capability && isGone(capability)) gone.add(capabilityTableEntryNumber);
    };
    drop((capability) => {
      const codec = codecIn(capability);
      return this.#has(capability.kind) || (codec !== undefined && this.#forbidsCodec(codec));
    });
    if (gone.size === 0) return false;
    const kept = (numbers: number[]) => numbers.filter((number) => !gone.has(number));
    drop((capability) => capability.kind === 'oneOfCapabilities' && kept(capability.value).length === 0);
    drop((capability) => capability.kind === 'h235SecurityCapability' && gone.has(capability.value.mediaCapability));
    set.capabilityTable = nonEmpty(table.filter((entry) => !gone.has(entry.capabilityTableEntryNumber)));
    for (const { capability } of set.capabilityTable ?? [])
      if (capability?.kind === 'oneOfCapabilities') capability.value = kept(capability.value);
    for (const descriptor of set.capabilityDescriptors ?? []) {
      descriptor.simultaneousCapabilities = nonEmpty(
        descriptor.simultaneousCapabilities?.map(kept).filter((one) => one.length > 0),
      );
    }
    return true;
  }

  #has(name: string): boolean {
    return this.names.has(name.toLowerCase());
  }

  /** Slides go as a whole only if all their codecs do. */
  #forbidsCodec(codec: Codec): boolean {
    if (namesOf(codec).some((name) => this.#has(name))) return true;
    const inner = codec.kind === 'extendedVideoCapability' ? codec.value.videoCapability : [];
    return inner.length > 0 && inner.every((one) => this.#forbidsCodec(one));
  }
}

/** True if there were any. */
export function removeFaxOptions({ requestedModes }: RequestMode): boolean {
  let found = false;
  for (const { type } of requestedModes.flat()) {
    const application = type.kind === 'dataMode' ? type.value.application : undefined;
    if (application?.kind !== 't38fax' || application.value.t38FaxProtocol.kind !== 'udp') continue;
    found ||= application.value.t38FaxProfile.t38FaxUdpOptions !== undefined;
    application.value.t38FaxProfile.t38FaxUdpOptions = undefined;
  }
  return found;
}
