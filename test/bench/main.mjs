// npm run bench -- [PART...] [--gnugk BINARY] [--streams COUNT] [--minutes COUNT]
// Linux only; all traffic stays on loopback. docs/performance.md explains the figures.
import { parseArgs } from 'node:util';
import { openSources, stopServers } from './driver.mjs';
import { heldCalls, routedCalls } from './parts/calls.mjs';
import { media } from './parts/media.mjs';
import { million } from './parts/million.mjs';
import { dialPlanSize } from './parts/plan.mjs';
import { features, tableSize } from './parts/ras.mjs';
import { soak } from './parts/soak.mjs';

const USUAL = { tables: tableSize, calls: routedCalls, media, plan: dialPlanSize };
const PARTS = { ...USUAL, features, held: heldCalls, million, soak };

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    gnugk: { type: 'string' },
    streams: { type: 'string', default: '400' },
    minutes: { type: 'string', default: '15' },
  },
});
const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`there is no part "${unknown}"; the parts are ${Object.keys(PARTS).join(', ')}`);
  process.exit(2);
}

const sources = await openSources(16);
const options = { sources, gnugk: values.gnugk, streams: Number(values.streams), minutes: Number(values.minutes) };
for (const name of positionals.length > 0 ? positionals : Object.keys(USUAL)) {
  await PARTS[name](options);
  stopServers();
}
