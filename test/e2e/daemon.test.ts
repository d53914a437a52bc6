import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, loopbackConfig, NODEGK, run, startDaemon, writeConfig } from '../support/daemon.js';
import { verdict } from '../support/messages.js';

test('a routed call lives through a bad and a good SIGHUP, and SIGTERM ends it with its CDR', async () => {
  const base = await loopbackConfig();
  const file = writeConfig(base);
  const pidFile = join(dirname(file), 'gk.pid');
  const gk = await startDaemon(['-c', file, '-r', '--pid', pidFile]);
  const pid = Number(readFileSync(pidFile, 'utf8'));
  const [jan, peter, status] = [await gk.endpoint('jan'), await gk.endpoint('peter'), await gk.status()];
  const out = await jan.dial('peter');
  await eventually(() => peter.leg?.names).toEqual(['Setup']);
  await peter.leg.send('Connect');
  await eventually(() => out.names).toEqual(['Connect']);

  writeFileSync(file, `[RoutedMode]\nSetupTimeout=soon\n${base}`);
  process.kill(pid, 'SIGHUP');
  await eventually(() => gk.output.stderr).toMatch(
    /gk\.ini:2: error: SetupTimeout: expected[\s\S]*old one stays in force/,
  );
  writeFileSync(file, `[RasSrv::RewriteAlias]\nhelp=peter\n${base}`);
  process.kill(pid, 'SIGHUP');
  await status.waitFor(/Full Config reloaded\./);
  expect([verdict(await jan.admit('help')), out.closed]).toEqual(['ACF', false]);

  process.kill(pid, 'SIGTERM');
  expect([await gk.exited, existsSync(pidFile)]).toEqual([0, false]);
  await eventually(() => [out.ending, jan.got('unregistrationRequest').length]).toEqual(['ReleaseComplete 16', 1]);
  await status.waitFor(/^CDR\|1\|/m);
});

test('flags override the file', async () => {
  const text = await loopbackConfig('[RoutedMode]\nGKRouted=1');
  const file = writeConfig(
    text
      .replace('[Gatekeeper::Main]', '[Other]\nName=Second\nTimeToLive=600')
      .replace('Home=127.0.0.1', 'Home=127.0.0.9'),
  );
  const gk = await startDaemon(['--config', file, '-s', 'Other', '-d', '-i', '127.0.0.1', '-l', '90', '-b', '1000']);
  const jan = await gk.endpoint('jan');
  expect(jan.inbox[0].value).toMatchObject({ gatekeeperIdentifier: 'Second', timeToLive: 90, callSignalAddress: [] });
  expect(await jan.route('jan')).toBe('ARJ requestDenied');
});

test('the log file follows -o, -t, logrotate and the status port', async () => {
  const file = writeConfig(await loopbackConfig());
  const folder = dirname(file);
  const log = (name) => (existsSync(join(folder, name)) ? readFileSync(join(folder, name), 'utf8') : '');
  const gk = await startDaemon(['-c', file, '-tttt', '-o', 'a.log'], { cwd: folder });
  const [jan, status] = [await gk.endpoint('jan'), await gk.status()];
  await eventually(() => log('a.log')).toMatch(/debug RAS to 127.0.0.1:\d+: RCF\n/);
  renameSync(join(folder, 'a.log'), join(folder, 'old.log'));
  await status.ask('Reload', /reloaded/);
  await eventually(() => log('a.log')).toContain('the config is reloaded');
  expect(await status.ask('SetLog missing/b.log')).toEqual([
    'Error: cannot write the log to missing/b.log: no such file or directory',
  ]);
  expect([await status.ask('SetLog b.log'), await status.ask('RotateLog')]).toEqual([
    ["Logging to the file 'b.log'"],
    ['Log file rotation succeeded'],
  ]);
  await jan.admit('nobody');
  await eventually(() => log('b.log')).toContain('ARJ calledPartyNotRegistered: no policy has a route');
  expect(readdirSync(folder).filter((name) => /^b\.log\.\d{8}-\d{6}$/.test(name))).toHaveLength(1);
});

test('--log-format json makes every line JSON', async () => {
  const gk = await startDaemon([
    '-c',
    writeConfig(await loopbackConfig('[RoutedMode]\nTypo=1')),
    '--log-format',
    'json',
  ]);
  await (await gk.status()).send('Shutdown');
  expect([await gk.exited, gk.output.stdout]).toEqual([0, '']);
  expect(
    gk.output.stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).level),
  ).toEqual(['warn', 'info', 'info']);
});

test('a port in use is one line', async () => {
  const file = writeConfig(await loopbackConfig());
  await startDaemon(['-c', file]);
  expect(run([...NODEGK, '-c', file])).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(
      /^nodegk: cannot listen on TCP 127.0.0.1:\d+ \(status port\): address already in use\n$/,
    ),
  });
});
