import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { RecordFile } from '../../src/accounting/modules/record-file.js';
import { FakeClock } from '../support/fake-clock.js';
import { diagnose, Lab, ROUTED, recordingLog, zone } from '../support/lab.js';
import { newCall } from '../support/messages.js';
import { scratchFolder } from '../support/scratch.js';

const acct = (...rules) => `[Gatekeeper::Acct]\n${rules.join('\n')}\n`;
const events = (status) => status.take().filter((line) => /^(CALL|EP)\|/.test(line));
const kinds = (status) => events(status).map((line) => line.split('|')[1]);
const linesOf = (path) => readFileSync(path, 'utf8').split('\n').slice(0, -1);

async function withFile(settings, more = '', rules = ['FileAcct=required'], options = {}) {
  const folder = join(scratchFolder(), 'cdr');
  mkdirSync(folder);
  const path = join(folder, 'cdr.log');
  const world = await zone(`${more}${acct(...rules)}[FileAcct]\nDetailFile=${path}\n${settings}`, options);
  const written = async () => {
    await world.gk.stop();
    return linesOf(path);
  };
  return { ...world, folder, path, written };
}

describe('events', () => {
  test('a routed call has each once and in order, though its Setup repeats and a DRQ overtakes its end', async () => {
    const { gk, lab, jan, peter } = await zone(
      `${ROUTED}${acct('StatusAcct=required')}[CallTable]\nAcctUpdateInterval=60`,
    );
    const status = await gk.status();
    const [out, back] = await jan.establish(peter, '801');
    await jan.sendSetup(out, '801');
    await back.send('Connect');
    await lab.advance(125_000);
    await jan.disengage(out.call);
    await out.release();
    await lab.advance(125_000);
    const id = out.call.callIdentifier.guid.toString('hex').match(/../g).join(' ');
    expect(events(status)).toEqual(
      ['Start', 'Alert', 'Connect', 'Update', 'Update', 'Stop'].map(
        (name) => `CALL|${name}|${jan.signal}|${peter.signal}|${id}`,
      ),
    );
  });

  test('a direct call has updates and a stop, and a refused Setup a start and a stop', async () => {
    const direct = await zone(acct('StatusAcct=required'));
    const [status, call] = [await direct.gk.status(), newCall()];
    await direct.jan.route('801', call);
    await direct.gk.reload(`${acct('StatusAcct=required')}[CallTable]\nAcctUpdateInterval=10`, 'Full');
    await direct.lab.advance(10_000);
    await direct.jan.disengage(call);
    expect(kinds(status)).toEqual(['Update', 'Stop']);
    const { gk } = await zone(ROUTED + acct('StatusAcct=required'));
    const other = await gk.status();
    await (await gk.stranger('eve')).dial('801');
    expect(events(other)).toEqual(
      ['Start', 'Stop'].map((name) => expect.stringMatching(`^CALL\\|${name}\\|10.1.0.\\d:1720\\|:0\\|`)),
    );
  });

  test('a registration has one event at each end, however it ends', async () => {
    const lab = new Lab();
    const config = `${acct('StatusAcct=optional;register,unregister')}[RasSrv::PermanentEndpoints]\n10.5.0.1=gw\n10.5.0.2=idle`;
    const gk = await lab.start(config, { main: 'TimeToLive=60' });
    const status = await gk.status();
    const jan = await gk.endpoint(['jan', '800']);
    await jan.register();
    await jan.keepAlive();
    await (await gk.endpoint('gw', { ip: '10.5.0.1' })).unregister();
    await lab.advance(300_000);
    await gk.reload(acct('StatusAcct=optional'));
    expect(events(status)).toEqual([
      `EP|Register|${jan.signal}|jan,800`,
      'EP|Register|10.5.0.1:1720|gw',
      'EP|Unregister|10.5.0.1:1720|gw',
      `EP|Unregister|${jan.signal}|jan,800`,
    ]);
  });
});

