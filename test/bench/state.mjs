// node test/bench/state.mjs [ENDPOINTS]: how long a gatekeeper takes to come back with its registrations after a kill.
import { once } from 'node:events';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openSources, startGatekeeper } from './driver.mjs';
import { Population } from './population.mjs';

const ENDPOINTS = Number(process.argv[2] ?? 100_000);
const directory = mkdtempSync(join(tmpdir(), 'nodegk-bench-'));

async function timedStart() {
  const start = performance.now();
  return [await startGatekeeper(`StateDirectory=${directory}`), (performance.now() - start) / 1000];
}

const [first, empty] = await timedStart();
const population = new Population(first, await openSources(16), ENDPOINTS);
await population.register();
await sleep(1000);
for (let round = 0; round < 3; round++) {
  population.server.stop();
  await once(population.server.child, 'exit');
  const [server, full] = await timedStart();
  population.server = server;
  await population.keepAlive(ENDPOINTS);
  console.log(
    `${ENDPOINTS} back in ${full.toFixed(2)} s, ${(full / empty).toFixed(1)}x an empty start (${empty.toFixed(2)} s)`,
  );
}
console.log(`the file has ${(statSync(join(directory, 'state.db')).size / ENDPOINTS).toFixed(0)} bytes for each`);
population.server.stop();
rmSync(directory, { recursive: true });
