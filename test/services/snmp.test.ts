import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  eventually,
  freePort,
  LOOPBACK,
  launch,
  loopbackConfig,
  run,
  startDaemon,
  writeConfig,
} from '../support/daemon.js';
import { DRAFT, draftEntity, ituEntity, Status } from '../support/h320-tables.js';
import { scratchFolder } from '../support/scratch.js';
import { userLines } from '../support/snmp.js';

const GATEKEEPER = '1.3.6.1.4.1.27938.11';
const MIB = 'etc/mibs/NODEGK-MIB.txt';
const V2 = '-v2c -c secret';
const v3 = (auth = 'SHA-256', priv = 'AES') =>
  `-v3 -u monitor -l authPriv -a ${auth} -A auth-secret -x ${priv} -X priv-secret`;

/** Net-SNMP reads and writes nothing of the host's. */
function isolated() {
  const folder = scratchFolder();
  return { env: { ...process.env, MIBS: '', SNMPCONFPATH: folder, SNMP_PERSISTENT_DIR: folder } };
}

/** Resolves to all that it printed. */
function tool(line) {
  const [command, ...args] = line.split(' ').map((word) => (word === "''" ? '' : word));
  return new Promise((resolve) =>
    execFile(command, args, isolated(), (_, stdout, stderr) =>
      resolve(stdout + stderr.replace(/^Created directory.*\n/gm, '')),
    ),
  );
}

/** snmpd or snmptrapd, once it listens. */
async function server(command, config, ...more) {
  const file = join(scratchFolder(), 'server.conf');
  writeFileSync(file, `${config}\n`);
  const address = `${LOOPBACK}:${await freePort()}`;
  const started = launch([command, '-f', '-Lo', '-C', '-c', file, ...more, `udp:${address}`], isolated());
  await eventually(() => started.output.stdout).toMatch(/NET-SNMP version/);
  return { ...started, address, port: address.split(':')[1] };
}

const gatekeeper = async (lines) => startDaemon(['-c', writeConfig(await loopbackConfig(lines))]);

async function agent(lines) {
  const port = await freePort();
  return {
    ...(await gatekeeper(`[SNMP]\nEnableSNMP=1\nAgentListenPort=${port}\n${lines}`)),
    at: `${LOOPBACK}:${port}`,
  };
}

/** Debian ships the IETF's base modules only with Erlang. */
function baseModules() {
  const library = '/usr/lib/erlang/lib';
  return join(library, readdirSync(library).find((name) => name.startsWith('snmp-')) ?? 'snmp', 'mibs');
}

test('the MIB passes smilint at its strictest', () => {
  expect(existsSync(baseModules())).toBe(true);
  const result = run(['smilint', '-s', '-l', '6', MIB], { env: { ...process.env, SMIPATH: baseModules() } });
  expect(result).toEqual({ status: 0, stdout: '', stderr: '' });
});

