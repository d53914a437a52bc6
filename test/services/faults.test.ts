/** The real daemon, PostgreSQL and Redis, each killed under load. */
import { rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { billingTo, CallLoad, CDR_TABLE, killableDaemon } from '../support/call-load.js';
import { eventually, loopbackConfig, NODEGK, startDaemon, writeConfig } from '../support/daemon.js';
import { newCall, verdict } from '../support/messages.js';
import { cuttableLink, startRedis } from '../support/redis.js';
import { scratchFolder } from '../support/scratch.js';
import { useDatabase } from '../support/sql-servers.js';

const db = useDatabase('PostgreSQL');
const PATIENCE = { timeout: 90_000, interval: 500 };

const freshTable = () => db.sql('DROP TABLE IF EXISTS cdr', CDR_TABLE);
const faultsOf = (daemons) =>
  daemons.flatMap(({ logs }) => logs.flatMap(({ stderr }) => stderr.match(/.*\n\s+at .*/g) ?? []));

async function unbilled(calls) {
  const billed = new Set((await db.sql('SELECT call_id FROM cdr')).map(([id]) => id.replaceAll(' ', '')));
  return calls.filter(({ id }) => !billed.has(id));
}

/** The state file is at most a second behind, so only a call that began in the second before a kill may be unknown. */
const isSafe = (kills) => (call) => !kills.some((at) => call.admittedAt > at - 1000 && call.admittedAt < at + 1000);

test('through 20 kills, with the database going up and down, no call loses its record', async () => {
  await freshTable();
  const daemon = await (await killableDaemon(billingTo(db))).start('-d');
  const load = new CallLoad([daemon]);
  const callee = load.attend(await daemon.process.endpoint('900'));
  const phones = [];
  for (let number = 800; number < 810; number++)
    phones.push(load.attend(await daemon.process.endpoint(String(number))));
  await sleep(1000);
  for (const phone of phones) load.run(phone, () => [callee, '900']);
  const kills = [];
  const outages = (async () => {
    while (kills.length < 20) {
      await sleep(1000 + 3000 * Math.random());
      await db.kill();
      await sleep(3000 * Math.random());
      await db.start();
    }
  })();
  while (kills.length < 20) {
    await sleep(300 + 3200 * Math.random());
    kills.push(performance.now());
    await daemon.kill();
    await daemon.start(kills.length % 3 === 0 ? '-d' : '-r');
  }
  await Promise.all([outages, load.stop()]);

  const due = load.calls.filter(isSafe(kills));
  await expect.poll(() => unbilled(due), PATIENCE).toEqual([]);
  await expect
    .poll(() => daemon.ask('GetAcctInfo SQLAcct'), PATIENCE)
    .toContain('Backlog: 0 waiting, 0 parked, oldest 0 s');
  const [[interrupted]] = await db.sql('SELECT SUM(interrupted) FROM cdr');
  expect([due.length > 100, Number(interrupted) > 0, load.rejections, faultsOf([daemon])]).toEqual([
    true,
    true,
    [],
    [],
  ]);
});

test("three nodes serve and bill through a node's death, a restart of Redis and a partition", async () => {
  await freshTable();
  const redis = await startRedis();
  const nodes = [];
  for (const name of ['a', 'b', 'c']) {
    const link = await cuttableLink(redis.port);
    const config = `[Cluster]\nUrl=${link.url}\nNodeName=${name}\nNodeTimeout=3\n[Gatekeeper::Main]\nTotalBandwidth=${10 * 1280}\n${billingTo(db)}`;
    nodes.push(Object.assign(await (await killableDaemon(config)).start(), { link }));
  }
  const [a, b, c] = nodes;
  const load = new CallLoad([...nodes]);
  const phones = [];
  for (let index = 0; index < 12; index++)
    phones.push(load.attend(await nodes[index % 3].process.endpoint(String(800 + index))));
  const seen = (node) =>
    node.ask('PrintClusterNodes').then((lines) => (lines.includes('Redis: in touch') ? lines.length - 3 : 0));
  const agree = (live) => expect.poll(() => Promise.all(live.map(seen)), PATIENCE).toEqual(live.map(() => live.length));
  const keepCalling = async () => {
    const before = load.calls.length;
    await expect.poll(() => load.calls.length, PATIENCE).toBeGreaterThan(before + 60);
  };
  await agree(nodes);
  await sleep(1000);
  for (const phone of phones) load.run(phone, () => [undefined, String(800 + Math.floor(12 * Math.random()))]);
  await keepCalling();

  const death = performance.now();
  await c.kill();
  await agree([a, b]);
  await keepCalling();
  await redis.kill();
  await keepCalling();
  await redis.start();
  await agree([a, b]);
  await c.start();
  await agree(nodes);
  b.link.isCut = true;
  await agree([a, c]);
  await keepCalling();
  b.link.isCut = false;
  await agree(nodes);
  await keepCalling();
  await load.stop();

  const table = (node) =>
    node.ask('PrintAllRegistrations').then((lines) => lines.filter((line) => line.startsWith('RCF')).sort());
  await expect.poll(() => unbilled(load.calls.filter(isSafe([death]))), PATIENCE).toEqual([]);
  const tables = await Promise.all(nodes.map(table));
  expect([tables[0].length, tables[1], tables[2]]).toEqual([12, tables[0], tables[0]]);
  expect([load.rejections, faultsOf(nodes)]).toEqual([[], []]);
  // A call whose ACF was lost stays until an operator or a limit ends it.
  for (const node of nodes) await node.ask('ClearCalls\r\nStatistics');
  await eventually(() =>
    ['used', 'held', 'calls', 'lock'].map((key) => redis.cli('KEYS', `nodegk:${key}:*`)).join(''),
  ).toBe('');
  const replies = await Promise.all(phones.map((phone) => load.ask(phone, 'admissionRequest', phone.arq('800'))));
  expect(replies.filter(({ kind }) => kind === 'admissionConfirm')).toHaveLength(10);
});

test('a full disk is loud, stops no call, and is written again once it has room', async () => {
  await freshTable();
  const directory = scratchFolder();
  const file = writeConfig(await loopbackConfig(`[Gatekeeper::Main]\nStateDirectory=${directory}\n${billingTo(db)}`));
  const onSmallDisk = [
    'unshare',
    '--mount',
    'sh',
    '-c',
    `mount -t tmpfs -o size=1m none ${directory} && exec "$@"`,
    'sh',
  ];
  const daemon = await startDaemon(['-c', file], { command: [...onSmallDisk, ...NODEGK] });
  const filler = `/proc/${daemon.child.pid}/root${directory}/filler`;
  expect(() => writeFileSync(filler, Buffer.alloc(2 ** 20))).toThrow('ENOSPC');
  const [jan, call] = [await daemon.endpoint('jan'), newCall()];
  await eventually(() => daemon.output.stderr).toMatch(/cannot write to .*: database or disk is full/);
  expect([await jan.admit('jan', call), await jan.disengage(call)].map(verdict)).toEqual(['ACF', 'DCF']);
  await eventually(() => db.sql('SELECT session FROM cdr')).toHaveLength(1);
  rmSync(filler);
  await eventually(() => daemon.output.stderr).toContain('is being written again');
});
