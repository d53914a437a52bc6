import { defineSettings, setting } from '../config/declare.js';
import { flag } from '../config/values.js';
import type { CallProceeding_UUIE } from '../protocol/generated/h225.js';
import { callIdentifier, OUR_VENDOR, PROTOCOL_IDENTIFIER } from '../protocol/h225.js';
import { decodeQ931, ElementCode, getElement, MessageType, setElement } from '../protocol/q931.js';
import {
  bodyOf,
  type CallReference,
  decodeUserInfo,
  type MessageBody,
  type SignalMessage,
  signalMessage,
} from '../protocol/signal-message.js';
import { ROUTED_MODE } from '../zone/settings.js';
import { commonFields } from './relayed-message.js';
import type { Setup } from './setup.js';

export const proceedingSettings = defineSettings(ROUTED_MODE, {
  generates: setting('GenerateCallProceeding', flag, '0', 'Answer each Setup with a CallProceeding of our own.'),
  isProvisional: setting(
    'UseProvisionalRespToH245Tunneling',
    flag,
    '0',
    'That message leaves H.245 tunnelling open, where otherwise it switches it off.',
  ),
});

/** As many as a leg holds for a callee whose connection is not up. */
const MAX_REPLAYED = 63;

/** What the caller has been told, and has said, before it is bound to one callee. Each callee must fit in with that. */
export class CallerProgress {
  #hasProceeded = false;
  #wasAcknowledged = false;
  #tunnellingIsOff = false;
  #fastStartIsOver = false;
  #said: Buffer[] = [];

  /** Undefined if the caller has had one. */
  proceeding(
    reference: CallReference & { readonly callId: string },
    isProvisional: boolean,
  ): SignalMessage | undefined {
    if (this.#hasProceeded) return undefined;
    const value = {
      protocolIdentifier: PROTOCOL_IDENTIFIER,
      destinationInfo: { vendor: OUR_VENDOR, gatekeeper: {}, mc: false, undefinedNode: false },
      callIdentifier: callIdentifier(reference.callId),
      multipleCalls: false,
      maintainConnection: false,
    };
    const message = signalMessage(MessageType.CallProceeding, reference, { kind: 'callProceeding', value });
    Object.assign(message.userInfo?.h323_uu_pdu ?? {}, {
      h245Tunneling: false,
      provisionalRespToH245Tunneling: isProvisional || undefined,
    });
    return this.towardsCaller(message);
  }

  /** The message as the caller may get it now: the same, another, or none. */
  towardsCaller(message: SignalMessage): SignalMessage | undefined {
    const { type } = message.q931;
    const pdu = message.userInfo?.h323_uu_pdu;
    const body = bodyOf(message);
    if (pdu && !pdu.h245Tunneling && !pdu.provisionalRespToH245Tunneling) this.#tunnellingIsOff = true;
    if (commonFields(message).fastConnectRefused) this.#fastStartIsOver = true;
    if (type === MessageType.SetupAcknowledge) {
      const isLate = this.#hasProceeded || this.#wasAcknowledged;
      this.#wasAcknowledged = true;
      return isLate ? undefined : message;
    }
    const isRepeat = type === MessageType.CallProceeding && this.#hasProceeded;
    this.#hasProceeded ||=
      type === MessageType.CallProceeding || type === MessageType.Alerting || type === MessageType.Connect;
    if (!isRepeat) return message;
    return body?.kind === 'callProceeding' ? carrying(body.value, message) : undefined;
  }

  /** A callee must not take up what the caller has given up. */
  adapt({ userInfo, body }: Setup): void {
    if (this.#fastStartIsOver) body.fastStart = undefined;
    if (!this.#tunnellingIsOff || !userInfo) return;
    Object.assign(userInfo.h323_uu_pdu, { h245Tunneling: false, h245Control: undefined });
    body.parallelH245Control = undefined;
  }

  /** For digits and tunnelled H.245, which the next callee needs too. What cannot be read is not kept. */
  remember({ q931, userInfo }: SignalMessage, bytes: Buffer): void {
    const isReadable = userInfo !== undefined || !getElement(q931, ElementCode.userUser)?.length;
    if (isReadable && this.#said.length < MAX_REPLAYED) this.#said.push(bytes);
  }

  /** Digits that were dialled for one number mean nothing after another. */
  forgetDigits(): void {
    this.#said = this.#said.filter((bytes) => decodeQ931(bytes).type !== MessageType.Information);
  }

  said(): [SignalMessage, Buffer][] {
    return this.#said.map((bytes) => {
      const q931 = decodeQ931(bytes);
      return [{ q931, userInfo: decodeUserInfo(q931) }, bytes];
    });
  }
}

/** H.323, 8.1.8.2: what a second CallProceeding brings goes on in a Progress if it concerns the media, and else in a Facility. */
function carrying(proceeding: CallProceeding_UUIE, { q931, userInfo }: SignalMessage): SignalMessage {
  const { $unknown, featureSet, ...fields } = proceeding;
  const callId = fields.callIdentifier;
  const isProgress =
    callId && (fields.fastStart || fields.fastConnectRefused || getElement(q931, ElementCode.progressIndicator));
  const reason = { kind: fields.h245Address ? ('startH245' as const) : ('forwardedElements' as const) };
  const body: MessageBody = isProgress
    ? { kind: 'progress', value: { ...fields, callIdentifier: callId } }
    : { kind: 'facility', value: { ...fields, featureSet, reason } };
  const result = {
    q931: { ...q931, type: isProgress ? MessageType.Progress : MessageType.Facility },
    userInfo: userInfo && { ...userInfo, h323_uu_pdu: { ...userInfo.h323_uu_pdu, h323_message_body: body } },
  };
  if (!isProgress && !getElement(q931, ElementCode.facility))
    setElement(result.q931, ElementCode.facility, Buffer.alloc(0));
  return result;
}
