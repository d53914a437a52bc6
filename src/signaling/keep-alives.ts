import { defineSettings, setting } from '../config/declare.js';
import { oneOf } from '../config/values.js';
import { callIdentifier, PROTOCOL_IDENTIFIER } from '../protocol/h225.js';
import { ElementCode, MessageType } from '../protocol/q931.js';
import { Cause } from '../protocol/q931-elements.js';
import {
  bodyOf,
  type CallReference,
  type SignalMessage,
  signalMessage,
  tunnelled,
} from '../protocol/signal-message.js';
import { ROUTED_MODE } from '../zone/settings.js';
import { CallState, statusMessage } from './call-state.js';

export const keepAliveSettings = defineSettings(ROUTED_MODE, {
  signalling: setting(
    'H460KeepAliveMethodH225',
    oneOf('TPKT', 'EmptyFacility', 'Notify', 'Status', 'StatusInquiry', 'Information', 'None'),
    'EmptyFacility',
    'What keeps the signalling connection of an H.460.18 leg open.',
  ),
  control: setting(
    'H460KeepAliveMethodH245',
    oneOf('TPKT', 'UserInput', 'None'),
    'UserInput',
    'What keeps its H.245 connection open.',
  ),
});

type Method = Exclude<Awaited<ReturnType<typeof keepAliveSettings.load>>['signalling'], 'TPKT' | 'None'>;

export function keepAliveMessage(
  method: Method,
  reference: CallReference & { readonly callId: string },
): SignalMessage {
  const value = { protocolIdentifier: PROTOCOL_IDENTIFIER, callIdentifier: callIdentifier(reference.callId) };
  if (method === 'EmptyFacility') return tunnelled(reference, {});
  if (method === 'Notify') return signalMessage(MessageType.Notify, reference, { kind: 'notify', value });
  if (method === 'Information')
    return signalMessage(MessageType.Information, reference, { kind: 'information', value });
  if (method === 'StatusInquiry')
    return signalMessage(MessageType.StatusEnquiry, reference, { kind: 'statusInquiry', value });
  return statusMessage(reference, Cause.normalUnspecified, CallState.active);
}

/** True for a Facility that says nothing. */
export function isEmptyFacility(message: SignalMessage): boolean {
  const pdu = message.userInfo?.h323_uu_pdu;
  if (!pdu || message.q931.type !== MessageType.Facility || bodyOf(message)?.kind !== 'empty') return false;
  const { h323_message_body, h245Tunneling, provisionalRespToH245Tunneling, ...cargo } = pdu;
  const saysSomething = (field: unknown) => field !== undefined && !(Array.isArray(field) && field.length === 0);
  const hasElements = message.q931.elements.some(({ code, data }) => code !== ElementCode.userUser && data.length > 0);
  return !hasElements && !Object.values(cargo).some(saysSomething);
}
