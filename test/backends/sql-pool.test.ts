import { expect, test } from 'vitest';
import { Databases } from '../../src/backends/sql/databases.js';
import { SQLITE } from '../../src/backends/sql/dialects.js';
import { MAX_WAITING } from '../../src/backends/sql/pool.js';
import { Query } from '../../src/backends/sql/query.js';
import { nextTurn } from '../../src/base/eventually.js';
import { FakeClock } from '../support/fake-clock.js';
import { recordingLog } from '../support/lab.js';

/** A pool whose server does only what the test tells it to. */
function world(poolSize = 1) {
  const [clock, log, links] = [new FakeClock(), recordingLog(), []];
  const connect = (_target, life) =>
    new Promise((resolve, refuse) => {
      const link = { life, refuse, answers: [], closed: false };
      const run = () => new Promise((done) => link.answers.push(() => done({ rows: [], columns: [], count: 1 })));
      const close = async () => void Object.assign(link, { closed: true });
      links.push(Object.assign(link, { accept: () => resolve({ run, close }) }));
    });
  const target = {
    section: 'S',
    driver: { name: 'Db', connect },
    poolSize,
    connectTimeoutMs: 2000,
    readTimeoutMs: 5000,
  };
  const configWith = (more = {}) => ({ get: () => ({ target: { ...target, ...more } }) });
  const databases = new Databases(clock, log);
  const pool = databases.poolFor({}, configWith());
  const ask = () =>
    pool
      .run(new Query(['SELECT 1'], SQLITE), () => '')
      .then(
        () => 'done',
        ({ message }) => message,
      );
  const step = async (action) => {
    await action();
    await nextTurn();
  };
  return { clock, log, links, databases, pool, ask, configWith, step };
}

test('a server that does not answer fails all who wait, is logged once, and is tried again', async () => {
  const { ask, clock, links, log, step } = world(2);
  for (const _round of [1, 2]) {
    const asked = [ask(), ask(), ask()];
    await step(() => clock.advance(2000));
    expect(new Set(await Promise.all(asked))).toEqual(new Set(['Db: cannot connect: no answer in 2 s']));
  }
  expect(links.map(({ life }) => life.signal.aborted)).not.toContain(false);
  const again = ask();
  await step(links.at(-1).accept);
  links.at(-1).answers[0]();
  expect([await again, ...log.lines]).toEqual([
    'done',
    '[S]: Db: cannot connect: no answer in 2 s',
    '[S]: the database is back',
  ]);
});

test('a server that takes fewer connections than we may open still serves every query', async () => {
  const { ask, links, step } = world(2);
  const asked = [ask(), ask(), ask()];
  await step(links[0].accept);
  await step(() => links[1].refuse(new Error('too many connections')));
  for (const turn of [0, 1, 2]) await step(links[0].answers[turn]);
  expect([await Promise.all(asked), links.length]).toEqual([['done', 'done', 'done'], 2]);
});

test('the queue is bounded in length and in time', async () => {
  const { ask, links, step, clock, pool } = world();
  const first = ask();
  await step(links[0].accept);
  const waiting = Array.from({ length: MAX_WAITING }, ask);
  expect(await ask()).toBe(`Db: ${MAX_WAITING} queries are waiting`);
  expect(pool.describe().map((line) => line.split(' ').at(-1))).toEqual(['Yes', '1', '1', '0', '1', `${MAX_WAITING}`]);
  await step(() => clock.advance(5000));
  expect([await first, ...new Set(await Promise.all(waiting))]).toEqual([
    'Db: no answer in 5 s',
    'Db: no connection was free for 5 s',
  ]);
  expect([links[0].life.signal.aborted, clock.timers.size]).toEqual([true, 0]);
});

test('a reload keeps a pool with the same settings, and closes another once its queries are done', async () => {
  const { ask, links, step, databases, configWith, pool } = world();
  pool.warmUp();
  await step(links[0].accept);
  databases.retainOnly(configWith());
  expect(databases.poolFor({}, configWith())).toBe(pool);
  const asked = [ask(), ask()];
  databases.retainOnly(configWith({ password: 'new' }));
  await step(links[0].answers[0]);
  expect(links[0].closed).toBe(false);
  await step(links[0].answers[1]);
  expect([await Promise.all(asked), links[0].closed, links.length]).toEqual([['done', 'done'], true, 1]);
});

test('closing waits for the records that are queued, and takes no more', async () => {
  const { ask, links, step, databases } = world();
  const asked = ask();
  const closed = databases.close();
  expect(await ask()).toBe('Db: the gatekeeper is shutting down');
  await step(links[0].accept);
  links[0].answers[0]();
  await closed;
  expect([await asked, links[0].closed]).toEqual(['done', true]);
});
