import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { StateFile } from '../../src/state/file.js';
import { Site } from '../support/restart.js';
import { scratchFolder } from '../support/scratch.js';

async function open(directory, migrations?) {
  const file = new StateFile(migrations);
  onTestFinished(() => file.close());
  return { file, contents: await file.open(directory) };
}

/** A closed file with 200 rows. */
async function filled() {
  const directory = scratchFolder();
  const { file } = await open(directory);
  await file.write(Array.from({ length: 200 }, (_, key) => ['calls', String(key), 'x'.repeat(200)]));
  await file.close();
  return { directory, path: join(directory, 'state.db') };
}

test('the directory is made, and only its owner can read it and its files', async () => {
  const directory = join(scratchFolder(), 'a/b');
  await (await open(directory)).file.write([['facts', 'a', '1']]);
  const modes = ['.', ...readdirSync(directory)].map((name) => [
    name,
    (statSync(join(directory, name)).mode & 0o777).toString(8),
  ]);
  expect(Object.fromEntries(modes)).toEqual({ '.': '700', 'state.db': '600', 'state.db-wal': '600' });
});

test('a file that is open is locked', async () => {
  const { directory } = await filled();
  const { file } = await open(directory);
  await expect(open(directory)).rejects.toThrow('another process is using it');
  await file.close();
  expect((await open(directory)).contents.calls).toHaveLength(200);
});

test.each([
  ['noise', (path) => writeFileSync(path, 'not a database, but long enough to have a header'.repeat(9))],
  ['cut short', (path) => writeFileSync(path, readFileSync(path).subarray(0, 50_000))],
  ['overwritten in the middle', (path) => writeFileSync(path, readFileSync(path).fill(0x55, 49_152, 57_344))],
  ["another program's", (path) => new Sqlite(path).exec('PRAGMA application_id = 7').close()],
])('a file that is %s is set aside as it is, each time under a new name', async (_, damage) => {
  const { directory, path } = await filled();
  damage(path);
  const bytes = readFileSync(path);
  const kept = new Set();
  for (let round = 0; round < 2; round++) {
    const { file, contents } = await open(directory);
    const [, aside] = /is damaged .* kept as (\S+),/.exec(contents.complaint);
    expect([contents.calls, readFileSync(aside).equals(bytes)]).toEqual([[], true]);
    kept.add(aside);
    await file.close();
    writeFileSync(path, bytes);
  }
  expect(kept.size).toBe(2);
});

test('a file of a newer format is refused and left alone', async () => {
  const { directory, path } = await filled();
  new Sqlite(path).exec('PRAGMA user_version = 99').close();
  const bytes = readFileSync(path);
  await expect(open(directory)).rejects.toThrow('its format is version 99, from a newer nodegk');
  expect([readdirSync(directory), readFileSync(path).equals(bytes)]).toEqual([['state.db'], true]);
});

test('a migration runs once, and one that fails changes nothing', async () => {
  const { directory } = await filled();
  await expect(open(directory, ['', 'DELETE FROM calls; nonsense'])).rejects.toThrow('syntax error');
  for (let round = 0; round < 2; round++) {
    const { file, contents } = await open(directory, ['', "INSERT INTO facts VALUES ('a', 'b')"]);
    expect([contents.facts, contents.calls.length]).toEqual([[['a', 'b']], 200]);
    await file.close();
  }
});

test('a row that cannot be read is reported without its text, and costs no other', async () => {
  const site = await new Site('', 'DisconnectCallsOnShutdown=0').start();
  await site.endpoint('jan');
  await site.gk.stateFile.write([
    ['registrations', 'x', '{"password":secret}'],
    ['calls', 'y', '{}'],
  ]);
  await site.gk.stop();
  const { gk } = await site.start();
  expect([gk.zone.registrations.size, gk.log.lines.filter((line) => line.includes('cannot be read'))]).toEqual([
    1,
    ['1 stored registrations cannot be read, such as x: it is not JSON', expect.stringMatching(/^1 stored calls/)],
  ]);
});
