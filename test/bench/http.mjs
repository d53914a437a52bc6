// node test/bench/http.mjs [ENDPOINTS]: what the HTTP API costs a gatekeeper with full tables.
// The client shares the process, so its own work is in the figures too.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { readConfig, textSource } from '../../dist/daemon/config-source.js';
import { Gatekeeper } from '../../dist/daemon/gatekeeper.js';
import { Logger } from '../../dist/daemon/logger.js';
import { systemEnvironment, tuneEngine } from '../../dist/daemon/process.js';
import { aliasFromText } from '../../dist/protocol/alias.js';

const ENDPOINTS = Number(process.argv[2] ?? 100_000);
const ROUNDS = 15;

const probe = createServer().listen(0, '127.0.0.1');
await once(probe, 'listening');
const { port } = probe.address();
await once(probe.close(), 'close');

const main =
  'Fortytwo=42\nHome=127.0.0.1\nUnicastRasPort=0\nStatusPort=0\nUseBroadcastListener=0\nUseMulticastListener=0';
const access = 'rule=explicit\n127.0.0.1=allow';
const source = textSource('bench', `[Gatekeeper::Main]\n${main}\n[Http]\nPort=${port}\n[GkStatus::Auth]\n${access}`);
const log = new Logger('text');
tuneEngine();
const gatekeeper = new Gatekeeper((await readConfig(source)).config, source, systemEnvironment(log), log);
await gatekeeper.start();

// They have no RAS address, so nothing is ever sent to them.
const { registrations, calls } = gatekeeper.parts.zone;
const endpoints = Array.from({ length: ENDPOINTS }, (_, n) => {
  const endpoint = registrations.add({ ip: `127.${1 + (n >> 16)}.${(n >> 8) & 255}.${n & 255}`, port: 1720 });
  registrations.setAliases(endpoint, [`Room-${n}`, `${4_000_000 + n}`].map(aliasFromText));
  return endpoint;
});
for (let n = 0; n < Math.floor(ENDPOINTS / 10); n++) {
  const [caller, callee] = endpoints.slice(2 * n, 2 * n + 2);
  const callId = n.toString(16).padStart(32, '0');
  const destination = { aliases: callee.aliases, address: undefined };
  calls.open({
    identity: { callId, conferenceId: callId, callReference: 1 },
    ...{ callerRegistration: caller, callerAddress: caller.signalAddress, sourceAliases: caller.aliases },
    ...{ routed: false, dialled: destination, destination, bandwidth: 1280 },
    route: { policy: 'internal', address: callee.signalAddress, aliases: callee.aliases, registration: callee },
  });
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1].toFixed(1);

/** Milliseconds: until all are answered, and the longest turn of the event loop meanwhile. */
async function measure(path, atOnce) {
  const start = performance.now();
  let [last, longest] = [start, 0];
  const tick = () => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  };
  const timer = setInterval(tick, 1);
  const fetchOne = async () => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`);
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    await response.arrayBuffer();
  };
  await Promise.all(Array.from({ length: atOnce }, fetchOne));
  clearInterval(timer);
  tick();
  return [last - start, longest];
}

console.log(`${registrations.size} endpoints, ${calls.size} calls; medians of ${ROUNDS}, in ms`);
console.log('| Request | Answered | Longest turn |\n|---|---|---|');
for (const [path, atOnce = 1] of [
  ['/api/overview'],
  ['/metrics'],
  [`/api/endpoints?offset=${ENDPOINTS >> 1}`],
  ['/api/endpoints?limit=1000'],
  ['/api/endpoints?q=room-777'],
  ['/api/endpoints?q=room-777', 8],
  ['/api/calls?q=room-777'],
]) {
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await measure(path, atOnce));
  const figures = [0, 1].map((column) => median(rounds.map((round) => round[column])));
  console.log(`| ${path}${atOnce > 1 ? `, ${atOnce} at once` : ''} | ${figures.join(' | ')} |`);
}
process.exit();
