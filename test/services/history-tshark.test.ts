import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../support/daemon.js';
import { callWithH245, callWithSecrets, historyOf, secretsIn, watchedZone } from '../support/history.js';
import { HTTP } from '../support/http-client.js';
import { Lab, ROUTED } from '../support/lab.js';
import { G711, olc } from '../support/media.js';
import { scratchFolder } from '../support/scratch.js';

const ODD_PORTS = { main: 'UnicastRasPort=53' };

/** The latest call's pcap, and a way to have tshark read it with no preferences. */
async function capture(history) {
  const call = await history.latest();
  const file = join(scratchFolder(), 'call.pcap');
  writeFileSync(file, await history.pcap(call.id));
  const tshark = (...args) => {
    const { status, stdout } = run(['tshark', '-n', '-r', file, ...args]);
    expect(status).toBe(0);
    return stdout;
  };
  const fields = (...names) =>
    tshark('-T', 'fields', ...names.flatMap((name) => ['-e', name]))
      .slice(0, -1)
      .split('\n')
      .map((line) => line.split('\t'));
  return { call, tshark, fields };
}

test("tshark dissects RAS, Q.931 and H.245 on other protocols' ports, with their addresses and times", async () => {
  const world = await watchedZone(`${ROUTED}H245Routed=1\nCallSignalPort=80\n`, ODD_PORTS);
  await (await callWithH245(world))(olc(7, G711, { session: 1, rtcp: `${world.jan.ip}:5001` }));
  const { call, fields } = await capture(world.history);
  const rows = fields(
    ...['ip.src', 'exported_pdu.src_port', 'ip.dst', 'exported_pdu.dst_port', 'frame.time_epoch'],
    ...['_ws.col.Info', '_ws.malformed'],
  );
  expect(
    rows.map(([from, fromPort, to, toPort, time]) => [`${from}:${fromPort}`, `${to}:${toPort}`, 1000 * time]),
  ).toEqual(call.steps.map(({ source, destination, at }) => [source, destination, Date.parse(at)]));
  expect(rows.map((row) => `${row[5].trim()}${row[6]}`)).toEqual([
    ...['RAS: admissionRequest', 'RAS: admissionConfirm', 'CS: setup', 'CS: setup', 'CS: connect', 'CS: connect'],
    ...['openLogicalChannel (g711A)', 'openLogicalChannel (g711A)'],
  ]);
});

test('masked messages are still well formed, and tshark finds no credential in them', async () => {
  const world = await watchedZone(ROUTED);
  await callWithSecrets(world);
  const { tshark } = await capture(world.history);
  const text = tshark('-V');
  expect(text).not.toMatch(/Malformed/i);
  for (const line of ['generalID: jan', 'password: ***', 'alphanumeric: ***', 'h235Key: 0000'])
    expect(text).toContain(line);
  expect(secretsIn(Buffer.from(text))).toEqual([]);
});

test('IPv6 addresses are kept', async () => {
  const lab = new Lab();
  const gk = await lab.start(HTTP, { subnets: ['10.0.0.1/8', 'fd00::1/64'], main: 'EnableIPv6=1' });
  const jan = await lab.peer({ ras: { ip: 'fd00::1', port: 1719 } }, ['jan'], { ip: 'fd00::7' });
  await jan.admit('801', { endpointIdentifier: 'none' });
  const { fields } = await capture(historyOf(lab, gk));
  expect(fields('ipv6.src', 'ipv6.dst', 'h225.RasMessage')).toEqual([
    ['fd00::7', 'fd00::1', '9'],
    ['fd00::1', 'fd00::7', '11'],
  ]);
});
