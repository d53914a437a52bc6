import { exchange, freePort, startEcho, startGatekeeper, startGatekeepers } from '../driver.mjs';
import { Population } from '../population.mjs';
import { cost, heading, inTurns, megabytes, print } from '../report.mjs';

const SMALL = 10_000;
const LARGE = 100_000;
const REQUESTS = 20_000;
/** GnuGk searches its tables, and would take hours to fill a large one. */
const FOR_GNUGK = 1000;

/** Fills each of `zones`, a Population by its title, and prints what its requests cost beside a UDP echo. */
async function compare(title, zones, requests = REQUESTS) {
  const echo = await startEcho();
  const all = Object.values(zones);
  const idle = all.map(({ server }) => server.megabytes);
  const registrations = [];
  for (const zone of all) registrations.push(await zone.register());
  const full = all.map(({ server }) => server.megabytes);
  const echoPackets = Array.from({ length: REQUESTS }, () => all[0].keepAlivePacket(0));
  const [floor, ...costs] = await inTurns([
    async () => (await exchange(echo, echoPackets)).microseconds,
    ...all.flatMap((zone) => [() => zone.keepAlive(requests), () => zone.admit(requests), () => zone.disengage()]),
  ]);
  heading(`${title} (UDP echo: ${floor.toFixed(1)} µs)`, ...Object.keys(zones));
  print('registration, from a cold start', ...registrations.map((one) => cost(one, floor)));
  for (const [row, name] of ['keep-alive', 'admission', 'disengage'].entries())
    print(name, ...all.map((_, column) => cost(costs[3 * column + row], floor)));
  print('memory, idle', ...idle.map(megabytes));
  print('memory, registered', ...full.map(megabytes));
  print('memory, at its peak', ...all.map(({ server }) => megabytes(server.peakMegabytes)));
}

export async function tableSize({ sources, gnugk }) {
  const zones = {};
  for (const size of [SMALL, LARGE])
    zones[`${size} endpoints`] = new Population(await startGatekeeper(), sources, size);
  await compare('CPU for a request', zones);
  if (!gnugk) return;
  const servers = await startGatekeepers('', gnugk);
  const both = servers.map((server) => [server.name, new Population(server, sources, FOR_GNUGK)]);
  await compare(`With ${FOR_GNUGK} endpoints`, Object.fromEntries(both), FOR_GNUGK);
}

/** What it costs to keep the state, and the history of the quick start's console. */
export async function features({ sources }) {
  const configs = { plain: '', StateDirectory: 'StateDirectory=state', '[Http]': `[Http]\nPort=${await freePort()}` };
  const zones = {};
  for (const [name, config] of Object.entries(configs))
    zones[name] = new Population(await startGatekeeper(config), sources, LARGE);
  await compare(`With ${LARGE} endpoints`, zones);
}