describe('the chain', () => {
  test.each([
    [['default=fail;start'], false],
    [['default=fail;stop'], true],
    [['StatusAcct=required', 'default=fail'], false],
    [['default=fail', 'StatusAcct=sufficient'], true],
    [['StatusAcct=alternative;stop', 'default=accept'], true],
  ])('with %j, the call goes on: %s', async (rules, goesOn) => {
    const { jan, peter } = await zone(ROUTED + acct(...rules));
    const out = await jan.dial('801');
    expect([out.last?.cause, peter.legs.length]).toEqual(goesOn ? [undefined, 1] : [41, 0]);
  });

  test.each([
    ['optional', true, 1],
    ['required', true, 1],
    ['sufficient', true, 0],
    ['alternative', true, 0],
    ['sufficient', false, 1],
    ['alternative', false, 1],
  ])('a module that is %s, and works: %s, passes on %i records', async (control, works, passed) => {
    const { gk, jan, folder, path } = await withFile('', '', [`FileAcct=${control}`, 'StatusAcct=optional;stop']);
    const [status, call] = [await gk.status(), newCall()];
    await vi.waitFor(() => linesOf(path));
    if (!works) rmSync(folder, { recursive: true });
    await jan.route('801', call);
    await jan.disengage(call);
    await gk.stop();
    expect(kinds(status)).toHaveLength(passed);
    const lost = gk.log.lines.filter((line) =>
      /^no module has kept the stop record of session [0-9a-f]{16}: CDR\|1\|/.test(line),
    );
    expect(lost).toHaveLength(works ? 0 : 1);
  });

  test('Reload AcctConfig takes the rules and their sections, and GetAcctInfo counts', async () => {
    const { gk } = await zone();
    await gk.reload(`${acct('StatusAcct=required')}[StatusAcct]\nRegisterEvent=EP|%{epid}|%g|%{gkip}`, 'Acct');
    const status = await gk.status();
    const ann = await gk.endpoint('ann');
    expect(events(status)).toEqual([`EP|${ann.id}|GK|10.0.0.1`]);
    expect(await status.list('gci StatusAcct')).toEqual(['Recorded: 1, failed: 0, passed over: 0', ';']);
  });
});

