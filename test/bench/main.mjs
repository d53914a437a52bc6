// npm run bench. Linux only; all traffic stays on loopback. docs/performance.md explains the figures.
import { exchange, longestWait, openSources, startBareRelay, startEcho, startGatekeeper } from './driver.mjs';
import { MediaLoad, PROXY_CONFIG } from './media-load.mjs';
import { Population } from './population.mjs';

const LARGE = 100_000;
const MEDIA_CALLS = 200;
const REQUESTS = 20_000;
/** Servers that are compared take turns, so that a busy moment of the machine does not fall on one of them. */
const ROUNDS = 5;

const sources = await openSources(16);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const print = (name, ...cells) =>
  console.log(name.padEnd(44) + cells.map((cell) => String(cell).padStart(20)).join(''));

async function inTurns(measurements) {
  const results = measurements.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, measure] of measurements.entries()) results[index].push(await measure());
  }
  return results.map(median);
}

async function tableSize() {
  const echo = await startEcho();
  const zones = [
    new Population(await startGatekeeper(), sources, 1000),
    new Population(await startGatekeeper(), sources, LARGE),
  ];
  try {
    const idle = zones[1].server.megabytes;
    await zones[0].register();
    const registration = await zones[1].register();
    const full = zones[1].server.megabytes;
    const echoPackets = Array.from({ length: REQUESTS }, () => zones[0].keepAlivePacket(0));
    const [floor, ...costs] = await inTurns([
      async () => (await exchange(echo, echoPackets)).microseconds,
      ...zones.flatMap((zone) => [
        () => zone.keepAlive(REQUESTS),
        () => zone.admit(REQUESTS, (index) => Population.numberOf((index * 104_729) % zone.size)),
        () => zone.disengage(),
      ]),
    ]);
    const shown = (cost) => `${cost.toFixed(0)} µs, ${(cost / floor).toFixed(1)}x`;
    print(`CPU for a request (UDP echo: ${floor.toFixed(0)} µs, 1x)`, '1,000 endpoints', '100,000 endpoints');
    print('registration, from a cold start', '', shown(registration));
    for (const [index, name] of ['keep-alive', 'admission', 'disengage'].entries())
      print(name, shown(costs[index]), shown(costs[index + 3]));
    print(`memory (idle: ${idle.toFixed(0)} MB)`, '', `${full.toFixed(0)} MB`);
  } finally {
    for (const server of [echo, ...zones.map((zone) => zone.server)]) server.stop();
  }
}

/** `size` rules each rewrite a number onto one of `size` prefixes, which ten gateways share. */
function dialPlan(size) {
  const stems = Array.from({ length: size }, (_, index) => String(100_000 + index));
  return [
    '[RasSrv::PermanentEndpoints]',
    ...Array.from({ length: 10 }, (_, gateway) => `127.2.0.${gateway + 1}=gw${gateway};`),
    '[RasSrv::GWPrefixes]',
    ...stems.map((stem, index) => `gw${index % 10}=49${stem}`),
    '[RasSrv::RewriteE164]',
    ...stems.map((stem) => `0${stem}=49${stem}`),
  ].join('\n');
}

async function reloadStall(zone) {
  let isOver = false;
  zone.server.child.stderr.on('data', (text) => {
    isOver ||= text.includes('the config is reloaded');
  });
  zone.server.child.kill('SIGHUP');
  return longestWait(zone.server, zone.keepAlivePacket(0), () => isOver);
}

async function dialPlanSize() {
  const sizes = [10, LARGE];
  const zones = [];
  try {
    for (const size of sizes) zones.push(new Population(await startGatekeeper(dialPlan(size)), sources, 1000));
    for (const zone of zones) await zone.register();
    const admission = async (zone, size) => {
      const cost = await zone.admit(REQUESTS, (index) => `0${100_000 + ((index * 104_729) % size)}1234`);
      await zone.disengage();
      return cost;
    };
    const costs = await inTurns(zones.map((zone, index) => () => admission(zone, sizes[index])));
    const stalls = [0, 0];
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, zone] of zones.entries()) stalls[index] = Math.max(stalls[index], await reloadStall(zone));
    }
    print('\nPrefixes and rewrite rules', '10 of each', '100,000 of each');
    print('admission', ...costs.map((cost) => `${cost.toFixed(0)} µs, ${(cost / costs[0]).toFixed(2)}x`));
    print(`longest RAS wait in ${ROUNDS} reloads`, ...stalls.map((stall) => `${stall.toFixed(0)} ms`));
  } finally {
    for (const { server } of zones) server.stop();
  }
}

async function media() {
  const load = await MediaLoad.open(MEDIA_CALLS);
  const [bare, gatekeeper] = [await startBareRelay(load.pairs), await startGatekeeper(PROXY_CONFIG)];
  try {
    const relayPorts = await load.call(gatekeeper);
    const [floor, cost] = await inTurns([
      () => load.stream(bare, bare.ports),
      () => load.stream(gatekeeper, relayPorts),
    ]);
    print(`\nCPU for an RTP packet, ${2 * MEDIA_CALLS} streams`, 'bare Node relay', 'nodegk');
    print(
      `${load.lost} packets lost`,
      `${floor.toFixed(1)} µs`,
      `${cost.toFixed(1)} µs, ${(cost / floor).toFixed(2)}x`,
    );
  } finally {
    for (const one of [load, bare, gatekeeper]) one.stop();
  }
}

const PARTS = { tables: tableSize, plan: dialPlanSize, media };
const asked = process.argv.slice(2);
for (const [name, measure] of Object.entries(PARTS)) if (asked.length === 0 || asked.includes(name)) await measure();
