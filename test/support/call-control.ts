import { apdusIn, describeOperation, operationsOf } from '../../src/protocol/h450.js';
import { decodeQ931 } from '../../src/protocol/q931.js';
import { decodeUserInfo, encodeSignal } from '../../src/protocol/signal-message.js';
import { Lab, ROUTED } from './lab.js';
import { closeChannel, h245, readH245, tunnel, tunnelled } from './media.js';
import { gateway } from './messages.js';

export const FAILOVER = `${ROUTED}ActivateFailover=1\n`;

/** Has each stop record sent to the status port, in this form. */
export const stopRecords = (template) =>
  `[Gatekeeper::Acct]\nStatusAcct=optional;stop\n[StatusAcct]\nStopEvent=STOP ${template}\n`;
export const stopsAt = (status) => status.take().flatMap((line) => /^STOP (.*)/.exec(line)?.[1] ?? []);

/** jan, and the gateways a, b and c for the prefix 9, in that order. */
export async function trunks(text, options = {}) {
  const lab = new Lab();
  const gk = await lab.start(`${text}\n[RasSrv::GWPrefixes]\na=9:=1\nb=9:=2\nc=9:=3`);
  const jan = await gk.endpoint(['jan', '800']);
  const [a, b, c] = [
    await gk.endpoint('a', { type: gateway(), ...options.a }),
    await gk.endpoint('b', { type: gateway(), ...options.b }),
    await gk.endpoint('c', { type: gateway() }),
  ];
  return { lab, gk, jan, a, b, c, status: await gk.status() };
}

/** A call's ID as the status port takes it. */
export const idOf = ({ call }) => call.callIdentifier.guid.toString('hex').match(/../g).join('-');

export const pduOf = ({ q931 }) => decodeUserInfo(q931).h323_uu_pdu;

/** Sends a message with these fields in its H323-UU-PDU. */
function sendWith(leg, name, fields, pduFields) {
  const q931 = decodeQ931(leg.encode(name, fields));
  const userInfo = decodeUserInfo(q931);
  Object.assign(userInfo.h323_uu_pdu, pduFields);
  return leg.sendBytes(encodeSignal({ q931, userInfo }));
}

export const sendServices = (leg, ...h4501SupplementaryService) =>
  sendWith(
    leg,
    'Facility',
    { reason: { kind: 'transportedInformation' } },
    { h245Tunneling: true, h4501SupplementaryService },
  );

export const operationsIn = ({ q931 }) => apdusIn({ q931, userInfo: decodeUserInfo(q931) }).flatMap(operationsOf);
/** The H.450 operations that came to a leg, by name. */
export const servicesAt = (leg) => leg.received.flatMap(operationsIn).map(describeOperation);

/** Does what an empty capability set asks of an endpoint with channel 1 open each way. */
export function obeyPause(leg) {
  const { sequenceNumber } = tunnelled(leg)
    .map(readH245)
    .findLast(({ kind }) => kind === 'terminalCapabilitySet').value;
  return tunnel(leg, [
    h245('response', 'closeLogicalChannelAck', { forwardLogicalChannelNumber: 1 }),
    h245('response', 'terminalCapabilitySetAck', { sequenceNumber }),
    closeChannel(1),
  ]);
}
