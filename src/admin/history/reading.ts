import { codecOf } from '../../media/codecs.js';
import { dataTypeOf } from '../../media/h245-values.js';
import { type Codec, decode, decodeIfValid, PerError } from '../../per/index.js';
import { RasMessage } from '../../protocol/generated/h225.js';
import { MultimediaSystemControlMessage, OpenLogicalChannel } from '../../protocol/generated/h245.js';
import { isNumbered, rejectReasonOf, summarizeRas } from '../../protocol/h225.js';
import { apdusIn, describeOperation, operationsOf } from '../../protocol/h450.js';
import { type Json, signalFields, toJson } from '../../protocol/json.js';
import { decodeQ931, ElementCode, encodeQ931, messageTypeName, Q931Error, removeElement } from '../../protocol/q931.js';
import { getCause } from '../../protocol/q931-elements.js';
import { encodeIfValid, maskForEncoding, maskForReading, maskKeypad } from '../../protocol/secrets.js';
import { bodyOf, decodeUserInfo, encodeSignal, type SignalMessage } from '../../protocol/signal-message.js';
import { commonFields } from '../../signaling/relayed-message.js';
import { isNormalCause } from './reasons.js';
import type { Message } from './record.js';

/** A kept message, decoded. What cannot be read cannot be masked, so its bytes are never given out. */
export interface Reading {
  readonly name: string;
  readonly carries: readonly string[];
  readonly isTrouble: boolean;
  decoded(): Json;
  /** Undefined if the message must be left out. */
  maskedBytes(): Buffer | undefined;
}

/** The result, or why the peer's bytes gave none. */
function attempt<T>(work: () => T): T | Error {
  try {
    return work();
  } catch (error) {
    if (error instanceof PerError || error instanceof Q931Error) return error;
    throw error;
  }
}

function unreadable({ message }: Error): Reading {
  const decoded = () => ({ error: message });
  return { name: 'unreadable message', carries: [], isTrouble: true, decoded, maskedBytes: () => undefined };
}

function readPer<T>(
  codec: Codec<T>,
  bytes: Buffer,
  describe: (value: T) => [name: string, isTrouble: boolean],
): Reading {
  const value = attempt(() => decode(codec, bytes));
  if (value instanceof Error) return unreadable(value);
  const [name, isTrouble] = describe(value);
  return {
    name,
    carries: [],
    isTrouble,
    decoded: () => toJson(maskForReading(value)),
    maskedBytes() {
      const masked = maskForEncoding(value);
      return masked === value ? bytes : encodeIfValid(codec, masked);
    },
  };
}

/** "g711Alaw64k", "h263VideoCapability". */
function mediaOf(channel: OpenLogicalChannel): string {
  const type = dataTypeOf(channel);
  return (codecOf(type) ?? type).kind;
}

function controlName(message: MultimediaSystemControlMessage | undefined): string {
  if (!message || message.kind === '$unknown') return 'unknown message';
  const { value } = message;
  return value.kind === 'openLogicalChannel' ? `${value.kind} ${mediaOf(value.value)}` : value.kind;
}

const isControlTrouble = (name: string): boolean => /Reject$|^functionNot/.test(name);

function cargoOf(message: SignalMessage): string[] {
  const { fastStart = [], parallelH245Control = [] } = commonFields(message);
  const media = fastStart
    .map((bytes) => decodeIfValid(OpenLogicalChannel, bytes))
    .map((channel) => (channel ? mediaOf(channel) : 'unknown'));
  const control = [...parallelH245Control, ...(message.userInfo?.h323_uu_pdu.h245Control ?? [])];
  return [
    ...(media.length > 0 ? [`fastStart ${[...new Set(media)].join(', ')}`] : []),
    ...control.map((bytes) => controlName(decodeIfValid(MultimediaSystemControlMessage, bytes))),
    ...apdusIn(message).flatMap(operationsOf).map(describeOperation),
  ];
}

function readSignal(bytes: Buffer): Reading {
  const original = attempt(() => decodeQ931(bytes));
  if (original instanceof Error) return unreadable(original);
  const q931 = maskKeypad(original);
  // Only the first user-user element is read.
  const isDoubled = q931.elements.filter(({ code }) => code === ElementCode.userUser).length > 1;
  const userInfo = attempt(() => decodeUserInfo(q931));
  const error = userInfo instanceof Error ? userInfo.message : undefined;
  const message = { q931, userInfo: userInfo instanceof Error ? undefined : userInfo };
  const body = bodyOf(message);
  const cause = getCause(q931);
  const reason = body?.kind === 'releaseComplete' || body?.kind === 'facility' ? body.value.reason?.kind : undefined;
  const isBare = reason === 'transportedInformation' || reason === 'undefinedReason';
  const detail = cause !== undefined ? `cause ${cause}` : isBare ? undefined : reason;
  const carries = cargoOf(message);
  return {
    name: [messageTypeName(q931.type), detail, error && '(unreadable)'].filter(Boolean).join(' '),
    carries,
    isTrouble: error !== undefined || (cause !== undefined && !isNormalCause(cause)) || carries.some(isControlTrouble),
    decoded: () => toJson(maskForReading({ ...signalFields(message), error })),
    maskedBytes() {
      const masked = maskForEncoding(message.userInfo);
      if (masked === message.userInfo && q931 === original && error === undefined && !isDoubled) return bytes;
      const bare = { ...q931, elements: [...q931.elements] };
      if (!masked) removeElement(bare, ElementCode.userUser);
      const encoded = attempt(() => (masked ? encodeSignal({ q931: bare, userInfo: masked }) : encodeQ931(bare)));
      return encoded instanceof Error ? undefined : encoded;
    },
  };
}

export function readMessage({ protocol, bytes: text }: Pick<Message, 'protocol' | 'bytes'>): Reading {
  const bytes = Buffer.from(text, 'latin1');
  if (protocol === 'Q.931') return readSignal(bytes);
  if (protocol === 'H.245')
    return readPer(MultimediaSystemControlMessage, bytes, (value) => [
      controlName(value),
      isControlTrouble(controlName(value)),
    ]);
  return readPer(RasMessage, bytes, (value) =>
    isNumbered(value) ? [summarizeRas(value), rejectReasonOf(value) !== undefined] : [value.kind, false],
  );
}