describe('the agent', () => {
  test('is walked with SNMPv2c, as its MIB describes it, and cannot be written', async () => {
    const gk = await agent('Community=secret');
    await gk.endpoint('jan');
    const named = `-M ${baseModules()}:etc/mibs -m NODEGK-MIB -Os -Pe`;
    const walked = await tool(`snmpwalk ${V2} ${named} ${gk.at} ${GATEKEEPER}`);
    expect(walked.split('\n').filter((line) => line.startsWith('nodegk'))).toEqual([
      `nodegkVersion.0 = STRING: ${JSON.parse(readFileSync('package.json', 'utf8')).version}`,
      expect.stringMatching(/^nodegkBuild.0 = STRING: Gatekeeper\(nodegk\)/),
      'nodegkRegistrations.0 = Gauge32: 1',
      'nodegkCalls.0 = Gauge32: 0',
      'nodegkTraceLevel.0 = Gauge32: 0',
      'nodegkCatchAll.0 = STRING: catchall',
      'nodegkTotalCalls.0 = Counter32: 0',
      'nodegkSuccessfulCalls.0 = Counter32: 0',
      'nodegkBandwidth.0 = Gauge32: 0 kbit/s',
    ]);
    expect(await tool(`snmpbulkwalk ${V2} ${named} ${gk.at} ${GATEKEEPER}`)).toBe(walked);
    expect(await tool(`snmpget ${V2} -Oqv ${gk.at} 1.3.6.1.2.1.1.5.0`)).toBe('"OpenH323GK"\n');
    expect(await tool(`snmpset ${V2} ${gk.at} ${GATEKEEPER}.1.5.0 u 5`)).toMatch(/noAccess/);
    for (const login of ['-v2c -c public', '-v1 -c secret', v3()])
      expect(await tool(`snmpget ${login} -t 0.3 -r 0 ${gk.at} ${GATEKEEPER}.1.3.0`)).toMatch(/Timeout/);
  });

  test.each([
    ['MD5', 'AES'],
    ['SHA', 'AES-256'],
    ['SHA-224', 'AES-256-C'],
    ['SHA-384', 'AES'],
    ['SHA-512', 'AES-256'],
  ])('is walked with %s and %s', async (auth, priv) => {
    const gk = await agent(`${userLines()}AuthProtocol=${auth}\nPrivProtocol=${priv}`);
    expect(
      (await tool(`snmpwalk ${v3(auth, priv)} ${gk.at} ${GATEKEEPER}`)).match(/27938\.11\.1\.\d\.0 = /g),
    ).toHaveLength(9);
  });

  test('with only a user, refuses all that is less', async () => {
    const gk = await agent(`${userLines()}EngineID=8000000005aabb`);
    const get = (login) => tool(`snmpget ${login} ${gk.at} ${GATEKEEPER}.1.3.0`);
    expect(await get(v3())).toMatch(/Gauge32: 0/);
    // Told the ID, it skips discovery and learns the time from a Report.
    expect(await get(`${v3()} -e 8000000005aabb`)).toMatch(/Gauge32: 0/);
    for (const level of ['authNoPriv', 'noAuthNoPriv'])
      expect(await get(v3().replace('authPriv', level))).toMatch(/Unsupported security level/);
    expect(await get(v3().replace('auth-secret', 'other-secret'))).toMatch(/Authentication failure/);
    expect(await get(v3().replace('priv-secret', 'other-secret'))).toMatch(/Decryption error/);
    expect(await get(v3().replace('monitor', 'nobody'))).toMatch(/Unknown user name/);
    expect(await get('-v2c -c public -t 0.3 -r 0')).toMatch(/Timeout/);
  });
});

test.each([
  ['SNMPv2c', 'authCommunity log alarm', 'TrapCommunity=alarm'],
  [
    'SNMPv3',
    'createUser -e 0x8000000005aabb monitor SHA-256 auth-secret AES priv-secret\nauthUser log monitor priv',
    `${userLines()}EngineID=8000000005aabb`,
  ],
])('snmptrapd gets our %s traps, one for a database that is down among them', async (_, access, lines) => {
  const { output, address } = await server('snmptrapd', access, '-On', '-n');
  const database = `[Gatekeeper::Auth]\nSQLAliasAuth=optional;RRQ\ndefault=allow\n[SQLAliasAuth]\nDriver=PostgreSQL\nHost=${LOOPBACK}:${await freePort()}\nDatabase=gk\nUsername=gk\nQuery=SELECT 'allow'`;
  const gk = await agent(`AgentListenIP=${LOOPBACK}\nCommunity=secret\nTrapHost=${address}\n${lines}\n${database}`);
  const trap = (number, severity, group, text) =>
    `.1.3.6.1.6.3.1.1.4.1.0 = OID: .${GATEKEEPER}.0.${number}\t.${GATEKEEPER}.2.1 = INTEGER: ${severity}\t` +
    `.${GATEKEEPER}.2.2 = INTEGER: ${group}\t.${GATEKEEPER}.2.3 = STRING: "${text}`;
  await eventually(() => output.stdout).toContain(trap(1, 3, 1, 'nodegk started'));
  await gk.endpoint('jan');
  await eventually(() => output.stdout).toContain(trap(5, 1, 3, 'SQL failed: '));
  gk.child.kill('SIGTERM');
  await eventually(() => output.stdout).toContain(trap(2, 3, 1, 'nodegk stopping'));
});

