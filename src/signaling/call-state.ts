import { callIdentifier, PROTOCOL_IDENTIFIER } from '../protocol/h225.js';
import { ElementCode, MessageType, setElement } from '../protocol/q931.js';
import { setCause } from '../protocol/q931-elements.js';
import { type CallReference, type SignalMessage, signalMessage } from '../protocol/signal-message.js';

/** Q.931, 4.5.7. */
export const CallState = {
  callInitiated: 1,
  overlapSending: 2,
  outgoingCallProceeding: 3,
  callDelivered: 4,
  incomingCallProceeding: 9,
  active: 10,
  disconnectRequest: 11,
} as const;

export function statusMessage(
  reference: CallReference & { readonly callId: string },
  cause: number,
  state: number,
): SignalMessage {
  const value = { protocolIdentifier: PROTOCOL_IDENTIFIER, callIdentifier: callIdentifier(reference.callId) };
  const status = signalMessage(MessageType.Status, reference, { kind: 'status', value });
  setCause(status.q931, cause);
  setElement(status.q931, ElementCode.callState, Buffer.from([state]));
  return status;
}
