import { longestWait, startGatekeeper } from '../driver.mjs';
import { Population } from '../population.mjs';
import { cost, heading, inTurns, print, ROUNDS, rounds } from '../report.mjs';

const SIZES = [10, 100_000];
const REQUESTS = 20_000;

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

export async function dialPlanSize({ sources }) {
  const zones = [];
  for (const size of SIZES) zones.push(new Population(await startGatekeeper(dialPlan(size)), sources, 1000));
  for (const zone of zones) await zone.register();
  const admission = async (zone, size) => {
    const microseconds = await zone.admit(REQUESTS, (index) => `0${100_000 + ((index * 104_729) % size)}1234`);
    await zone.disengage();
    return microseconds;
  };
  const costs = await inTurns(zones.map((zone, index) => () => admission(zone, SIZES[index])));
  const stalls = await rounds(zones.map((zone) => () => reloadStall(zone)));
  heading('Prefixes and rewrite rules', ...SIZES.map((size) => `${size} of each`));
  print('CPU for an admission', ...costs.map((one) => cost(one, costs[0])));
  print(`longest RAS wait in ${ROUNDS} reloads`, ...stalls.map((waits) => `${Math.max(...waits).toFixed(0)} ms`));
}
