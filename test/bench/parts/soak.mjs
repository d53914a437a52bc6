import { setTimeout as sleep } from 'node:timers/promises';
import { CallLoad } from '../call-load.mjs';
import { freePort, LOOPBACK, startGatekeeper } from '../driver.mjs';
import { MediaLoad, PROXY_CONFIG } from '../media-load.mjs';
import { Population } from '../population.mjs';
import { heading, median, megabytes, print } from '../report.mjs';
import { listRegistrations } from '../status-client.mjs';

/** In each cycle. */
const ENDPOINTS = 1000;
const ADMISSIONS = 500;
const ROUTED_CALLS = 100;
const MEDIA_CALLS = 10;
const CYCLE_MS = 2000;
const CYCLES_PER_RELOAD = 15;

/** Every kind of work, again and again, with the state directory, the call history and a CDR file on. */
export async function soak({ sources, minutes }) {
  const [callLoad, mediaLoad, httpPort] = [await CallLoad.open(), await MediaLoad.open(MEDIA_CALLS), await freePort()];
  const server = await startGatekeeper(
    [
      ...['StateDirectory=state', `[Http]\nPort=${httpPort}`, '[Gatekeeper::Acct]\nFileAcct=required'],
      ...['[FileAcct]\nDetailFile=cdr.log', callLoad.config, PROXY_CONFIG, 'RTPPortRange=20000-29999'],
    ].join('\n'),
  );
  const zone = new Population(server, sources, ENDPOINTS);
  let [cycles, lost] = [0, 0];
  const cycle = async () => {
    await zone.register();
    await zone.keepAlive(ENDPOINTS);
    await zone.admit(ADMISSIONS);
    await zone.disengage();
    await callLoad.placeAndRelease(server, ROUTED_CALLS);
    const { calls, ports } = await mediaLoad.call(server, callLoad);
    if (++cycles % CYCLES_PER_RELOAD === 0) server.child.kill('SIGHUP');
    lost += (await mediaLoad.stream(server, ports, CYCLE_MS / 4)).lost;
    await Promise.all(calls.map((call) => call.release()));
    await listRegistrations(server);
    await (await fetch(`http://${LOOPBACK}:${httpPort}/metrics`)).text();
    await zone.unregister();
  };
  heading('Soak, between cycles', 'least memory', 'most memory', 'descriptors', 'RTP packets lost');
  const start = performance.now();
  for (let minute = 1; minute <= minutes; minute++) {
    const [sizes, descriptors] = [[], []];
    while (performance.now() - start < minute * 60_000) {
      await Promise.all([cycle(), sleep(CYCLE_MS)]);
      sizes.push(server.megabytes);
      descriptors.push(server.descriptors);
    }
    const range = [Math.min(...sizes), Math.max(...sizes)].map(megabytes);
    print(`minute ${minute}, ${cycles} cycles`, ...range, median(descriptors), lost);
  }
  mediaLoad.stop();
  callLoad.stop();
}
