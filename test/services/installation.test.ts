import { chmodSync, cpSync, existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, loopbackConfig, run, startDaemon, writeConfig } from '../support/daemon.js';
import { namespace } from '../support/namespaces.js';
import { scratchFolder } from '../support/scratch.js';

/** As on a machine with nothing but Node, where the optional SQLite driver cannot be compiled. */
const env = { ...process.env, CC: 'false', CXX: 'false' };
const succeeds = (command, cwd) => expect(run(command, { cwd, env })).toMatchObject({ status: 0 });

/** The working tree as a repository of its own, so that building it leaves our dist/ alone. */
function freshCheckout() {
  const folder = scratchFolder();
  const files = run(['git', 'ls-files', '--cached', '--others', '--exclude-standard']).stdout.trim().split('\n');
  for (const file of files.filter((path) => !path.startsWith('test/'))) cpSync(file, join(folder, file));
  for (const step of ['init -q', 'add -A', '-c user.name=test -c user.email=test@example.com commit -qm test'])
    succeeds(['git', ...step.split(' ')], folder);
  return folder;
}

function expectInstalls(specifier) {
  const folder = scratchFolder();
  succeeds(['npm', 'install', '--prefix', folder, '--no-audit', '--prefer-offline', specifier], folder);
  expect(run([join(folder, 'node_modules/.bin/nodegk'), 'demo']).stdout).toContain('CDR|1|');
  const libc = join(folder, 'node_modules/nodegk/dist/net/linux/libc.js');
  succeeds([process.execPath, '--input-type=module', '-e', `(await import('${libc}')).loadLibc()`], folder);
  succeeds([join(folder, 'node_modules/.bin/addpasswd'), 'gk.ini', 'GkStatus::Auth', 'admin', 'secret'], folder);
}

test('a checkout starts with npm ci and npm start, and its package installs elsewhere', async () => {
  const checkout = freshCheckout();
  succeeds(['npm', 'ci', '--no-audit', '--prefer-offline'], checkout);
  const { output } = await startDaemon([], { command: namespace().exec(['npm', 'start']), cwd: checkout });
  expect(output.stdout).toMatch(
    /routed mode\n {2}RAS on UDP 127.0.0.1:1719\n.*\n {2}call signalling on TCP 127.0.0.1:1721\n {2}status port on TCP 127.0.0.1:7000\n/,
  );
  expect(/nothing is kept/.test(output.stderr)).toBe(!existsSync(join(checkout, 'state/state.db')));
  expectInstalls(join(checkout, run(['npm', 'pack', '--silent'], { cwd: checkout }).stdout.trim().split('\n').at(-1)));
});

test('it installs from a git URL', () => {
  expectInstalls(`git+file://${freshCheckout()}`);
});

test('the systemd unit is valid and confined', () => {
  const { status, stdout, stderr } = run(['systemd-analyze', 'verify', 'etc/nodegk.service']);
  // It also remarks on the host's other units.
  expect([status, stdout + stderr]).toEqual([0, expect.not.stringContaining('nodegk')]);
  expect(run(['systemd-analyze', 'security', '--offline=true', '--threshold=20', 'etc/nodegk.service']).status).toBe(0);
});

test('-u gives up root and its groups, and --core sets the limit', async () => {
  const folder = scratchFolder();
  const records = join(folder, 'cdr.log');
  const file = writeConfig(
    await loopbackConfig(`[Gatekeeper::Acct]\nFileAcct=required\n[FileAcct]\nDetailFile=${records}`),
    folder,
  );
  chmodSync(folder, 0o777);
  const gk = await startDaemon(['-c', file, '-u', 'nobody', '--core', '4096']);
  const proc = (name) => readFileSync(`/proc/${gk.child.pid}/${name}`, 'utf8');
  expect(proc('status')).toMatch(/Uid:(\t65534){4}\nGid:(\t65534){4}\n.*\nGroups:\t65534 \n/);
  expect(proc('limits')).toMatch(/Max core file size\s+4096/);
  await (await gk.status()).ask('Reload', /Full Config reloaded/);
  await eventually(() => statSync(records, { throwIfNoEntry: false })?.uid).toBe(65534);
});
