import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { eventually, freePort, LOOPBACK, loopbackConfig, startDaemon, writeConfig } from '../support/daemon.js';

test('the daemon prints its URL, serves it, and stops with clients connected', async () => {
  const port = await freePort();
  const gk = await startDaemon(['-c', writeConfig(await loopbackConfig(`[Http]\nPort=${port}\nColour=red`))]);
  const url = `http://${LOOPBACK}:${port}/`;
  expect(gk.output.stdout).toContain(` on ${url}\n`);
  const json = async (path, options?) => (await fetch(url + path, options)).json();
  const events = await fetch(`${url}api/events?types=registered,unregistered`);
  const jan = await gk.endpoint('jan');
  await gk.endpoint('peter');
  expect((await json('api/endpoints?q=JAN')).items).toMatchObject([{ id: jan.id }]);
  expect((await json('api/warnings')).items).toMatchObject([{ line: 3, message: expect.stringContaining('Colour') }]);
  await json(`api/endpoints/${jan.id}`, { method: 'DELETE' });
  await eventually(() => jan.got('unregistrationRequest')).not.toEqual([]);
  await eventually(async () => (await fetch(`${url}metrics`)).text()).toMatch(
    /^nodegk_event_loop_lag_seconds_count [1-9]/m,
  );

  const halfClosed = connect(port, LOOPBACK).end('GET /api/endpoints HTTP/1.1\r\nHost: localhost\r\n\r\n');
  expect(await text(halfClosed)).toMatch(/^HTTP\/1.1 200 .*"peter".*\]\}\n$/s);
  const silent = connect(port, LOOPBACK).on('error', () => undefined);
  await once(silent.resume(), 'connect');
  gk.child.kill('SIGTERM');
  const seen = (await events.text()).match(/(?<=^data: ).*/gm).map((data) => JSON.parse(data));
  expect(seen.map(({ endpoint, reason }) => `${endpoint.name} ${reason ?? 'came'}`)).toEqual([
    'jan came',
    'peter came',
    'jan operator',
    'peter shutdown',
  ]);
  expect([await gk.exited, gk.output.stderr.includes('internal error')]).toEqual([0, false]);
});
