import { expect, test } from 'vitest';
import { historyOf, ladderOf, watchedZone } from '../../support/history.js';
import { HTTP } from '../../support/http-client.js';
import { diagnose, ROUTED, zone } from '../../support/lab.js';
import { newCall } from '../../support/messages.js';

async function completeCalls(caller, count, more = {}) {
  for (let made = 0; made < count; made++) {
    const call = newCall();
    await caller.admit('801', { ...call, ...more });
    await caller.disengage(call);
  }
}

const totals = async (history) => ({
  completed: (await history.list('?outcome=completed')).total,
  failed: (await history.list('?outcome=failed')).total,
});

test('a flood of good calls leaves failed ones half of the room, and one of failures leaves good ones theirs', async () => {
  const { jan, history } = await watchedZone('[Http]\nHistoryCalls=12\n');
  await jan.admit('900');
  await completeCalls(jan, 40);
  expect(await totals(history)).toEqual({ completed: 11, failed: 1 });
  for (let number = 901; number < 940; number++) await jan.admit(String(number));
  expect(await totals(history)).toEqual({ completed: 3, failed: 9 });
  await completeCalls(jan, 40);
  const { items } = await history.list('?outcome=failed');
  expect(items.length).toBeGreaterThanOrEqual(6);
  expect(items[0].to).toBe('939');
});

test('large messages are held to HistoryMegabytes', async () => {
  const { jan, history } = await watchedZone('[Http]\nHistoryMegabytes=1\n');
  await jan.admit('900');
  const nonStandardData = { nonStandardIdentifier: { kind: 'object', value: '1.2.3' }, data: Buffer.alloc(50_000) };
  await completeCalls(jan, 30, { nonStandardData });
  expect(await totals(history)).toEqual({ completed: 19, failed: 1 });
});

test('a long call keeps its start and its end', async () => {
  const { jan, history } = await watchedZone();
  const call = newCall();
  await jan.admit('801', call);
  for (let asked = 0; asked < 150; asked++) await jan.changeBandwidth(call, 640);
  await jan.disengage(call);
  const detail = await history.latest();
  const lines = ladderOf(detail);
  expect([lines.length, detail.omitted, lines[0], lines.at(-1)]).toEqual([250, 55, 'jan > ARQ', 'jan < DCF']);
  expect((await history.http.get(`/api/history/${detail.id}/messages/200`)).status).toBe(404);
});

test('the history follows reloads, and nothing listens while it is off', async () => {
  const { lab, gk, jan, peter } = await zone(ROUTED);
  const { trace } = gk.daemon.parts;
  const history = historyOf(lab, gk);
  const [, back] = await jan.establish(peter, '801');
  expect(trace.tap).toBeUndefined();
  await gk.reload(ROUTED + HTTP);
  await back.drop();
  expect(await history.latest()).toMatchObject({ from: 'jan, 800', outcome: 'failed', lacksStart: true });
  for (const number of ['901', '902']) await jan.admit(number);
  await gk.reload(`${ROUTED + HTTP}HistoryCalls=2\n`);
  expect((await history.list()).items.map(({ to }) => to)).toEqual(['902', '901']);
  await gk.reload(`${ROUTED + HTTP}HistoryCalls=0\n`);
  expect((await history.http.get('/api/history')).json).toEqual({
    error: 'the call history is off: HistoryCalls in [Http] is 0',
  });
  expect(trace.tap).toBeUndefined();
  await gk.reload(ROUTED + HTTP);
  expect((await history.list()).total).toBe(0);
  await gk.reload(ROUTED);
  expect(trace.tap).toBeUndefined();
});

test('it is paged and searched', async () => {
  const { jan, peter, history } = await watchedZone();
  await jan.admit('901');
  await peter.admit('902');
  await completeCalls(jan, 1);
  const found = async (query) => (await history.list(query)).items.map(({ to }) => to);
  expect(await found('?offset=1&limit=1')).toEqual(['902']);
  expect(await found('?q=JAN&outcome=failed,located')).toEqual(['901']);
  expect(await found('?q=calledPartyNot')).toEqual(['902', '901']);
  expect(await found(`?q=${peter.ip}`)).toEqual(['801', '902']);
  expect(await found(`?q=${(await history.latest()).callId}`)).toEqual(['801']);
});

test('bad input gets a clear error', async () => {
  const { history } = await watchedZone();
  const error = async (path) => (await history.http.get(path)).json.error;
  expect(await error('/api/history?outcome=lost')).toContain('one of current, completed');
  expect(await error('/api/history/7/pcap')).toBe('the history does not hold the call 7');
  expect(await diagnose('[Http]\nHistoryMegabytes=0')).toEqual([expect.stringContaining('HistoryMegabytes')]);
});