describe('FileAcct', () => {
  test("the standard line is the status port's, and a shutdown writes those of the calls that it ends", async () => {
    const { gk, lab, jan, peter, written } = await withFile('', ROUTED);
    const status = await gk.status();
    await jan.establish(peter, '801');
    await lab.advance(5000);
    const lines = await written();
    expect(lines).toEqual(status.take().filter((line) => line.startsWith('CDR|')));
    expect(lines).toEqual([expect.stringMatching(/^CDR\|1\|[0-9a-f ]{47}\|5\|Wed, 10 Nov 2004 /)]);
  });

  test('every variable', async () => {
    const short = [...'gndtcrpu'].map((name) => `%${name}`);
    const long =
      `gkip setup-time alerting-time connect-time disconnect-time ring-time caller-ip caller-port callee-ip callee-port src-info
      dest-info Calling-Station-Id Called-Station-Id Dialed-Number call-attempts last-cdr bandwidth client-auth-id cause-translated
      caller-epid callee-epid ConfId`.split(/\s+/);
    const template = [...short, ...long.map((name) => `%{${name}}`), '%%', '%s'].join('|');
    const { lab, jan, peter, written } = await withFile(
      `CDRString=${template}\nTimestampFormat=%S`,
      `${ROUTED}[RasSrv::RewriteE164]\n9=8\n`,
    );
    const out = await jan.dial('901');
    for (const [ms, step] of [
      [2000, () => peter.leg.send('Alerting')],
      [3000, () => peter.leg.send('Connect')],
      [10_000, () => peter.leg.release(17)],
    ]) {
      await lab.advance(ms);
      await step();
    }
    expect((await written())[0].split('|')).toEqual([
      ...[
        'GK',
        '1',
        '10',
        '15',
        '17',
        '2',
        '2',
        'jan',
        '10.0.0.1',
        '01',
        '03',
        '06',
        '16',
        '3',
        jan.ip,
        '1720',
        peter.ip,
        '1720',
      ],
      ...[
        'jan:h323_ID=800:dialedDigits',
        '801:dialedDigits',
        '800',
        '801',
        '901',
        '1',
        '1',
        '1280',
        '0',
        '17',
        jan.id,
        peter.id,
      ],
      ...[out.call.conferenceID.toString('hex').match(/../g).join(' '), '%', expect.stringMatching(/^[0-9a-f]{16}$/)],
    ]);
  });

  test("a peer's text adds no line or field, and bills nobody else", async () => {
    const { gk, jan, written } = await withFile('CDRString=%u|%{Called-Station-Id}|%{connect-time}', '', undefined, {
      main: 'TimestampFormat=%Y',
    });
    const eve = await gk.endpoint('e|v\ne;');
    await eve.route('801', { srcInfo: jan.aliases });
    expect(await written()).toEqual(['e%7Cv%0Ae%3B|801|2004']);
  });

  test.each([
    ['', '2: error: FileAcct needs DetailFile in [FileAcct]'],
    [
      'DetailFile=/no/such/folder/cdr',
      '4: error: DetailFile: /no/such/folder/cdr is not a file in a folder that exists',
    ],
    [
      'DetailFile=cdr\nCDRString=%{CalId}',
      '5: error: CDRString: %{CalId} is not a variable here (did you mean CallId?)',
    ],
    ['DetailFile=cdr\nRotate=L0', expect.stringMatching(/^5: error: Rotate: expected/)],
    ['DetailFile=cdr\nStandardCDRFormat=1\nCDRString=%u', '5: warning: CDRString is ignored: StandardCDRFormat is on'],
  ])('%j', async (settings, message) => {
    expect(await diagnose(`${acct('FileAcct=required')}[FileAcct]\n${settings}`)).toEqual([message]);
  });

  test.each([
    ['Rotate=L2', 5, [1, 2, 2]],
    ['Rotate=S1k', 5, [2, 3]],
  ])('%s', async (rotate, calls, expected) => {
    const { jan, folder, written } = await withFile(`${rotate}\nCDRString=${'x'.repeat(400)}`);
    for (let count = 0; count < calls; count++) await jan.route('801');
    await written();
    expect(
      readdirSync(folder)
        .sort()
        .map((name) => linesOf(join(folder, name)).length),
    ).toEqual(expected);
  });

  test('Rotate=hourly names the old file after the time', async () => {
    const { lab, folder, written } = await withFile('Rotate=hourly\nRotateTime=45');
    await lab.advance(3_600_000);
    await written();
    expect(readdirSync(folder).sort()).toEqual([
      'cdr.log',
      expect.stringMatching(/^cdr\.log\.2004111\d-\d\d4500$|^cdr\.log\.2004111\d-\d{6}$/),
    ]);
  });

  test('lines that were there count toward a rotation, and a file that is moved away is begun anew', async () => {
    const folder = scratchFolder();
    const path = join(folder, 'cdr');
    writeFileSync(path, 'a\nb\n');
    const file = new RecordFile(path, { lines: 3 }, new FakeClock(), recordingLog());
    await Promise.all([file.append('c'), file.append('d')]);
    renameSync(path, join(folder, 'taken'));
    await file.append('e');
    expect(
      readdirSync(folder)
        .sort()
        .map((name) => linesOf(join(folder, name)).join('')),
    ).toEqual(['e', 'abc', 'd']);
  });
});

test('StatusAcct has a template for each event, and its own TimestampFormat', async () => {
  const templates = `RegisterEvent=EP|in\nStartEvent=CALL|start\nAlertEvent=CALL|ring\nConnectEvent=CALL|%{connect-time}
UpdateEvent=CALL|%d\nStopEvent=CALL|end\nUnregisterEvent=EP|%{aliases}\nTimestampFormat=%Y`;
  const { lab, gk, peter } = await zone(
    `${ROUTED}${acct('StatusAcct=required')}[CallTable]\nAcctUpdateInterval=60\n[StatusAcct]\n${templates}`,
  );
  const status = await gk.status();
  const ann = await gk.endpoint('ann');
  const [out] = await ann.establish(peter, '801');
  await lab.advance(60_000);
  await out.release();
  await ann.unregister();
  expect(kinds(status)).toEqual(['in', 'start', 'ring', '2004', '60', 'end', 'ann']);
});

test('StandardCDRFormat=1 wins over a CDRString', async () => {
  const { jan, written } = await withFile('StandardCDRFormat=1\nCDRString=%u');
  await jan.route('801');
  expect(await written()).toEqual([expect.stringMatching(/^CDR\|1\|/)]);
});

test('FileAcct rotates on its RotateDay, at its RotateTime', async () => {
  const { lab, folder, written } = await withFile('Rotate=weekly\nRotateDay=Fri\nRotateTime=23:10');
  await lab.advance(3 * 86_400_000);
  await written();
  expect(readdirSync(folder).sort()).toEqual(['cdr.log', 'cdr.log.20041112-231000']);
});
