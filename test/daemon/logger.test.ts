import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { nextRotation } from '../../src/base/rotation.js';
import { readConfig, textSource } from '../../src/daemon/config-source.js';
import { logSettings } from '../../src/daemon/log-settings.js';
import { Logger } from '../../src/daemon/logger.js';
import { FakeClock } from '../support/fake-clock.js';
import { diagnose } from '../support/lab.js';
import { scratchFolder } from '../support/scratch.js';

beforeAll(() => void vi.stubEnv('TZ', 'Europe/Berlin'));

const configWith = async (lines) => (await readConfig(textSource('', `[LogFile]\n${lines}`))).config;

test.each([
  ['Rotate=Hourly\nRotateTime=45', '2024-02-10T23:45', '2024-02-11T00:45'],
  ['Rotate=Daily\nRotateTime=23:00', '2024-02-10T12:00', '2024-02-10T23:00'],
  ['Rotate=Daily\nRotateTime=23:00', '2024-03-30T23:00', '2024-03-31T23:00'],
  ['Rotate=Weekly\nRotateDay=Sun\nRotateTime=00:59', '2024-02-10T12:00', '2024-02-11T00:59'],
  ['Rotate=Weekly\nRotateDay=wednesday', '2024-02-07T01:00', '2024-02-14T00:59'],
  ['Rotate=Monthly\nRotateDay=31\nRotateTime=23:00', '2024-01-31T23:00', '2024-02-29T23:00'],
])('%j after %s is next at %s', async (lines, now, next) => {
  expect(new Date(nextRotation((await configWith(lines)).get(logSettings).rotation, Date.parse(now)))).toEqual(
    new Date(next),
  );
});

test.each(['Rotate=Yearly', 'RotateTime=25:00\nRotate=Daily', 'RotateDay=Someday\nRotate=Weekly'])(
  '%j is an error',
  async (lines) => {
    expect(await diagnose(`[LogFile]\n${lines}\nFilename=x`)).toEqual([expect.stringMatching(/^2: error: /)]);
  },
);

test('the file is rotated on time, twice in a second loses nothing, and a message stays on its line', async () => {
  const [folder, clock] = [scratchFolder(), new FakeClock()];
  const logger = new Logger('text', clock);
  logger.start(await configWith(`Filename=${join(folder, 'gk.log')}\nRotate=Hourly\nRotateTime=45`));
  logger.warn('first\r\nforged');
  logger.trace(1, 'not at this level');
  await clock.advance(42 * 60_000 + 59_000);
  logger.info('second');
  logger.rotate();
  logger.info('third');
  await logger.close();
  const contents = () =>
    Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
  await expect.poll(contents, { timeout: 10_000 }).toEqual({
    'gk.log.20041110-164500': '2004-11-10 16:02:01.000 warn first%0D%0Aforged\n',
    'gk.log.20041110-164500.1': '2004-11-10 16:45:00.000 info second\n',
    'gk.log': '2004-11-10 16:45:00.000 info third\n',
  });
});

test('TraceLevel says which lines are kept', async () => {
  const logger = new Logger('text', new FakeClock());
  logger.start(await configWith('[Gatekeeper::Main]\nTraceLevel=2'));
  expect([logger.traces(2), logger.traces(3)]).toEqual([true, false]);
  await logger.close();
});

test('a flood of warnings or faults is counted, and only its start is written; no error is left out', async () => {
  const [file, clock] = [join(scratchFolder(), 'gk.log'), new FakeClock()];
  const logger = new Logger('text', clock);
  logger.switchTo(file);
  for (let count = 0; count < 400; count++) {
    logger.warn('careful');
    logger.fault('a bug');
    logger.error('a record');
  }
  await clock.advance(60_000);
  logger.warn('again');
  await logger.close();
  const times = (text) => readFileSync(file, 'utf8').split(text).length - 1;
  await expect.poll(() => times('again (and 100 more that were not logged)'), { timeout: 10_000 }).toBe(1);
  expect([times('careful'), times('a bug'), times('a record'), logger.faultCount]).toEqual([300, 20, 400, 400]);
});
