import { expect } from 'vitest';
import { QosMonitoringReportData } from '../../src/protocol/generated/h460.js';
import { feature, parameter, rawContent } from '../../src/protocol/h460.js';
import { newCall, transport, verdict } from './messages.js';
import { offering } from './nat-phone.js';

export const OFFER = offering(feature(9));
const CONFERENCE = '00 11 22 33 44 55 66 77 88 99 aa bb cc dd ee ff';
const MEASURES = {
  rtpAddress: { sendAddress: transport('192.168.1.10:5000'), recvAddress: transport('10.1.0.2:6000') },
  rtcpAddress: {},
  sessionId: 1,
  mediaSenderMeasures: { meanEstimatedEnd2EndDelay: 40 },
  mediaReceiverMeasures: {
    cumulativeNumberOfPacketsLost: 7,
    fractionLostRate: 2,
    meanJitter: 11,
    estimatedThroughput: 640,
  },
};

export const carrying = (content) => ({ genericData: [feature(9, parameter(1, content))] });
const report = (kind, value) => carrying(rawContent(QosMonitoringReportData, { kind, value }));
export const final = () => report('final', { mediaInfo: [MEASURES] });
export const periodic = (call) => report('periodic', { perCallInfo: [{ ...call, mediaChannelsQoS: [MEASURES] }] });

export async function admitted(endpoint, to = 'peter') {
  const call = { ...newCall(), conferenceID: Buffer.from(CONFERENCE.replaceAll(' ', ''), 'hex') };
  expect(verdict(await endpoint.admit(to, { ...call, ...OFFER }))).toBe('ACF');
  return call;
}
