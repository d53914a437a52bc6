import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { featureIn, parameterOf } from '../../src/protocol/h460.js';
import { eventually } from '../support/daemon.js';
import { zone } from '../support/lab.js';
import { verdict } from '../support/messages.js';
import { natZone } from '../support/nat-lab.js';
import { admitted, carrying, final, OFFER, periodic } from '../support/quality-reports.js';
import { scratchFolder } from '../support/scratch.js';

const ENABLED = '[GkQoSMonitor]\nEnable=1\n';
const FIGURES = '|10.1.0.2|6000|0|40|7|2|11|640';

/** The reports that are traced from now on. */
function tracedBy(gk) {
  const lines = [];
  gk.log.trace = (level, line) => level === 4 && line.startsWith('QoS report') && lines.push(line);
  return lines;
}

test.each([
  ['', OFFER, 'nothing'],
  [ENABLED, {}, 'nothing'],
  [ENABLED, OFFER, 'a final report'],
  [`${ENABLED}CallEndOnly=0`, OFFER, 'all reports'],
])('with %j, ACF number %# asks for what the endpoint can give', async (text, fields, expected) => {
  const { jan } = await zone(text);
  const asked = featureIn((await jan.admit('peter', fields)).value, 9);
  expect(asked ? (parameterOf(asked, 0) ? 'a final report' : 'all reports') : 'nothing').toBe(expected);
});

test('DefaultFile gets a heading, and a line for each report', async () => {
  const file = join(scratchFolder(), 'qos.txt');
  const { jan } = await zone(`${ENABLED}DefaultFile=${file}`);
  const call = await admitted(jan);
  await jan.irr([call], periodic(call));
  await jan.disengage(call, final());
  const line = expect.stringMatching(
    /^Wed, 10 Nov 2004 .*\|00 ?11.*ff\|1\|192\.168\.1\.10\|5000\|10\.1\.0\.2\|6000\|0\|40\|7\|2\|11\|640$/,
  );
  await eventually(() => readFileSync(file, 'utf8').trim().split(/\r?\n/)).toEqual([
    'time|confId|session|SendIP|SendPort|RecvIP|RecvPort|NAT|AvgDelay|PacketLost|PacketLoss%|AvgJitter|Bandwidth',
    line,
    line,
  ]);
});

test("without a file a report is traced, with the NAT's address for an endpoint behind one", async () => {
  const { gk, site } = await natZone(`SupportNATedEndpoints=1\n${ENABLED}`);
  const [{ ras }, lines] = [await site.phone('jan', gk), tracedBy(gk)];
  await ras.disengage(await admitted(ras, 'open'), final());
  expect(lines).toEqual([expect.stringContaining(`|1|${site.publicIp}|5000|10.1.0.2|6000|1|40|`)]);
});

test("a report is dropped if it is unreadable, on another's call, or not wanted", async () => {
  const { gk, jan } = await zone(ENABLED);
  const [call, other, lines] = [await admitted(jan), await gk.endpoint('other'), tracedBy(gk)];
  await other.irr([], periodic(call));
  await other.disengage(call, final());
  await jan.irr([call], carrying({ kind: 'raw', value: Buffer.from([0xff]) }));
  expect(lines).toEqual([]);
  await jan.irr([call], periodic(call));
  await gk.reload('');
  await jan.irr([call], periodic(call));
  expect(lines).toEqual([expect.stringContaining(FIGURES)]);
});

test('an unsolicited IRR is acknowledged, and its report is taken once though it is repeated', async () => {
  const { gk, jan } = await zone(ENABLED);
  const [call, lines] = [await admitted(jan), tracedBy(gk)];
  expect(verdict(await jan.irr([call], { ...periodic(call), needResponse: false, unsolicited: true }))).toBe('IACK');
  await jan.sendBytes(jan.lastBytes);
  expect([jan.got('infoRequestAck').length, lines.length]).toEqual([2, 1]);
});
