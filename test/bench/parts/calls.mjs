import { setTimeout as sleep } from 'node:timers/promises';
import { CallLoad } from '../call-load.mjs';
import { startBare, startGatekeeper, startGatekeepers } from '../driver.mjs';
import { cost, heading, median, megabytes, print, ROUNDS, rounds } from '../report.mjs';

/** Few enough that closed connections do not use up the ports: the kernel would then search for a free one. */
const CALLS_PER_ROUND = 1000;
const HELD_CALLS = 8000;
/** Longer than SetupTimeout, and than the wait for a connection to close. */
const HOLD_MS = 10_000;

/** A call from Setup to ReleaseComplete. The first round includes V8's compiling. */
export async function routedCalls({ gnugk }) {
  const load = await CallLoad.open();
  const servers = [await startBare('calls', load.callee), ...(await startGatekeepers(load.config, gnugk))];
  const measurements = servers.map((server) => () => load.placeAndRelease(server, CALLS_PER_ROUND));
  const results = await rounds(measurements, 1 + ROUNDS);
  const row = (name, costs) => print(name, ...costs.map((one) => cost(one, costs[0])));
  heading('CPU for a routed call', ...servers.map(({ name }) => name));
  row(
    `the first ${CALLS_PER_ROUND}`,
    results.map(([first]) => first),
  );
  row(
    'later ones',
    results.map(([, ...later]) => median(later)),
  );
  load.stop();
}

/** Each call takes two descriptors here, and two in the gatekeeper. */
export async function heldCalls() {
  const load = await CallLoad.open();
  const server = await startGatekeeper(load.config);
  const show = (name) => print(name, megabytes(server.megabytes), server.descriptors);
  heading('Routed calls held at once', 'memory', 'descriptors');
  show('none');
  const { results: calls } = await load.many(server, HELD_CALLS, () => load.place(server));
  await sleep(HOLD_MS);
  show(`${calls.length}, after ${HOLD_MS / 1000} s`);
  await load.many(server, calls.length, (index) => calls[index].release());
  await sleep(1000);
  show('all released');
  load.stop();
}
