import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { VERSION } from '../../src/base/version.js';
import { decryptPassword } from '../../src/config/passwords.js';
import { loopbackConfig, NODEGK, run, startDaemon, writeConfig } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';

const nodegk = (...args) => run([...NODEGK, ...args]);
const addpasswd = (...args) => run([process.execPath, 'dist/cli/addpasswd.js', ...args]);

test.each([
  [['--frobnicate'], 'nodegk: Unknown argument: frobnicate (see nodegk --help)'],
  [['-c'], 'nodegk: Not enough arguments following: c (see nodegk --help)'],
  [['-c', 'missing.ini'], 'nodegk: cannot read missing.ini: no such file or directory'],
  [['check', '-d', '-rr'], 'nodegk: -d cannot be combined with -r or -rr'],
  [['-c', 'missing.ini', '--core', 'big'], 'nodegk: --core takes a number of bytes, or "unlimited"'],
])('%j is one line and exit code 1', (args, line) => {
  expect(nodegk(...args)).toEqual({ status: 1, stdout: '', stderr: `${line}\n` });
});

test('--version and --help start nothing', () => {
  expect(nodegk('--version')).toEqual({ status: 0, stdout: `nodegk ${VERSION}\n`, stderr: '' });
  expect(nodegk('-h')).toMatchObject({ status: 0, stdout: expect.stringContaining('--h245routed') });
});

test('check prints what a start would, and fails only on errors', () => {
  const file = writeConfig('[Gatekeeper::Main]\nFortytwo=42\nTimeToLife=60\nHome=nowhere');
  const lines = `${file}:3: warning: unknown setting TimeToLife in [Gatekeeper::Main] is ignored (did you mean TimeToLive?)\n`;
  const error = `${file}:4: error: Home: expected IP address, not "nowhere"\n`;
  expect(nodegk('check', '-c', file)).toEqual({ status: 1, stdout: lines + error, stderr: '' });
  expect(nodegk('-c', file)).toEqual({ status: 1, stdout: '', stderr: lines + error });
  expect(nodegk('check', '-c', file, '-i', '127.0.0.1')).toMatchObject({
    status: 0,
    stdout: `${lines}${file} is valid\n`,
  });
});

test('settings lists each with its default, and the reference page is the same list', () => {
  const settings = JSON.parse(nodegk('settings', '--json').stdout);
  expect(settings).toContainEqual({
    section: 'RoutedMode',
    key: 'CallSignalPort',
    default: '1721',
    description: expect.any(String),
  });
  expect(nodegk('settings', '--markdown').stdout).toBe(readFileSync('docs/settings.md', 'utf8'));
});

test("the status port's reference page is the list of its commands", () => {
  expect(nodegk('commands').stdout).toContain('  PrintCurrentCalls, c');
  expect(nodegk('commands', '--markdown').stdout).toBe(readFileSync('docs/commands.md', 'utf8'));
});

test('the man page has each command and flag', () => {
  const page = readFileSync('man/nodegk.8', 'utf8').replaceAll('\\-', '-');
  const words = nodegk('--help').stdout.match(/(?<=^ {2}nodegk )\w+|(?<= )--?[a-z][\w-]*/gm);
  expect([words.length > 30, words.filter((word) => !page.includes(word))]).toEqual([true, []]);
});

test('decode gives a line for each line, and exit code 1 if one is bad', () => {
  const { status, stdout } = run([...NODEGK, 'decode', 'ras'], { input: '1c 00 06\r\n\n0c\nxyz\n' });
  expect([
    status,
    ...stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ]).toEqual([
    1,
    { unregistrationConfirm: { requestSeqNum: 7 } },
    { error: expect.stringMatching(/^RasMessage\.registrationRequest/) },
    { error: 'expected pairs of hex digits' },
  ]);
  const decoded = (layer, input) => JSON.parse(run([...NODEGK, 'decode', layer], { input }).stdout);
  expect(decoded('q931', '0300000d080280015a08028091')).toMatchObject({
    type: 'ReleaseComplete',
    cause: 17,
    fromCallee: true,
  });
  expect(
    decoded('q931', '08020001627e001c052810010011801201104000011000070001090600010100b3500180').supplementaryServices,
  ).toMatchObject([
    {
      name: 'callTransferInitiate',
      invokeId: 7,
      argument: { reroutingNumber: { destinationAddress: [{ dialedDigits: '802' }] } },
    },
  ]);
  expect(decoded('h245', '4a40')).toEqual({ command: { endSessionCommand: { disconnect: null } } });
});

test('route explains a number offline', () => {
  const { status, stdout } = nodegk('route', '-c', 'etc/examples/gateways.ini', '--from', '601', '0044123456');
  expect([status, stdout.trim().split('\n').at(-1)]).toEqual([
    0,
    'Route: carrier at 192.0.2.20:1720, calling 471144123456:dialedDigits (internal)',
  ]);
  expect(nodegk('route', '-c', 'etc/examples/gateways.ini', '0891').stdout).toMatch(
    /isdn-1 has prefix 0, priority 1 \[etc\/examples\/gateways.ini:\d+\][\s\S]*Route: isdn-1/,
  );
});

test('demo shows the ladder and the CDR', () => {
  const { status, stdout, stderr } = nodegk('demo');
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(
    /RRQ[\s\S]*ARQ[\s\S]*Setup[\s\S]*Alerting[\s\S]*Connect[\s\S]*ReleaseComplete[\s\S]*\nCDR\|1\|.*\|801:dialedDigits\|/,
  );
});

test('addpasswd stores a status password that logs in', async () => {
  const file = writeConfig((await loopbackConfig()).replace('rule=explicit', 'rule=explicit & password'));
  expect(addpasswd(file, 'GkStatus::Auth', 'gkadmin', '-sécret').status).toBe(0);
  const client = await (await startDaemon(['-c', file])).status();
  await client.send('gkadmin\r\n-sécret');
  await client.waitFor(/Version:/);
  expect(readFileSync(file, 'utf8')).toMatch(/^gkadmin=PBKDF2:/m);
});

test('addpasswd encrypts other passwords with KeyFilled, keeps the encoding, and makes a new file private', () => {
  const file = writeConfig(Buffer.from('\ufeff[Gatekeeper::Main]\r\nKeyFilled=7\r\n', 'utf16le'));
  expect(nodegk('addpasswd', file, 'RadAuth', 'SharedSecret', '007').status).toBe(0);
  const [, stored] = /\[RadAuth\]\r\nSharedSecret=(.*)\r\n$/.exec(readFileSync(file, 'utf16le'));
  expect(decryptPassword(stored, 'SharedSecret', 7).toString()).toBe('007');
  const fresh = join(scratchFolder(), 'new.ini');
  expect([addpasswd(fresh, 'Password', 'joe', 'x').status, statSync(fresh).mode & 0o777]).toEqual([0, 0o600]);
  expect(addpasswd(fresh, 'GkStatus::Auth', 'rule', 'x')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is an option'),
  });
});
