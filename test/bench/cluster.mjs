// node test/bench/cluster.mjs [ENDPOINTS]: what each endpoint and call of three nodes costs Redis. Needs redis-server.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { LOOPBACK, openSources, startGatekeeper } from './driver.mjs';
import { Population } from './population.mjs';

const ENDPOINTS = Number(process.argv[2] ?? 50_000);
const CALLS = 10_000;

const probe = createServer().listen(0, LOOPBACK);
await once(probe, 'listening');
const port = String(probe.address().port);
await once(probe.close(), 'close');
const redis = spawn('redis-server', ['--port', port, '--bind', LOOPBACK, '--save', ''], { stdio: 'ignore' });
await sleep(500);
const cli = (...words) => execFileSync('redis-cli', ['-p', port, ...words], { encoding: 'utf8' });

function reading() {
  const info = cli('INFO');
  const field = (name) => Number(new RegExp(`^${name}:(.*)`, 'm').exec(info)[1]);
  return [
    1e6 * (field('used_cpu_sys') + field('used_cpu_user')),
    field('total_net_input_bytes') + field('total_net_output_bytes'),
  ];
}

/** `work` resolves to the CPU time that the node which is asked takes for each. */
async function report(what, count, work) {
  const before = reading();
  const node = await work();
  await sleep(500);
  const [cpu, bytes] = reading().map((after, index) => (after - before[index]) / count);
  const ratio = node ? `, ${(cpu / node).toFixed(2)}x the node's ${node.toFixed(0)} µs` : '';
  console.log(`${what}: ${cpu.toFixed(0)} µs of Redis${ratio}, ${bytes.toFixed(0)} bytes`);
}

const bytesOf = (key) => Number(cli('MEMORY', 'USAGE', `nodegk:${key}`, 'SAMPLES', '1000'));
const sources = await openSources(16);
for (const limit of ['', 'TotalBandwidth=2000000000']) {
  cli('FLUSHALL');
  const nodes = [];
  for (const name of ['a', 'b', 'c'])
    nodes.push(await startGatekeeper(`${limit}\n[Cluster]\nUrl=redis://${LOOPBACK}:${port}\nNodeName=${name}`));
  const population = new Population(nodes[0], sources, limit ? 1000 : ENDPOINTS);
  if (limit) await population.register();
  else {
    await report('a second of three idle nodes', 5.5, () => sleep(5000));
    await report('a registration', ENDPOINTS, () => population.register());
    await report('a keep-alive', ENDPOINTS, () => population.keepAlive(ENDPOINTS));
    console.log(`memory: ${Math.round(bytesOf('registrations') / ENDPOINTS)} bytes an endpoint`);
  }
  await report(`a direct call ${limit ? 'under' : 'without'} a limit`, CALLS, async () => {
    const admission = await population.admit(CALLS, (index) => Population.numberOf(index % population.size));
    console.log(
      `memory: ${Math.round((bytesOf('calls:a') + bytesOf('held:a')) / CALLS)} bytes a call, ${Math.round(bytesOf('log') / 2 ** 20)} MB of log`,
    );
    return admission + (await population.disengage());
  });
  for (const node of nodes) node.stop();
}
redis.kill();
