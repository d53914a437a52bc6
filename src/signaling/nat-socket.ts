import { ElementCode, getElement, MessageType, setElement } from '../protocol/q931.js';
import type { SignalMessage } from '../protocol/signal-message.js';
import { CallState } from './call-state.js';

// GnuGk's own way through a NAT: the endpoint keeps a connection open, and names itself on it in an Information message.

export interface SocketNotice {
  readonly endpointId: string;
  readonly staysOpen: boolean;
}

export function readSocketNotice({ q931 }: SignalMessage): SocketNotice | undefined {
  if (q931.type !== MessageType.Information) return undefined;
  const [id, state] = [getElement(q931, ElementCode.facility), getElement(q931, ElementCode.callState)?.[0]];
  if (!id || state === undefined) return undefined;
  return {
    endpointId: id.toString('utf8').replace(/\0+$/, ''),
    staysOpen: (state & 0x3f) !== CallState.disconnectRequest,
  };
}

export function socketNotice({ endpointId, staysOpen }: SocketNotice): SignalMessage {
  const q931 = { type: MessageType.Information, callReference: 0, fromCallee: false, elements: [] };
  setElement(
    q931,
    ElementCode.callState,
    Buffer.from([staysOpen ? CallState.incomingCallProceeding : CallState.disconnectRequest]),
  );
  setElement(q931, ElementCode.facility, Buffer.from(endpointId).subarray(0, 255));
  return { q931, userInfo: undefined };
}
