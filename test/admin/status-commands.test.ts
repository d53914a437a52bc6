import { beforeAll, describe, expect, test, vi } from 'vitest';
import { COMMANDS } from '../../src/admin/status/commands/index.js';
import { ROUTED, zone } from '../support/lab.js';
import { gateway, newCall, TERMINAL, voiceCapacity } from '../support/messages.js';

beforeAll(() => void vi.stubEnv('TZ', 'Europe/Berlin'));

const START = 'Wed, 10 Nov 2004 16:02:01 +0100';
const CALL = {
  ...newCall(),
  callReferenceValue: 25_263,
  callIdentifier: { guid: Buffer.from('bdc617ffaaea18108595444553547777', 'hex') },
};
const CALL_ID = 'bd c6 17 ff aa ea 18 10 85 95 44 45 53 54 77 77';
const JAN = 'jan:h323_ID=800:dialedDigits';

async function watched(config = '') {
  const world = await zone(config);
  return { ...world, status: await world.gk.status() };
}

test("the events of an endpoint's life", async () => {
  const { lab, gk, peter, status } = await watched('[Gatekeeper::Main]\nTotalBandwidth=2000');
  const wei = await gk.stranger(['700', 'Wei']);
  await wei.discover();
  await wei.register({ endpointIdentifier: 'W' });
  await wei.keepAlive();
  await (await gk.stranger('Wei')).register();
  await wei.admit('555', CALL);
  await wei.admit('801', CALL);
  await wei.changeBandwidth(CALL, 640);
  await wei.changeBandwidth(CALL, 9000);
  await lab.advance(109_000);
  await wei.disengage(CALL);
  await wei.unregister();
  await wei.unregister();
  await wei.disengage(CALL);
  const [aliases, id] = ['700:dialedDigits=Wei:h323_ID', CALL_ID.replaceAll(' ', '-')];
  expect(status.take()).toEqual([
    `GCF|10.1.0.4|${aliases}|terminal;`,
    `RCF|10.1.0.4:1720|${aliases}|terminal|W;`,
    'RRJ|10.1.0.5|Wei:h323_ID|terminal|duplicateAlias;',
    `ARJ|10.1.0.4:1720|555:dialedDigits|${aliases}|false|calledPartyNotRegistered|${id};`,
    `ACF|10.1.0.4:1720|W|25263|801:dialedDigits|${aliases}|false|${id};`,
    'BCF|10.1.0.4|W|640;',
    'BRJ|10.1.0.4|W|9000|insufficientResources;',
    `CDR|1|${CALL_ID}|109|${START}|Wed, 10 Nov 2004 16:03:50 +0100|10.1.0.4:1720|W|10.1.0.2:1720|${peter.id}|801:dialedDigits|${aliases}|GK;`,
    `DCF|10.1.0.4|W|25263|normalDrop|${id};`,
    'UCF|10.1.0.4|W;',
    'URJ|10.1.0.4|W|notCurrentlyRegistered;',
    `DRJ|10.1.0.4|W|25263|notRegistered|${id};`,
  ]);
});

test("no text of a peer's adds a line or a field, in any event or listing", async () => {
  const { gk, status } = await watched();
  const evil = 'x|y;z=\r\nCDR|9\u2028\u001b';
  const type = { ...gateway({ kind: 'h323_ID', value: evil }), ...TERMINAL };
  const mallory = await gk.endpoint(evil, { type, rrq: { endpointIdentifier: evil } });
  await mallory.rai({
    capacity: { currentCallCapacity: { voiceGwCallsAvailable: [{ calls: 5, group: 'g|;\r\nCDR' }] } },
  });
  await mallory.admit(evil, CALL);
  await mallory.locate(evil, { gatekeeperIdentifier: evil });
  await status.send('rv\ncv\nprintpc\ncc\nuae\ndebug printrm v\nv');
  const lines = await status.waitFor(/Version:/);
  expect(lines.filter((line) => /[\p{Cc}\u2028]|x\||y;|^CDR\|9|g\|/u.test(line))).toEqual([]);
  expect(lines.find((line) => line.startsWith('CDR')).split('|')).toHaveLength(13);
  expect(lines[0]).toContain('x%7Cy%3Bz%3D%0D%0ACDR%7C9%u2028%1B:h323_ID');
});

