import { expect, test } from 'vitest';
import { connectionCorrelation, idleUserInput } from '../../src/media/h245-messages.js';
import { putTraversal } from '../../src/media/h245-values.js';
import { encode } from '../../src/per/index.js';
import { RasMessage } from '../../src/protocol/generated/h225.js';
import {
  IncomingCallIndication,
  LRQKeepAliveData,
  QosMonitoringReportData,
} from '../../src/protocol/generated/h460.js';
import { Feature, feature, parameter } from '../../src/protocol/h460.js';
import { dissect } from '../support/asn1-tshark.js';
import { ROUTED } from '../support/lab.js';
import * as m from '../support/media.js';
import { newCall, transport } from '../support/messages.js';

/** For each packet, the values of the fields whose names match. It fails if tshark complains. */
async function shown(dissector, packets, names) {
  const all = await dissect(dissector, packets);
  expect(all.flat().filter(({ name }) => /^_ws\.(malformed|expert)/.test(name))).toEqual([]);
  return all.map((fields) =>
    fields.filter(({ name }) => names.test(name)).map(({ name, show }) => `${name.split('.').at(-1)}=${show}`),
  );
}

const ADDRESSES = /^h245\.(ip4_network|tsapIdentifier)$|^h460\.19\.(multiplexID|keepAlive[IP])/;
const at = (port) => ['ip4_network=10.0.0.1', `tsapIdentifier=${port}`];

test("tshark reads the proxy's fast start", async () => {
  const setup = { fastStart: m.offers({ rtp: '10.1.0.1:5000', rtcp: '10.1.0.1:5001' }) };
  const connect = { fastStart: m.answers({ rtp: '10.1.0.2:6000', rtcp: '10.1.0.2:6001' }) };
  const { caller, callee } = await m.mediaCall(m.PROXIED, { setup, connect });
  expect(await shown('q931.over_ip', [callee.leg.setup.bytes, caller.leg.last.bytes], ADDRESSES)).toEqual([
    [1025, 1024, 1025].flatMap(at),
    [1024, 1025, 1025].flatMap(at),
  ]);
});

test("tshark reads what a multiplexing client is sent, and H.460.19's other parameter", async () => {
  const call = await m.clientCall(`${ROUTED}EnableH46018=1\n[Proxy]\nRTPMultiplexing=1`, { multiplexes: true });
  await m.openBothWays(call, { type: m.SLIDES, session: 32 });
  const toServer = {};
  putTraversal(toServer, { keepAlivePayloadType: 126 });
  const id = expect.stringMatching(/^multiplexID=[1-9]\d*$/);
  expect(await shown('h245dg', [...m.tunnelled(call.caller.leg), m.ack(1, {}, toServer)], ADDRESSES)).toEqual([
    [...[3000, 3001, 3000, 3001].flatMap(at), id],
    [...[3001, 3000, 3001].flatMap(at), id, ...at(3000), 'keepAliveInterval=19'],
    ['keepAlivePayloadType=126'],
  ]);
});

test('tshark reads the H.245 messages that are our own', async () => {
  const { caller } = await m.mediaCall(`${ROUTED}[CallTable]\nDisabledCodecs=g729`);
  await m.tunnel(caller.leg, [m.olc(9, m.G729)]);
  const messages = [...m.tunnelled(caller.leg), connectionCorrelation('ab'.repeat(16), true), idleUserInput()];
  const names = /^h245\.(forwardLogicalChannelNumber|dataTypeNotSupported|subMessageIdentifier|logical_|userInput$)/;
  expect(await shown('h245dg', messages, names)).toEqual([
    ['forwardLogicalChannelNumber=9', 'dataTypeNotSupported_element='],
    ['subMessageIdentifier=1', 'logical_element='],
    ['userInput=0'],
  ]);
});

test('tshark reads the contents of H.460.18 and H.460.9', async () => {
  const carrying = (id, number, codec, value) =>
    encode(RasMessage, {
      kind: 'serviceControlResponse',
      value: {
        requestSeqNum: 1,
        genericData: [feature(id, parameter(number, { kind: 'raw', value: encode(codec, value) }))],
      },
    });
  const sender = { worstEstimatedEnd2EndDelay: 11, meanEstimatedEnd2EndDelay: 12 };
  const receiver = {
    cumulativeNumberOfPacketsLost: 70_000,
    packetLostRate: 14,
    worstJitter: 15,
    estimatedThroughput: 640,
    fractionLostRate: 17,
    meanJitter: 18,
  };
  const extensions = [{ extensionId: { kind: 'standard', value: 7 }, extensionContent: Buffer.of(1, 2) }];
  const measures = [
    {
      rtpAddress: { sendAddress: transport('192.0.2.1:5000') },
      rtcpAddress: {},
      sessionId: 2,
      mediaSenderMeasures: sender,
      mediaReceiverMeasures: receiver,
      extensions,
    },
  ];
  const call = { ...newCall(), callReferenceValue: 99 };
  const reports = [
    { kind: 'periodic', value: { perCallInfo: [{ ...call, mediaChannelsQoS: measures }] } },
    ...['final', 'interGK'].map((kind) => ({ kind, value: { mediaInfo: measures } })),
  ];
  const packets = [
    carrying(Feature.signallingTraversal, 1, IncomingCallIndication, {
      callSignallingAddress: transport('192.0.2.1:1721'),
      callID: { guid: Buffer.alloc(16, 0xab) },
    }),
    carrying(Feature.signallingTraversal, 2, LRQKeepAliveData, { lrqKeepAliveInterval: 29 }),
    ...reports.map((report) => carrying(Feature.qualityReports, 1, QosMonitoringReportData, report)),
  ];
  const figures = [
    ...Object.entries({ sessionId: 2, ...sender, ...receiver }).map((pair) => pair.join('=')),
    'extensionContent=01:02',
  ];
  expect(await shown('h225.ras', packets, /^h460\.|^h225\.(ipV4_port|guid)$/)).toEqual(
    [
      ['ipV4_port=1721', 'guid=abababab-abab-abab-abab-abababababab'],
      ['lrqKeepAliveInterval=29'],
      ['periodic_element=', 'callReferenceValue=99', ...figures],
      ['final_element=', ...figures],
      ['interGK_element=', ...figures],
    ].map((expected) => expect.arrayContaining(expected)),
  );
});
