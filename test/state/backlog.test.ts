import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Backlog } from '../../src/accounting/backlog.js';
import { nextTurn } from '../../src/base/eventually.js';
import { StateFile } from '../../src/state/file.js';
import { StateStore } from '../../src/state/store.js';
import { LOOPBACK } from '../support/daemon.js';
import { FakeClock } from '../support/fake-clock.js';
import { recordingLog } from '../support/lab.js';
import { newCall } from '../support/messages.js';
import { Site } from '../support/restart.js';
import { scratchFolder } from '../support/scratch.js';
import { ServerLab } from '../support/server-lab.js';

/** A gatekeeper that bills to a web server, whose `statusFor` a number decides what it takes. */
async function billing(rules = 'HttpAcct=required;stop') {
  const web = { statusFor: (_number) => 200, tries: [], taken: [] };
  const server = createServer((request, response) => {
    const number = request.url.slice(1);
    response.statusCode = web.statusFor(number);
    web.tries.push(number);
    if (response.statusCode === 200) web.taken.push(number);
    response.end();
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const path = join(scratchFolder(), 'cdr');
  const config = `[Gatekeeper::Acct]\n${rules}
[HttpAcct]\nStopURL=http://${LOOPBACK}:${server.address().port}/%{Dialed-Number}\nRequestTimeout=999999999
[FileAcct]\nDetailFile=${path}\nCDRString=%{Dialed-Number}\n[RasSrv::PermanentEndpoints]\n10.5.0.1=gw;9`;
  const lab = new ServerLab();
  const site = await new Site(config, 'DisconnectCallsOnShutdown=0', lab).start();
  const jan = await site.endpoint('jan');
  const figures = () => site.gk.daemon.parts.accounting.backlog.figures;
  /** Resolves once `waiting` records wait. */
  const call = async (number, waiting?) => {
    const identity = newCall();
    await jan.admit(number, identity);
    await jan.disengage(identity);
    if (waiting !== undefined) await lab.eventually(() => figures().waiting).toBe(waiting);
  };
  const filed = () => readFileSync(path, { encoding: 'utf8', flag: 'a+' }).split('\n').filter(Boolean);
  return { lab, site, web, call, figures, filed };
}

test('a record is on disk before a module sees it, and leaves once one has it', async () => {
  const { lab, site, web, call } = await billing();
  const { stateFile } = site.gk;
  const [write, disk] = [stateFile.write.bind(stateFile), []];
  let resume: () => void;
  const slowDisk = new Promise<void>((resolve) => {
    resume = resolve;
  });
  vi.spyOn(stateFile, 'write').mockImplementation(async (changes) => {
    await slowDisk;
    disk.push(
      ...changes.filter(([table]) => table === 'records').map(([, , json]) => [Boolean(json), web.tries.length]),
    );
    return write(changes);
  });
  await call('91');
  await lab.advance(50);
  resume();
  await lab
    .eventually(() => disk, 250)
    .toEqual([
      [true, 0],
      [false, 1],
    ]);
});

test('through an outage and a crash, records wait, and then arrive once each and in order', async () => {
  const { lab, site, web, call, figures, filed } = await billing('FileAcct=optional\nHttpAcct=required;stop');
  web.statusFor = () => 503;
  for (const [index, number] of ['91', '92', '93'].entries()) await call(number, index + 1);
  expect([web.tries, filed()]).toEqual([['91'], ['91', '92', '93']]);
  await lab.pass(900);
  expect(await (await site.gk.status()).list('GetAcctInfo HttpAcct')).toContain(
    'Backlog: 3 waiting, 0 parked, oldest 0 s',
  );
  await site.restart();
  await call('94', 4);
  web.statusFor = () => 200;
  await lab.eventually(() => figures().waiting, 5000).toBe(0);
  expect([web.taken, filed()]).toEqual([0, 1].map(() => ['91', '92', '93', '94']));
});

test('the time between tries doubles, up to half a minute', async () => {
  const { lab, site, web, call } = await billing();
  web.statusFor = () => 503;
  await call('91', 1);
  const failures = () => site.gk.log.lines.filter((line) => line.startsWith('HttpAcct cannot')).length;
  for (const [index, seconds] of [1, 2, 4, 8, 16, 30, 30].entries()) {
    await lab.pass(1000 * seconds - 1);
    expect(web.tries).toHaveLength(index + 1);
    await lab.pass(1);
    await lab.eventually(failures).toBe(index + 2);
  }
});

test.each([
  ['HttpAcct=alternative;stop\nFileAcct=sufficient', 0],
  ['HttpAcct=optional;stop\nFileAcct=required', 0],
  ['HttpAcct=required;stop\nFileAcct=optional', 1],
  ['HttpAcct=optional;stop\ndefault=accept', 1],
])('with %j and the server down, %i wait', async (rules, waiting) => {
  const { site, web, call } = await billing(rules);
  web.statusFor = () => 503;
  await call('91');
  await site.gk.stop();
  expect([web.tries, (await site.gk.stateFile.open(site.directory)).records.length]).toEqual([['91'], waiting]);
});

test('a record that is refused holds up no other, is parked, and can be tried again or discarded', async () => {
  const { lab, site, web, call, figures } = await billing();
  web.statusFor = (number) => (number.startsWith('96') ? 400 : 200);
  await call('961', 1);
  await call('962', 2);
  await call('91');
  await lab.eventually(() => web.taken).toEqual(['91']);
  await lab.eventually(figures, 5000).toMatchObject({ waiting: 0, parked: 2 });
  expect(site.gk.log.lines).toContainEqual(expect.stringMatching(/session \w{16} is parked: HttpAcct: .* status 400/));
  await lab.pass(1000);
  await site.restart();
  const status = await site.gk.status();
  expect(await status.list('PrintParkedRecords')).toEqual([
    ...['961', '962'].flatMap((number) => [
      expect.stringMatching(/^Parked\|\w{16}\|.*400;$/),
      expect.stringContaining(`|${number}:`),
    ]),
    ...['Number of parked records: 2', ';'],
  ]);
  web.statusFor = (number) => (number === '962' ? 400 : 200);
  await status.ask('RetryRecords');
  await lab.eventually(() => [web.taken, figures().parked]).toEqual([['91', '961'], 1]);
  expect(await status.ask('DiscardParkedRecords')).toEqual(['Discarded 1 records.']);
  expect([figures().parked, site.gk.log.lines]).toEqual([
    0,
    expect.arrayContaining([expect.stringMatching(/CDR\|.*\|962:/)]),
  ]);
});

test('a disk that takes nothing is loud, stops no call and no record, and is caught up with', async () => {
  const { lab, site, web, call } = await billing();
  const full = vi.spyOn(site.gk.stateFile, 'write').mockRejectedValue(new Error('database or disk is full'));
  await call('91');
  await lab.eventually(() => web.taken).toEqual(['91']);
  web.statusFor = () => 503;
  await call('92', 1);
  await lab.pass(5000);
  expect(site.gk.log.lines.filter((line) => line.includes('disk is full'))).toHaveLength(1);
  full.mockRestore();
  await lab.eventually(() => site.gk.log.lines.join(), 1000).toContain('is being written again');
  await site.restart();
  web.statusFor = () => 200;
  await lab.eventually(() => [web.taken, site.gk.zone.registrations.size], 5000).toEqual([['91', '92'], 2]);
});

test('a silent server that comes back between two tries has refused nothing', async () => {
  const [clock, file] = [new FakeClock(), new StateFile()];
  const [directory, log] = [scratchFolder(), recordingLog()];
  const contents = await file.open(directory);
  onTestFinished(() => file.close());
  const taken = [];
  let silences = 8;
  const backlog = new Backlog(new StateStore(file, directory, clock, log), contents, {
    ...{ clock, log },
    deliver({ call }) {
      const succeeded = silences-- <= 0;
      if (succeeded) taken.push(call.number);
      const failures = succeeded ? [] : [{ module: 'RadAcct', kind: 'silent', why: 'no reply' }];
      return { succeeded, isLost: !succeeded, taken: [], failures };
    },
  });
  for (const number of [1, 2]) await backlog.add({ time: clock.wallTime(), call: { number, sourceAliases: [] } })();
  await clock.advance(120_000, nextTurn);
  expect([taken, backlog.figures.parked]).toEqual([[2, 1], 0]);
});