test('listings', async () => {
  const { lab, gk, jan, status } = await watched(
    '[CallTable]\nDefaultCallDurationLimit=600\n[RasSrv::GWPrefixes]\ngw=09,002:=3\n[Gatekeeper::Main]\nTotalBandwidth=5000',
  );
  const gw = await gk.endpoint('gw', { type: gateway('7'), rrq: { capacity: voiceCapacity(30, 30) } });
  await jan.admit('0953378875', CALL);
  await lab.advance(109_000);
  const gwLines = [
    `RCF|10.1.0.4:1720|gw:h323_ID|gateway|${gw.id}`,
    `${START} C(1/1/1) <1>`,
    'Prefixes: 7,09,002:=3',
    'Available: voice=29/30',
  ];
  expect((await status.list('??')).slice(-6)).toEqual([...gwLines, 'Number of Endpoints: 3', ';']);
  expect(await status.list('fv 0021')).toEqual([...gwLines, ';']);
  const callLines = [
    'CurrentCalls',
    `Call No. 1 | CallID ${CALL_ID} | 109 | 491`,
    'Dial 0953378875:dialedDigits',
    `ACF|10.1.0.1:1720|${jan.id}|25263|0953378875:dialedDigits|${JAN}|false;`,
    `ACF|10.1.0.4:1720|${gw.id}|58031|0953378875:dialedDigits|${JAN}|true;`,
  ];
  const footer = ['Available Bandwidth: 3720', ';'];
  expect(await status.list('!')).toEqual([
    ...callLines,
    'Number of Calls: 1 Active: 1 From Neighbor: 0 From Parent: 0',
    ...footer,
  ]);
  expect(await status.list('cv')).toEqual([
    ...callLines,
    `# ${JAN}|gw:h323_ID|1280|${START} <1>`,
    'Number of Calls: 1 Active: 1 From NB: 0',
    ...footer,
  ]);
  expect(await status.list('s')).toEqual([
    '-- Endpoint Statistics --',
    'Total Endpoints: 3  Terminals: 2  Gateways: 1  NATed: 0',
    'Cached Endpoints: 0  Terminals: 0  Gateways: 0',
    '-- Call Statistics --',
    'Current Calls: 1 Active: 1 From Neighbor: 0 From Parent: 0',
    'Total Calls: 1  Successful: 1  From Neighbor: 0  From Parent: 0',
    `Startup: ${START}   Running: 0 days 00:01:49`,
    ';',
  ]);
  await status.ask('ResetCallCounters');
  expect((await status.list('s'))[5]).toBe('Total Calls: 0  Successful: 0  From Neighbor: 0  From Parent: 0');
});

test('[CallTable] TimestampFormat shapes the CDR', async () => {
  const { jan, status } = await watched('[CallTable]\nTimestampFormat=Cisco');
  await jan.admit('801', CALL);
  await jan.disengage(CALL);
  expect(status.take()[1].split('|').slice(3, 5)).toEqual(['1', '16:02:01.000 CET Wed Nov 10 2004']);
});

test.each([
  ['f h323:jan', 'RCF|10.1.0.1:1720'],
  ['f e164:801', 'RCF|10.1.0.2:1720'],
  ['f h323:801', 'Alias h323:801 not found!'],
  ['f', 'Syntax Error: Find ALIAS'],
  ['UnregisterIP 10.1.0.2', 'URQ|10.1.0.2:1719'],
  ['UnregisterIP 10.1.0.2:1721', 'IP 10.1.0.2:1721 not found!'],
  ['DisconnectCall 7', "Can't find call number 7"],
  ['DisconnectCall seven', 'Syntax Error: DisconnectCall NUMBER'],
  ['DisconnectAlias nobody', 'No endpoint to disconnect!'],
  ['DisconnectSession 9', 'Session 9 not found'],
  ['trace 3', 'Syntax Error: Trace'],
  ['debug trc +', 'Trace Level is now 4'],
  ['debug constructor', 'Syntax Error: Debug'],
  ['reload everything', 'Syntax Error: Reload'],
  ['GK', 'not registered'],
  ['addincludefilter (', 'Error: "(" is not a regular expression'],
  ['frobnicate now', "Error: Unknown command 'frobnicate'"],
])('%s', async (command, start) => {
  const { status } = await watched();
  expect((await status.ask(command))[0].slice(0, start.length)).toBe(start);
});

test.each(['DisconnectCall 1', 'dip 10.1.0.2:1720', 'dca e164:800', 'ClearCalls'])(
  '%s ends the call',
  async (command) => {
    const { gk, jan, peter, status } = await watched(`${ROUTED}DropCallsByReleaseComplete=1`);
    const legs = await jan.establish(peter, '801');
    expect(await status.ask(command, /disconnected/)).toContain('Call number 1 disconnected.');
    expect([gk.zone.calls.size, ...legs.map(({ ending }) => ending)]).toEqual([
      0,
      'ReleaseComplete 16',
      'ReleaseComplete 16',
    ]);
  },
);

test('UnregisterAllEndpoints spares the permanent ones, which go only by name', async () => {
  const { gk, jan, peter, status } = await watched('[RasSrv::PermanentEndpoints]\n10.2.0.1=gw;0');
  expect(await status.list('uae')).toEqual([
    ...[jan, peter].map(({ ip, id }) => `URQ|${ip}:1719|${id}|maintenance;`),
    'Done',
    ';',
  ]);
  expect([await status.ask('ua gw'), gk.zone.registrations.size]).toEqual([['Endpoint gw unregistered!'], 0]);
  expect((await status.list('debug printrm')).at(-2)).toBe('Number of Endpoints: 3');
});

