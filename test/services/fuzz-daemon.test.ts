/** The built daemon, with its threads and real sockets, meets garbled peers. Its namespace has only loopback. */
import { readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { adminTraffic } from '../fuzz/admin-traffic.js';
import { callTraffic } from '../fuzz/call-traffic.js';
import { Campaign, someOf, TIMEOUT } from '../fuzz/campaign.js';
import { Garbler } from '../fuzz/garbler.js';
import { weighted } from '../fuzz/random.js';
import { startServers } from '../fuzz/servers.js';
import { IP, PORT, zoneConfig } from '../fuzz/zone-config.js';
import { eventually, launch, NODEGK, writeConfig } from '../support/daemon.js';
import { verdict } from '../support/messages.js';
import { namespace } from '../support/namespaces.js';
import { REAL_WORLD, socketsIn } from '../support/nat-sockets.js';
import { scratchFolder } from '../support/scratch.js';
import { ScriptedEndpoint } from '../support/scripted-endpoint.js';
import { StatusClient } from '../support/status-client.js';

const STEPS_PER_CONFIG = 700;
const MAX_RESIDENT_MB = 400;
/** Sockets that stay once they are first used: RADIUS, `MakeCall`'s endpoint, the relay's shared ports. */
const LASTING_SOCKETS = 12;
const gatekeeper = { ras: { ip: IP.gatekeeper, port: 1719 }, signal: { ip: IP.gatekeeper, port: 1721 } };
const world = { patienceMs: 0, settle: () => sleep(1), advance: sleep, wallTime: Date.now };

const isSocket = (path) => {
  try {
    return readlinkSync(path).startsWith('socket:');
  } catch {
    return false;
  }
};

test('the daemon logs no fault, keeps nothing, and still serves', TIMEOUT, async () => {
  const [campaign, folder, inside] = [new Campaign('the built daemon', 10), scratchFolder(), namespace()];
  const { random } = campaign;
  inside.ip(`address add ${IP.gatekeeper}/32 dev lo`);
  for (const network of ['10.0.0.0/8', '203.0.113.0/24']) inside.ip(`route add local ${network} dev lo`);
  const main = `Fortytwo=42\nHome=${IP.gatekeeper}\nStateDirectory=${folder}\nUseBroadcastListener=0\nUseMulticastListener=0`;
  const text = () => `[Gatekeeper::Main]\n${main}\n${zoneConfig(random, folder)}`;
  const file = writeConfig(text(), folder);
  const { child, output, exited } = launch(inside.exec([...NODEGK, '-c', file]), { cwd: folder });
  await eventually(() => output.stdout + output.stderr).toMatch(/RAS on UDP/);
  const sockets = socketsIn(inside);
  const held = () =>
    readdirSync(`/proc/${child.pid}/fd`).filter((fd) => isSocket(`/proc/${child.pid}/fd/${fd}`)).length;
  const residentMb = () => Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) >> 10;
  const readLog = () => {
    for (const name of ['stdout', 'stderr']) {
      for (const [fault] of output[name].matchAll(/internal error.*/g)) campaign.find(fault);
      output[name] = output[name].slice(output[name].lastIndexOf('\n') + 1);
    }
  };
  await startServers(campaign, sockets);
  const before = held();

  const context = { campaign, garbler: new Garbler(campaign), world, socketsAt: () => sockets };
  const calls = await callTraffic({ ...context, gatekeeper });
  const admin = await adminTraffic(context, calls);
  const actions = weighted([...calls.actions, ...admin.actions]);
  const memory = [];
  context.garbler.isOn = true;
  for (let step = 1; !campaign.isOver && child.exitCode === null; step++) {
    await random.pick(actions)();
    calls.tidy();
    if (step % STEPS_PER_CONFIG > 0) continue;
    readLog();
    memory.push(residentMb());
    writeFileSync(file, text());
    child.kill('SIGHUP');
  }
  calls.close();
  admin.close();

  const stream = await new Promise((resolve) =>
    sockets.connect({ ip: IP.gatekeeper, port: PORT.status }, undefined, resolve),
  );
  const status = new StatusClient(REAL_WORLD, stream);
  for (const command of ['MaintenanceMode OFF', 'ClearCalls', 'UnregisterAllEndpoints']) await status.send(command);
  writeFileSync(file, `[Gatekeeper::Main]\n${main}\n[RoutedMode]\nGKRouted=1\n[GkStatus::Auth]\nrule=allow\n`);
  await status.ask('Reload', /Config reloaded/);
  const [ann, bob] = await Promise.all(
    ['ann', 'bob'].map((name, at) =>
      ScriptedEndpoint.create(REAL_WORLD, sockets, gatekeeper, [name], { ip: `10.9.0.${at + 1}` }),
    ),
  );
  expect([verdict(await ann.register()), verdict(await bob.register())]).toEqual(['RCF', 'RCF']);
  await eventually(held).toBeLessThan(before + LASTING_SOCKETS);
  const after = held();
  await ann.dial('bob');
  await eventually(() => bob.leg?.names).toEqual(['Setup']);
  child.kill('SIGTERM');
  const exitCode = await exited;
  readLog();
  campaign.finish(`sockets ${before} to ${after}; MB ${someOf(memory)}`);
  expect([exitCode, Math.max(...memory) < MAX_RESIDENT_MB]).toEqual([0, true]);
});
