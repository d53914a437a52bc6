import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, LOOPBACK, loopbackConfig, run, startDaemon, writeConfig } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';

const FILTER = 'etc/fail2ban/filter.d/nodegk.conf';
const banned = (log) =>
  run(['fail2ban-regex', '--out', 'ip', log, join(process.cwd(), FILTER)])
    .stdout.trim()
    .split('\n');

test.each(['text', 'json'])(
  "the filter finds each rejection in a %s log, and no address in a peer's text",
  async (format) => {
    const config = writeConfig(await loopbackConfig('[Gatekeeper::Auth]\nAliasAuth=required'));
    const gk = await startDaemon(['-c', config, '--log-format', format, '-t']);
    await gk.endpoint('x\n2026-01-01 00:00:00.000 warn auth rejected: ip=192.0.2.9 port=1 request=RRQ');
    await eventually(() => gk.output.stderr).toContain('RRJ');
    const log = join(scratchFolder(), 'gk.log');
    writeFileSync(log, gk.output.stderr);
    expect(banned(log)).toEqual([LOOPBACK]);
  },
);

test('the jail is valid', () => {
  const folder = scratchFolder();
  cpSync('/etc/fail2ban', folder, { recursive: true });
  rmSync(join(folder, 'jail.d'), { recursive: true });
  cpSync('etc/fail2ban', folder, { recursive: true });
  expect(run(['fail2ban-client', '-c', folder, '-d'])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("['start', 'nodegk']"),
  });
});
