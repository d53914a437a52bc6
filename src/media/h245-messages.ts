import { encode } from '../per/index.js';
import { type IndicationMessage, MultimediaSystemControlMessage } from '../protocol/generated/h245.js';
import { guidBytes, OUR_VENDOR } from '../protocol/h225.js';

// The H.245 messages that we send ourselves.

const SIGNALLING_TRAVERSAL = '0.0.8.460.18.0.1';
const GNUGK = { t35CountryCode: 138, manufacturerCode: 2 };

const indication = (value: IndicationMessage): Buffer =>
  encode(MultimediaSystemControlMessage, { kind: 'indication', value });

export function rejectChannel(forwardLogicalChannelNumber: number): Buffer {
  return encode(MultimediaSystemControlMessage, {
    kind: 'response',
    value: {
      kind: 'openLogicalChannelReject',
      value: { forwardLogicalChannelNumber, cause: { kind: 'dataTypeNotSupported' } },
    },
  });
}

/** H.460.18, 16: a client's first message on an H.245 connection names the call. */
export function connectionCorrelation(callId: string, isAnswering: boolean): Buffer {
  const id = (value: number) => ({ kind: 'standard' as const, value });
  return indication({
    kind: 'genericIndication',
    value: {
      messageIdentifier: { kind: 'standard', value: SIGNALLING_TRAVERSAL },
      subMessageIdentifier: 1,
      messageContent: [
        { parameterIdentifier: id(1), parameterValue: { kind: 'octetString', value: guidBytes(callId) } },
        ...(isAnswering ? [{ parameterIdentifier: id(2), parameterValue: { kind: 'logical' as const } }] : []),
      ],
    },
  });
}

/** User input that no endpoint knows, and so every one ignores. Some Polycoms drop the call at an empty frame. */
export function idleUserInput(): Buffer {
  const nonStandardIdentifier = { kind: 'h221NonStandard' as const, value: OUR_VENDOR.vendor };
  return indication({
    kind: 'userInput',
    value: { kind: 'nonStandard', value: { nonStandardIdentifier, data: Buffer.from([0]) } },
  });
}

/** True for the two above, and for GnuGk's keep-alive. */
export function isHopIndication(message: IndicationMessage): boolean {
  if (message.kind === 'genericIndication') {
    const id = message.value.messageIdentifier;
    return id.kind === 'standard' && id.value === SIGNALLING_TRAVERSAL;
  }
  const input = message.kind === 'userInput' ? message.value : undefined;
  const id = input?.kind === 'nonStandard' ? input.value.nonStandardIdentifier : undefined;
  if (id?.kind !== 'h221NonStandard') return false;
  return [GNUGK, OUR_VENDOR.vendor].some(
    ({ t35CountryCode, manufacturerCode }) =>
      id.value.t35CountryCode === t35CountryCode && id.value.manufacturerCode === manufacturerCode,
  );
}
