import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { SystemSockets } from '../../src/net/system-sockets.js';
import { recordingLog } from './lab.js';
import { address } from './messages.js';
import { scratchFolder } from './scratch.js';
import { ScriptedEndpoint } from './scripted-endpoint.js';
import { StatusClient } from './status-client.js';

export const NODEGK = [process.execPath, resolve('dist/cli/main.js')];
export const LOOPBACK = '127.0.0.1';

export const eventually = (read) => expect.poll(read, { timeout: 20_000, interval: 20 });

/** Runs a command to its end. */
export function run([command, ...args], options = {}) {
  const { status, stdout, stderr } = spawnSync(command, args, { encoding: 'utf8', timeout: 240_000, ...options });
  return { status, stdout, stderr };
}

/** Below the ephemeral range, so that no outgoing connection takes it meanwhile, and apart for each test worker. */
let lastPort = 10_000 + 500 * (Number(process.env.VITEST_POOL_ID ?? 0) % 40);

export async function freePort() {
  for (;;) {
    const server = createServer().listen(++lastPort, LOOPBACK);
    const isFree = await once(server, 'listening').then(
      () => true,
      () => false,
    );
    if (isFree) await once(server.close(), 'close');
    if (isFree) return lastPort;
  }
}

/** A config that keeps a daemon on loopback. `lines` come first, so that they win. */
export async function loopbackConfig(lines = '') {
  const main = `Fortytwo=42\nHome=${LOOPBACK}\nUnicastRasPort=0\nStatusPort=${await freePort()}\nUseBroadcastListener=0\nUseMulticastListener=0`;
  return `${lines}\n[Gatekeeper::Main]\n${main}\n[RoutedMode]\nCallSignalPort=0\n[GkStatus::Auth]\nrule=explicit\n${LOOPBACK}=allow\n`;
}

export function writeConfig(text, folder = scratchFolder()) {
  writeFileSync(join(folder, 'gk.ini'), text);
  return join(folder, 'gk.ini');
}

/** Starts a long-running command, which is killed with all its children when the test ends. */
export function launch([command, ...args], options = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], detached: true, ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].on('data', (chunk) => Object.assign(output, { [name]: output[name] + chunk }));
  const exited = once(child, 'close').then(([code]) => code);
  onTestFinished(async () => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGKILL');
    await exited;
  });
  return { child, output, exited };
}

/** The real network and real time, as scripted endpoints need them. */
const realWorld = { patienceMs: 20_000, settle: () => sleep(5), advance: sleep };

/** The built daemon, once it says that it is listening. */
export async function startDaemon(args, { command = NODEGK, ...options } = {}) {
  const daemon = launch([...command, ...args], options);
  await eventually(() => daemon.output.stdout + daemon.output.stderr).toMatch(/RAS on UDP.*\n/);
  const where = (service) =>
    address(new RegExp(`${service} on \\w+ ([\\d.:]+)`).exec(daemon.output.stdout + daemon.output.stderr)?.[1] ?? '');
  const sockets = new SystemSockets(recordingLog());
  const ports = { ras: where('RAS'), signal: where('call signalling') };
  return {
    ...daemon,
    ...ports,
    async endpoint(...names) {
      const endpoint = await ScriptedEndpoint.create(realWorld, sockets, ports, names, {
        ip: LOOPBACK,
        rasPort: 0,
        signalPort: 0,
      });
      onTestFinished(() => void [endpoint.socket, endpoint.listener].map((open) => open.close()));
      await endpoint.register();
      return endpoint;
    },
    status: () =>
      new Promise<StatusClient>((resolveClient) => {
        sockets.connect(where('status port'), undefined, (stream) =>
          resolveClient(new StatusClient(realWorld, stream)),
        );
      }),
  };
}