describe('snmpd as a gateway', () => {
  const ENGINE = '0x80001f88046777';
  const ACCESS =
    'view all included .0\nview all included .1\nrocommunity secret 127.0.0.1 -V all\nengineID gw\ncreateUser monitor SHA-256 auth-secret AES priv-secret\nrouser monitor priv -V all';

  async function watching(cells, login) {
    const overrides = cells.map(([name, type, value]) => `override .${name} ${type} ${value}`);
    const snmpd = await server('snmpd', [ACCESS, ...overrides].join('\n'), '-I', '-smux');
    const port = await freePort();
    const gk = await gatekeeper(
      `[RasSrv::PermanentEndpoints]\n${LOOPBACK}:1=gw1;0:=1\n${LOOPBACK}:2=gw2;0:=2\n[EP::gw1]\nSNMPPort=${snmpd.port}\n${login}\n` +
        `[H320]\nPollInterval=1\nPollTimeout=1000\nNotificationListenIP=${LOOPBACK}\nNotificationListenPort=${port}`,
    );
    const status = await gk.status();
    await status.waitFor(/^;\r\n/m);
    const list = async (command) => (await status.list(command)).join('\n');
    return {
      snmpd,
      gk,
      at: `${LOOPBACK}:${port}`,
      printed: () => list('PrintH320Entities'),
      route: () => list(`ExplainRoute ${LOOPBACK} 0123`),
    };
  }

  test.each([
    ['1', 'SNMPCommunity=secret\nSNMPVersion=1'],
    ['2c', 'SNMPCommunity=secret'],
    ['3', userLines('SNMP')],
  ])('the ITU tree over version %s: a full one goes last until it stops answering', async (_, login) => {
    const call = { status: Status.connected, lines: [{ frames: 4_000_000_000 }, {}] };
    const { snmpd, printed, route } = await watching(
      [1, 2, 3].flatMap((index) => ituEntity(index, call)),
      login,
    );
    await eventually(printed).toMatch(/\|up\|itu\|3\|0\|0\|it has no free H.320 entity/);
    expect(await printed()).toContain(
      'Call|site=4930123|lineRate=2x64k|videoIn=h261-cif|videoOut=h261-qcif|audioIn=g722-64k',
    );
    expect(await printed()).toContain('Line|index=1|framesIn=4000000000|');
    expect(await route()).toMatch(/gw1 goes to the back of the list/);
    snmpd.child.kill('SIGKILL');
    await eventually(printed).toMatch(/\|down\|.*it does not answer/);
    expect(await route()).not.toMatch(/goes to the back/);
  });

  test.each([
    ['an SNMPv1 trap', 'SNMPCommunity=secret', (at) => `snmptrap -v1 -c secret ${at} ${DRAFT}.4 ${LOOPBACK} 6 1 0`],
    ['an SNMPv2c trap', 'SNMPCommunity=secret', (at) => `snmptrap ${V2} ${at} 0 ${DRAFT}.4.1 ${DRAFT}.3.1.1.7.1 c 40`],
    ['an SNMPv2c inform', 'SNMPCommunity=secret', (at) => `snmpinform ${V2} ${at} 0 ${DRAFT}.4.1`],
    ['an SNMPv3 trap', userLines('SNMP'), (at) => `snmptrap ${v3()} -e ${ENGINE} -Z 1,60 ${at} 0 ${DRAFT}.4.1`],
    ['an SNMPv3 inform', userLines('SNMP'), (at) => `snmpinform ${v3()} ${at} 0 ${DRAFT}.4.1`],
  ])('the experimental tree, and %s', async (_, login, command) => {
    const { at, printed, route } = await watching(draftEntity(1), login);
    await eventually(printed).toMatch(/\|up\|experimental\|1\|1\|\|\n/);
    expect(await tool(command(at))).toBe('');
    await eventually(route).toMatch(/gw1 goes to the back of the list: it reported too many H.221 errors/);
  });
});
