import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, loopbackConfig, NODEGK, run, startDaemon, writeConfig } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';

test("systemd's state directory outlasts a kill, and keeps a second daemon out", async () => {
  const options = { env: { ...process.env, STATE_DIRECTORY: scratchFolder() } };
  const start = async () => startDaemon(['-c', writeConfig(await loopbackConfig())], options);
  const first = await start();
  const jan = await first.endpoint('jan');
  const second = run([...NODEGK, '-c', writeConfig(await loopbackConfig())], options);
  expect([second.status, second.stderr]).toEqual([1, expect.stringContaining('another process is using it')]);
  await eventually(() => readFileSync(join(options.env.STATE_DIRECTORY, 'state.db-wal')).includes(jan.id)).toBe(true);
  first.child.kill('SIGKILL');
  await first.exited;
  jan.gatekeeper = await start();
  expect((await jan.keepAlive()).kind).toBe('registrationConfirm');
});
