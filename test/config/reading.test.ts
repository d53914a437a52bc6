import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { statusAccess } from '../../src/admin/status/access.js';
import { decodeText, encodeText } from '../../src/config/encoding.js';
import { lackedKeys, lackedSections } from '../../src/config/gnugk-names.js';
import { editIni } from '../../src/config/ini-edit.js';
import { decryptPassword, encryptPassword, hashPassword, passwordCheck } from '../../src/config/passwords.js';
import { CONFIG_PARTS } from '../../src/daemon/config-parts.js';
import { fileSource, readConfig, textSource } from '../../src/daemon/config-source.js';
import { leaseSettings } from '../../src/ras/settings.js';
import { missingDriver } from '../../src/state/sqlite.js';
import { callModeSettings, zoneSettings } from '../../src/zone/settings.js';
import { diagnose } from '../support/lab.js';

const load = async (text, more = {}) => (await readConfig({ ...textSource('', text), ...more })).config;

describe('a file as people save it', () => {
  const TEXT = '[Gatekeeper::Main]\r\nName=Zürich €\r\n';
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  test.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${TEXT}`)],
    ['UTF-16', utf16(`\ufeff${TEXT}`)],
    ['UTF-16 without a mark', utf16(TEXT)],
    ['big-endian UTF-16', utf16(`\ufeff${TEXT}`).swap16()],
    ['Windows-1252', Buffer.from(TEXT.replace('€', '\x80'), 'latin1')],
  ])('%s reads the same, and is written back as it was', (_name, bytes) => {
    const stored = decodeText(bytes);
    expect([stored.text, encodeText(stored)]).toEqual([TEXT, bytes]);
  });

  test('a stray byte spoils no other line, and another code page is not misread in silence', async () => {
    const mixed = Buffer.concat([Buffer.from(TEXT), Buffer.from('; caf\xe9\r\n', 'latin1')]);
    expect(decodeText(mixed).text).toBe(`${TEXT}; café\r\n`);
    const cyrillic = Buffer.from(
      '[Gatekeeper::Main]\nFortytwo=42 # ok\n; \xcc\xee\xf1\xea\nName=\xcc\xee\xf1\xea\n',
      'latin1',
    );
    const { diagnostics } = await readConfig({ name: '', read: async () => decodeText(cyrillic) });
    expect(diagnostics).toMatchObject([{ line: 4, message: expect.stringContaining('is not UTF-8') }]);
  });

  test('one that is not text, or is cut short, is refused', () => {
    expect(() => decodeText(Buffer.from([0x7f, 0x45, 0, 1]))).toThrow(/not text/);
    expect(() => decodeText(utf16('\ufeff[A]').subarray(0, 5))).toThrow(/not valid/);
  });

  test('any case, indentation, remarks, repeated sections and old line ends', async () => {
    const text =
      '# c\r  [gatekeeper::MAIN] ; remark\r\tFourtytwo = 42\r TimeTolive=7200  // 2hr\rTotalBandwidth=\r[RoutedMode]\r[Gatekeeper::Main]\rName=a=b;c#d\r[routedmode]\rGKRouted=TRUE\r\x1a';
    const { config, diagnostics } = await readConfig(textSource('', text));
    expect(diagnostics).toEqual([]);
    expect([config.get(leaseSettings).timeToLive, config.get(callModeSettings).routed]).toEqual([7200, true]);
    expect(config.get(zoneSettings)).toMatchObject({ name: 'a=b;c#d', totalBandwidth: -1 });
  });
});

test.each([
  [
    '[RoutedMode]\nGKRuoted=1',
    '2: warning: unknown setting GKRuoted in [RoutedMode] is ignored (did you mean GKRouted?)',
  ],
  [
    '[RoutedMode]\nTotalBandwidth=1',
    '2: warning: unknown setting TotalBandwidth in [RoutedMode] is ignored (it belongs in [Gatekeeper::Main])',
  ],
  ['[RouteMode]\nGKRouted=1', '1: warning: unknown section [RouteMode] is ignored (did you mean RoutedMode?)'],
  ['[Gatekeeper::Main]\nName="GK"', '2: warning: Name: the quotes are part of the value'],
  ['[Gatekeeper::Main]\nName=GK ; ours', /^2: warning: Name: a comment needs a line of its own/],
  ['[RewriteCLI]\nin:any=any=1', '1: warning: [RewriteCLI] has no effect without GKRouted=1'],
  ['[RoutedMode]\nGKRouted=on', '2: error: GKRouted: expected 0 or 1, not "on"'],
  [
    '[RoutedMode]\nCallSignalPort=70000',
    '2: error: CallSignalPort: expected a whole number from 0 to 65535 (port), not "70000"',
  ],
  ['[RoutedMode]\nQ931PortRange=2-1', '2: error: Q931PortRange: expected FIRST-LAST port range, not "2-1"'],
  ['[RoutedMode]\nGKRouted=1\nGKRouted=0', '3: warning: GKRouted is ignored here: line 2 already sets it'],
  [
    '[RoutedMode]\nCallSignalHandlerNumber=10',
    '2: note: CallSignalHandlerNumber has no effect: there are no threads to tune',
  ],
  ['[RoutedMode]\nEnableH46026=1', '2: warning: EnableH46026 is ignored: nodegk does not support this GnuGk setting'],
  ['[RoutedMode]\nAcceptUnregisteredCalls=1', /^2: warning: AcceptUnregisteredCalls: anyone/],
  ['[GkStatus::Auth]\nrule=allow', /^2: warning: rule: anyone who reaches/],
  ['[GkStatus::Auth]\n127.0.0.1=allow', '2: warning: 127.0.0.1 has no effect: the rule does not say explicit'],
  ['[LuaAcct]\nScript=x', '1: warning: [LuaAcct] is ignored: nodegk does not support this GnuGk section'],
  ['[Gatekeeper::Auth]\nLuaAuth=required;RRQ', /^2: error: LuaAuth/],
  ['[Gatekeeper:Auth]\nLuaAuth=required;RRQ', /^1: error: unknown section .*did you mean Gatekeeper::Auth/],
  ['[RoutedMode\nGKRouted=1', /^1: error: expected \[Section\]/],
  ['[EP::gw]\nAddNumbers=1-999999999999', /^2: error: AddNumbers: more than 100000 numbers/],
  ['[RasSrv::PermanentEndpoints]\n10.0.0.1=a\n10.0.0.1:1720=b', /^3: error: .*line 2 already has/],
])('%j', async (text, wanted) => {
  expect((await diagnose(text))[0]).toMatch(wanted);
});

test('every fault of a file is found in one run, and a file of comments is empty', async () => {
  expect(
    (await diagnose('[RoutedMode]\nGKRouted=x\nSetupTimeout=-1\n[H225toQ931]\n99=1')).map((line) => line.slice(0, 8)),
  ).toEqual(['2: error', '3: error', '5: error']);
  expect(await load('; nothing\n')).toBeUndefined();
});

test('-s reads another main section, which must exist', async () => {
  const text = '[Gatekeeper::Main]\nName=A\n[Second]\nName=B';
  expect((await load(text, { mainSection: 'Second' })).get(zoneSettings).name).toBe('B');
  expect(await load(text, { mainSection: 'Third' })).toBeUndefined();
});

test('no setting is declared twice, or both declared and listed as lacking', () => {
  const settings = CONFIG_PARTS.flatMap((part) => part.settings);
  const lacked = Object.entries(lackedKeys).flatMap(([section, keys]) => keys.map((key) => ({ section, key })));
  const names = [...settings, ...lacked].map(({ section, key }) => `${section} ${key}`.toLowerCase());
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
  expect(settings.filter(({ section }) => lackedSections.includes(section))).toEqual([]);
});

test.each([
  'etc/gatekeeper.ini',
  ...readdirSync('etc/examples')
    .filter((name) => name.endsWith('.ini'))
    .map((name) => `etc/examples/${name}`),
])('%s is clean, and its status port is for this host alone', async (path) => {
  const { config, diagnostics } = await readConfig(fileSource(path));
  // That one is about the machine, which need not have SQLite.
  const aboutFile = diagnostics.filter(({ message }) => message !== `StateDirectory: ${missingDriver()}`);
  expect([aboutFile, config.get(statusAccess).rule, config.get(statusAccess).allowUnlisted]).toEqual([
    [],
    [['explicit']],
    false,
  ]);
  expect(readFileSync(path, 'utf8')).toContain('127.0.0.1=allow');
});

test('an edit changes its own lines only, and cannot add others', () => {
  const text = '; top\r\n[A]\r\nx=1\r\n; kept\r\nX=2\r\n\r\n[B]\r\nx=3\r\n';
  expect(editIni(text, { section: 'a', key: 'x', value: '9' })).toBe(
    '; top\r\n[A]\r\nx=9\r\n; kept\r\n\r\n[B]\r\nx=3\r\n',
  );
  expect(editIni(text, { section: 'B' })).toBe('; top\r\n[A]\r\nx=1\r\n; kept\r\nX=2\r\n\r\n');
  for (const edit of [
    { key: 'k', value: '1\n[C]' },
    { key: '#k', value: '1' },
    { key: 'a=b', value: '1' },
  ]) {
    expect(() => editIni(text, { section: 'A', ...edit })).toThrow(/cannot be written/);
  }
});

describe('stored passwords', () => {
  test("the manual's decrypts, and ours come back for each length", () => {
    expect(decryptPassword('QC7VyAo5jEw=', 'gkadmin', 0).toString()).toBe('secret');
    for (const password of ['a', '1234567', '12345678', 'pässword with more than one block']) {
      expect(
        decryptPassword(
          encryptPassword(password, 'a name longer than the key', 123),
          'a name longer than the key',
          123,
        ).toString(),
      ).toBe(password);
    }
  });

  test('a hash checks only its own password', async () => {
    const check = passwordCheck(await hashPassword('secret'), 'anyone', 0);
    expect([await check(Buffer.from('secret')), await check(Buffer.from('Secret'))]).toEqual([true, false]);
  });
});

describe('a slip', () => {
  test.each([
    ['192.168.1.0/255.255.255', 24],
    ['172.16.0.0/255.240', 12],
    ['192.168.1.5/255.255.255', undefined],
    ['192.168.1.0/255.255', undefined],
    ['192.168.1.0/255.0.255', undefined],
    ['fd00::/255.255', undefined],
  ])('the short mask of %s gives the length %s', async (network, length) => {
    const wanted = length ? `warning: ${network} has a short mask, and is read as .*/${length}$` : 'error: ';
    for (const lines of [`[PrefixAuth]\n0=allow ipv4:${network}`, `[FileIPAuth]\n${network}=allow`])
      expect(await diagnose(lines)).toEqual([expect.stringMatching(`^2: ${wanted}`)]);
  });

  test('accents that are separate characters are pointed out, and kept', async () => {
    const text = '[Gatekeeper::Main]\nName=Zu\u0308rich\n; Zu\u0308rich\n[RasSrv::GWPrefixes]\nZ\u00fcrich=0';
    expect(await diagnose(text)).toEqual([expect.stringMatching(/^2: warning: .*accents as separate characters/)]);
    expect((await load(text)).get(zoneSettings).name).toBe('Zu\u0308rich');
  });
});

test('check and the reference say which settings have no effect', async () => {
  const idle = {
    'Gatekeeper::Main': ['SignalReadTimeout=1', 'StatusReadTimeout=1', 'WorkerThreadIdleTimeout=1'],
    RoutedMode: ['CallSignalHandlerNumber=1', 'ProxyHandlerHighPrio=1', 'SocketCleanupTimeout=1'],
    Endpoint: ['DisableH.460.23=0'],
    SimplePasswordAuth: ['PasswordTimeout=1'],
    'CTI::MakeCall': ['DisableFastStart=1'],
  };
  const keys = Object.values(idle).flatMap((lines) => lines.map((line) => line.split('=')[0]));
  const text = Object.entries(idle).flatMap(([section, lines]) => [`[${section}]`, ...lines]);
  expect(await diagnose(text.join('\n'))).toEqual(
    keys.map((key) => expect.stringContaining(`note: ${key} has no effect: `)),
  );
  const described = CONFIG_PARTS.flatMap(({ settings }) => settings).filter(({ description }) =>
    /No effect/.test(description),
  );
  expect(described.map(({ key }) => key).sort()).toEqual(keys.sort());
});