test('each trace level adds to the one below', async () => {
  const { gk, jan, status } = await watched('[Gatekeeper::Main]\nStatusTraceLevel=1');
  const clients = [await gk.status(), status, await gk.status()];
  await clients[0].ask('trace min');
  await clients[2].ask('trace max');
  await jan.admit('801', CALL);
  await jan.disengage(CALL);
  await gk.reload();
  expect(clients.map((client) => client.take().map((line) => line.slice(0, 3)))).toEqual([
    ['Ful'],
    ['CDR', 'Ful'],
    ['ACF', 'CDR', 'DCF', 'Ful'],
  ]);
});

test('filters', async () => {
  const { gk, jan, status } = await watched(
    '[GkStatus::Filtering]\nIncludeFilter=.+\nExcludeFilter=^G[[:upper:]]{2}\nExcludeFilter=^UCF',
  );
  const events = async () => {
    for (const act of [() => jan.discover(), () => jan.unregister(), () => jan.register()]) await act();
    return status.take().map((line) => line.slice(0, 3));
  };
  expect(await events()).toEqual(['GCF', 'UCF', 'RCF']);
  expect([await status.ask('filter 1'), await events()]).toEqual([['Filtering is active'], ['RCF']]);
  expect(await status.list('printexcludefilters')).toEqual(['Filter List:', '0) ^G[[:upper:]]{2}', '1) ^UCF', ';']);
  expect([await status.ask('removeexcludefilter 0'), await events()]).toEqual([
    ['ExcludeFilter removed'],
    ['GCF', 'RCF'],
  ]);
  expect([
    await status.ask('removeincludefilter 0'),
    await status.ask('removeincludefilter 0'),
    await events(),
  ]).toEqual([['IncludeFilter removed'], ['Index mismatch.'], []]);
  expect([await status.ask('addincludefilter ^RCF'), await events()]).toEqual([['IncludeFilter added'], ['RCF']]);
  expect(await (await gk.status()).list('printincludefilters')).toEqual(['Filter List:', '0) .+', ';']);
});

test('clients see, call to and disconnect each other', async () => {
  const { gk, status } = await watched();
  const other = await gk.status();
  expect((await status.list('who')).map((line) => line.split('\t')[0])).toEqual(['  1', '  2', ';']);
  await status.ask('yell Config reload in 5 minutes.');
  expect(other.take()).toEqual([expect.stringMatching(/^ {2}1 10.1.0.3:\d+: Config reload in 5 minutes\.$/)]);
  expect([await status.ask('ds 2'), other.closed]).toEqual([['Session 2 disconnected'], true]);
});

describe('debug', () => {
  test('cfg reads the config in force', async () => {
    const { status } = await watched('[RasSrv::GWPrefixes]\ngw=0\ngw=1');
    expect(await status.list('debug cfg')).toEqual([
      'Config sections',
      '[RasSrv::GWPrefixes]',
      '[GkStatus::Auth]',
      '[Gatekeeper::Main]',
      ';',
    ]);
    expect(await status.list('debug cfg RasSrv::GWPrefixes')).toEqual([
      'Section [RasSrv::GWPrefixes]',
      'gw=0',
      'gw=1',
      ';',
    ]);
    expect(await status.list('debug cfg gatekeeper::main name')).toEqual(['GK', ';']);
  });

  test('set and remove change the file and take effect, unless the result is invalid', async () => {
    const { gk, jan, peter, status } = await watched('; a comment');
    const original = gk.file;
    expect(await status.ask('debug set RoutedMode GKRouted maybe', /stays/)).toEqual([
      expect.stringContaining('expected 0 or 1'),
      'Error: the old config stays in force',
    ]);
    expect(gk.file).toBe(original);
    expect([
      await status.ask('debug set RasSrv::RewriteAlias help desk'),
      await status.ask('debug set RasSrv::RewriteAlias help 801'),
    ]).toEqual([['desk'], ['801']]);
    expect([gk.file, await jan.route('help')]).toEqual([
      `${original}\n[RasSrv::RewriteAlias]\nhelp=801\n`,
      peter.signal,
    ]);
    expect([await status.ask('debug remove RasSrv::RewriteAlias'), await jan.route('help')]).toEqual([
      ['Remove section RasSrv::RewriteAlias'],
      'ARJ calledPartyNotRegistered',
    ]);
  });
});

test('Shutdown can be forbidden', async () => {
  const { lab, gk, status } = await watched('[GkStatus::Auth]\nrule=allow\nShutdown=forbid');
  expect(await status.ask('shutdown')).toEqual(['Shutdown not allowed!']);
  await gk.reload('');
  await status.send('shutdown');
  await lab.finish(gk.daemon.stopped, true);
  expect([status.closed, lab.network.listeners.has('10.0.0.1:7000')]).toEqual([true, false]);
});

test('help lists every command, and no two share a name', async () => {
  const names = COMMANDS.flatMap((command) => command.names.map((name) => name.toLowerCase()));
  expect(new Set(names).size).toBe(names.length);
  const lines = await (await watched()).status.list('h');
  expect([lines.length, lines.slice(0, -1).filter((line) => line.includes(';'))]).toEqual([COMMANDS.length + 2, []]);
});
