import { expect, test } from 'vitest';
import { watchedZone } from '../support/history.js';

test('the page and all that it names are served, and no other file', async () => {
  const { http } = (await watchedZone()).history;
  const page = await http.get('/');
  expect(page.headers['content-type']).toBe('text/html; charset=utf-8');
  const files = [...page.text.matchAll(/(?:src|href)="([^#][^"]*)"/g)].map(([, path]) => path);
  expect(files).toContain('console/main.js');
  for (const file of files) expect([file, (await http.get(`/${file}`)).status]).toEqual([file, 200]);
  for (const name of ['none.js', '..%2Fcli%2Fmain.js', '..%5Ccli%5Cmain.js', '..', 'main.constructor'])
    expect([name, (await http.get(`/console/${name}`)).status]).toEqual([name, 404]);
});

test('the trends hold a quarter of an hour', async () => {
  const { lab, jan, history } = await watchedZone();
  const samples = async () => (await history.http.get('/api/trends')).json.samples;
  for (const number of ['801', '998', '999']) await jan.admit(number);
  await lab.advance(10_000);
  expect(await samples()).toMatchObject([
    { endpoints: 0, calls: 0 },
    { endpoints: 2, calls: 1, connected: 1, unconnected: 2, relayBytes: 0 },
    { endpoints: 2, calls: 1, connected: 0, unconnected: 0 },
  ]);
  await lab.advance(1_000_000);
  expect(await samples()).toHaveLength(180);
});
