/** Whole gatekeepers in memory, whose peers' messages are garbled. */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test, vi } from 'vitest';
import { formatAddress } from '../../src/protocol/address.js';
import { relayPorts } from '../support/media.js';
import { scratchFolder } from '../support/scratch.js';
import { Campaign, IS_LONG, someOf, TIMEOUT } from './campaign.js';
import { FuzzLab } from './fuzz-lab.js';
import { load, oddSetting, SETTINGS } from './odd-settings.js';
import { startServers } from './servers.js';
import { IP, zoneConfig } from './zone-config.js';

// IDs and sequence numbers are mutated with the rest, so they too must come from the seed.
vi.mock('node:crypto', async (original) => {
  const { below, bytes } = (await import('./random.js')).randomSource(1);
  return {
    ...(await original<object>()),
    randomBytes: bytes,
    randomInt: (low, high) => (high === undefined ? below(low) : low + below(high - low)),
    randomFillSync: (buffer) =>
      Object.assign(
        buffer,
        Array.from(buffer, () => below(256)),
      ),
  };
});

const STEPS = 400;
/** Past every time limit in the config. */
const QUIET_MS = 600_000;
const QUIET_CONFIG =
  '[Gatekeeper::Main]\nTimeToLive=120\n[RoutedMode]\nGKRouted=1\n[Http]\nPort=7080\nBind=0.0.0.0\nHistoryCalls=50\n';
/** The periodic jobs, and `MakeCall`'s endpoint. */
const MAX_IDLE_TIMERS = 16;
const MAX_GROWTH_BYTES = 8e6;

/** The endpoint that `MakeCall` starts is meant to stay. */
const isNotOurs = (where) => where !== `${IP.gatekeeper}:1722`;

function liveBytes() {
  setFlagsFromString('--expose-gc');
  for (const _ of [1, 2]) runInNewContext('gc')();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

async function start(campaign, text, main = '') {
  const lab = new FuzzLab(campaign);
  await startServers(campaign, lab.socketsFor([`${IP.servers}/32`]), lab.clock);
  return { lab, gk: await lab.gatekeeper(text, IP.gatekeeper, { main }) };
}

test('one gatekeeper meets garbled peers, and keeps nothing of them', TIMEOUT, async () => {
  const [campaign, folder] = [new Campaign('a gatekeeper in memory', 3), scratchFolder()];
  const { lab, gk } = await start(campaign, QUIET_CONFIG, `StateDirectory=${folder}`);
  const { zone, routedCalls, queues, pendingAdmissions } = gk.daemon.parts;
  const held = () => ({
    endpoints: [...zone.registrations.all()].map(({ signalAddress }) => formatAddress(signalAddress)).filter(isNotOurs),
    tables: [zone.calls, routedCalls, queues, pendingAdmissions].map(({ size }) => size),
    streams: lab.network.streams.size,
    listeners: [...lab.network.listeners.keys()].filter(isNotOurs),
    relayPorts: relayPorts(gk).filter((port) => port >= 20_000),
  });
  const before = held();
  let [total, successful] = [0, 0];
  zone.events.on('callEnded', () => total++);
  zone.events.on('callConnected', () => successful++);
  const [timers, memory] = [[], []];
  while (!campaign.isOver) {
    const text = zoneConfig(campaign.random, folder);
    expect(await gk.reload(text)).toEqual([]);
    await lab.round(gk, STEPS);
    gk.daemon.parts.alternates.maintenance.end();
    await lab.advance(QUIET_MS / 2);
    await gk.reload(QUIET_CONFIG);
    await lab.advance(QUIET_MS / 2);
    if (JSON.stringify(held()) !== JSON.stringify(before)) campaign.find(`left behind: ${JSON.stringify(held())}`);
    timers.push(lab.clock.timers.size);
    if (IS_LONG && timers.length % 2 === 0) memory.push(liveBytes());
  }
  await gk.stop();
  campaign.finish(
    `${total} calls, ${successful} connected; timers ${someOf(timers)}; MB ${someOf(memory).map((bytes) => bytes >> 20)}`,
  );
  expect(successful).toBeGreaterThan(0);
  expect(timers.at(-1)).toBeLessThan(MAX_IDLE_TIMERS);
  expect((memory.at(-1) ?? 0) - (memory[memory.length >> 1] ?? 0)).toBeLessThan(MAX_GROWTH_BYTES);
});

/** The sections that name no file and no server outside the lab, less the settings that the peers count on. */
const SAFE_SECTIONS =
  /^(Gatekeeper::Main|RoutedMode|Proxy|CallTable|RasSrv::|EP::|Neighbor::|Endpoint|Routing(Policy|::[NC])|Rewrite|CTI|Rad|H2|H320|Mode|NATed|Capacity|Prefix|StatusAcct|SNMP)/;
const RUNNABLE = SETTINGS.filter(
  ({ section, key }) => SAFE_SECTIONS.test(section) && !/Directory|File|Home|RasPort/.test(key),
);

test('odd settings that are accepted also work', TIMEOUT, async () => {
  const [campaign, folder] = [new Campaign('gatekeepers with odd settings', 0.5), scratchFolder()];
  const { random } = campaign;
  let taken = 0;
  while (!campaign.isOver || taken === 0) {
    const lines = Array.from({ length: 60 }, () => oddSetting(random, random.pick(RUNNABLE)));
    const { diagnostics } = await load(lines.join(''));
    const refused = diagnostics.filter(({ severity }) => severity === 'error').map(({ line }) => (line - 1) >> 1);
    const odd = lines.filter((_, at) => !refused.includes(at)).join('');
    const { lab, gk } = await start(campaign, QUIET_CONFIG);
    campaign.note = odd;
    const errors = await gk.reload(odd + zoneConfig(random, folder)).catch((error) => [campaign.find(error)]);
    taken += Number(errors.length === 0);
    await lab.round(gk, errors.length === 0 ? STEPS / 3 : 1);
    await gk.stop();
  }
  campaign.finish(`${taken} configs`);
  expect(taken).toBeGreaterThan(0);
});
