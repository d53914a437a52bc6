import { decode, encode } from '../per/index.js';
import {
  type Facility_UUIE,
  type FacilityReason,
  H323_UserInformation,
  type H323_UU_PDU,
  type ReleaseCompleteReason,
} from './generated/h225.js';
import { callIdentifier, type PlainKind, PROTOCOL_IDENTIFIER } from './h225.js';
import { ElementCode, encodeQ931, getElement, MessageType, Q931Error, type Q931Message, setElement } from './q931.js';
import { setCause } from './q931-elements.js';

export type MessageBody = H323_UU_PDU['h323_message_body'];
export type ReleaseReason = PlainKind<ReleaseCompleteReason>;

/** An H.225.0 call signalling message: Q.931, and the ASN.1 value in its user-user element. */
export interface SignalMessage {
  readonly q931: Q931Message;
  readonly userInfo: H323_UserInformation | undefined;
}

/** The user-user element's protocol discriminator for X.208/X.209 coded information. */
const ASN1_CODED = Buffer.from([0x05]);

/** Undefined if the message has none. Throws a PerError or a Q931Error if it cannot be read. */
export function decodeUserInfo(q931: Q931Message): H323_UserInformation | undefined {
  const data = getElement(q931, ElementCode.userUser);
  if (!data?.length) return undefined;
  if (data[0] !== ASN1_CODED[0]) throw new Q931Error(`Q931.userUser: protocol discriminator ${data[0]} is not 5`);
  return decode(H323_UserInformation, data.subarray(1));
}

export function encodeSignal({ q931, userInfo }: SignalMessage): Buffer {
  if (userInfo) {
    setElement(q931, ElementCode.userUser, Buffer.concat([ASN1_CODED, encode(H323_UserInformation, userInfo)]));
  }
  return encodeQ931(q931);
}

/** Undefined if an element is too long for its length field. */
export function encodeIfItFits(message: SignalMessage): Buffer | undefined {
  try {
    return encodeSignal(message);
  } catch (error) {
    if (!(error instanceof Q931Error)) throw error;
    return undefined;
  }
}

export function bodyOf(message: SignalMessage): MessageBody | undefined {
  return message.userInfo?.h323_uu_pdu.h323_message_body;
}

/** Names a call, and one of its two directions, on a signalling connection. */
export interface CallReference {
  readonly callReference: number;
  readonly fromCallee: boolean;
  readonly callId: string | undefined;
}

export function signalMessage(type: number, reference: CallReference, body: MessageBody): SignalMessage {
  return {
    q931: { type, callReference: reference.callReference, fromCallee: reference.fromCallee, elements: [] },
    userInfo: { h323_uu_pdu: { h323_message_body: body, h245Tunneling: true } },
  };
}

/** H.225.0 7.4.1: a Facility has the element of that name, which is empty unless Q.932 is in use. */
function facilityWith(reference: CallReference, body: MessageBody): SignalMessage {
  const message = signalMessage(MessageType.Facility, reference, body);
  setElement(message.q931, ElementCode.facility, Buffer.alloc(0));
  return message;
}

export function facility(
  reference: CallReference & { readonly callId: string },
  reason: PlainKind<FacilityReason>,
  fields: Partial<Facility_UUIE> = {},
): SignalMessage {
  const common = { protocolIdentifier: PROTOCOL_IDENTIFIER, callIdentifier: callIdentifier(reference.callId) };
  const value = { ...common, reason: { kind: reason }, multipleCalls: false, maintainConnection: false, ...fields };
  return facilityWith(reference, { kind: 'facility', value });
}

/** A Facility that is sent only for what it carries. */
export function tunnelled(
  reference: CallReference,
  cargo: Partial<Omit<H323_UU_PDU, 'h323_message_body'>>,
): SignalMessage {
  const message = facilityWith(reference, { kind: 'empty' });
  Object.assign(message.userInfo?.h323_uu_pdu ?? {}, cargo);
  return message;
}

/** Always with a Q.931 cause: gateways pass that on, and ignore the H.225.0 reason. */
export function releaseComplete(reference: CallReference, cause: number, reason?: ReleaseReason): SignalMessage {
  const message = signalMessage(MessageType.ReleaseComplete, reference, {
    kind: 'releaseComplete',
    value: {
      protocolIdentifier: PROTOCOL_IDENTIFIER,
      reason: reason && { kind: reason },
      callIdentifier: reference.callId === undefined ? undefined : callIdentifier(reference.callId),
    },
  });
  setCause(message.q931, cause);
  return message;
}
