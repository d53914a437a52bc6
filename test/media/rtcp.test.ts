import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { summarizeRtcp } from '../../src/protocol/rtcp.js';
import { SECRET, scriptedRadius } from '../backends/radius-server.js';
import { Lab } from '../support/lab.js';
import * as m from '../support/media.js';

const words = (...values) => Buffer.from(values.map((value) => value.toString(16).padStart(8, '0')).join(''), 'hex');
const part = (type, count, body) =>
  Buffer.concat([Buffer.of(0x80 | count, type, body.length >> 10, (body.length >> 2) & 0xff), body]);

/** A sender report if it has `sent`, and a description. */
function report({ sent = undefined, lost = 0, jitter = 0, items = ['a@b.test'] }) {
  const block = words(2, lost & 0xffffff, 0, jitter, 0, 0);
  const texts = Buffer.concat(
    items.map((text, index) => Buffer.concat([Buffer.of(index + 1, Buffer.byteLength(text)), Buffer.from(text)])),
  );
  return Buffer.concat([
    sent === undefined
      ? part(201, 1, Buffer.concat([words(1), block]))
      : part(200, 1, Buffer.concat([words(1, 0, 0, 0, sent, 0), block])),
    part(202, 1, Buffer.concat([words(1), texts, Buffer.alloc(4 - (texts.length % 4))])),
  ]);
}

describe('the RTCP reader', () => {
  const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });
  const contents = fc.record({
    sent: fc.option(uint32, { nil: undefined }),
    lost: fc.integer({ min: -(2 ** 23), max: 2 ** 23 - 1 }),
    jitter: uint32,
    items: fc.array(fc.string({ unit: 'grapheme-composite', maxLength: 20 }), { maxLength: 7 }),
  });

  test('finds what a report says', () => {
    fc.assert(
      fc.property(contents, ({ sent, lost, jitter, items }) => {
        const { descriptions, ...figures } = summarizeRtcp(report({ sent, lost, jitter, items }));
        expect([figures, Object.values(descriptions)]).toEqual([
          { packetsSent: sent, reception: { lost: Math.max(lost, 0), jitter } },
          items,
        ]);
      }),
    );
  });

  test('takes any damage, and reads nothing of a packet that is cut within a part', () => {
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
    fc.assert(
      fc.property(contents, damage, fc.nat(), (content, changes, cut) => {
        const packet = report(content);
        for (const [at, value] of changes) packet[at % packet.length] = value;
        expect(() => summarizeRtcp(packet)).not.toThrow();
        expect(summarizeRtcp(packet.subarray(0, (cut % packet.length) | 1))).toBeUndefined();
      }),
      { numRuns: 500 },
    );
  });
});

describe('RadAcct', () => {
  async function billed(line, callerReports, calleeReports) {
    const lab = new Lab();
    const server = await scriptedRadius(lab, '10.9.0.1', 1813);
    const acct = `[Gatekeeper::Acct]\nRadAcct=required;stop\n[RadAcct]\nServers=10.9.0.1\nSharedSecret=${SECRET}`;
    const call = await m.mediaCall(`${m.PROXIED}${line}\n${acct}`, { lab });
    const { caller, callee } = call;
    await m.openBothWays(call);
    for (const one of callerReports) await caller.rtcp.send(report(one), caller.to.rtcp);
    for (const one of calleeReports) await callee.rtcp.send(report(one), callee.to.rtcp);
    await lab.advance(200);
    await caller.leg.release();
    return server.decoded[0].cisco.filter((pair) => /rtc?p_|codec/i.test(pair));
  }
  const WITHOUT_FIGURES = [
    'preferred-codec=G711',
    'h323_rtp_proxy=1',
    'RTP_source_IP=10.1.0.1',
    'RTP_destination_IP=10.1.0.2',
  ];

  test('has what each side has reported', async () => {
    const fromCaller = [
      { sent: 250, lost: 1, jitter: 80 },
      { sent: 500, lost: 3, jitter: 240, items: ['jan', 'a;b=\n'] },
    ];
    expect(await billed('', fromCaller, [{ lost: 7, jitter: 16 }])).toEqual([
      ...WITHOUT_FIGURES,
      ...['packet_count=500', 'packet_lost=3', 'jitter=10|20|30', 'sdes_cname=jan', 'sdes_name=a%3Bb%3D%0A'].map(
        (pair) => `RTCP_source_${pair}`,
      ),
      ...['packet_count=0', 'packet_lost=7', 'jitter=2|2|2', 'sdes_cname=a@b.test'].map(
        (pair) => `RTCP_destination_${pair}`,
      ),
    ]);
  });

  test('is not kept from billing by the longest descriptions', async () => {
    const longest = [{ items: Array(7).fill(';'.repeat(255)) }];
    expect((await billed('', longest, longest)).filter((pair) => pair.includes('_sdes_'))).toHaveLength(14);
  });

  test('has no figures with EnableRTCPStats=0', async () => {
    expect(await billed('EnableRTCPStats=0', [{ sent: 250 }], [])).toEqual(WITHOUT_FIGURES);
  });
});
