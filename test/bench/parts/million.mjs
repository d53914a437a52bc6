import { setTimeout as sleep } from 'node:timers/promises';
import { LOOPBACK, openSources, startGatekeeper } from '../driver.mjs';
import { Population } from '../population.mjs';
import { heading, median, megabytes, percentile, print } from '../report.mjs';
import { listRegistrations } from '../status-client.mjs';

const ENDPOINTS = 1_000_000;
/** A host has too few ports for more than some 64,000 endpoints. */
const HOSTS = 32;
const LISTINGS = 3;

/** Sends a keep-alive each millisecond, answered or not, so that a stall counts for every request that it delays. */
async function waitsDuring(zone, job) {
  const sentAt = new Map();
  const waits = [];
  const onReply = (bytes) => {
    const number = Population.sequenceNumberOf(bytes);
    waits.push(performance.now() - sentAt.get(number));
    sentAt.delete(number);
  };
  for (const socket of zone.sources) socket.on('message', onReply);
  let count = 0;
  const timer = setInterval(() => {
    const [socket, bytes] = zone.keepAlivePacket((count++ * 7919) % zone.size);
    sentAt.set(Population.sequenceNumberOf(bytes), performance.now());
    socket.send(bytes, zone.server.port, LOOPBACK);
  }, 1);
  await job();
  clearInterval(timer);
  await sleep(1000);
  for (const socket of zone.sources) socket.off('message', onReply);
  if (sentAt.size > 0) throw new Error(`${sentAt.size} keep-alives were lost`);
  return waits;
}

export async function million() {
  const zone = new Population(await startGatekeeper(), await openSources(HOSTS), ENDPOINTS);
  const { server } = zone;
  const microseconds = await zone.register();
  heading(`${ENDPOINTS} endpoints`);
  print('CPU for a registration', `${microseconds.toFixed(1)} µs`);
  print('memory', megabytes(server.megabytes));
  heading('Reply time while a status client lists them', 'median', '99th percentile', 'longest');
  for (let listing = 0; listing < LISTINGS; listing++) {
    let [listed, seconds] = [0, 0];
    const waits = await waitsDuring(zone, async () => {
      const start = performance.now();
      listed = await listRegistrations(server);
      seconds = (performance.now() - start) / 1000;
    });
    const figures = [median(waits), percentile(waits, 0.99), Math.max(...waits)];
    print(`${listed} listed in ${seconds.toFixed(1)} s`, ...figures.map((wait) => `${wait.toFixed(1)} ms`));
  }
  print('memory, at its peak', megabytes(server.peakMegabytes));
}
