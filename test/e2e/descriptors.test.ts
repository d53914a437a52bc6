import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eventually, LOOPBACK, loopbackConfig, run, startDaemon, writeConfig } from '../support/daemon.js';
import * as m from '../support/media.js';
import { verdict } from '../support/messages.js';

const LIMIT = 100;

test.runIf(process.platform === 'linux')('running out of descriptors fails single calls, not the daemon', async () => {
  const config = writeConfig(await loopbackConfig(`${m.PROXIED}RTPPortRange=31200-31599`));
  const gk = await startDaemon(['-c', config]);
  // Set after the start, as Node opens more than this while it loads the modules.
  const allow = (count) => expect(run(['prlimit', `--pid=${gk.child.pid}`, `--nofile=${count}:`]).status).toBe(0);
  allow(LIMIT);
  const [jan, peter, status] = [await gk.endpoint('jan'), await gk.endpoint('peter'), await gk.status()];
  await status.waitFor(/^;\r\n/m);
  await status.send('Trace 0');
  const open = () => readdirSync(`/proc/${gk.child.pid}/fd`).length;
  /** Undefined if the call fails. Each session takes relay ports. */
  const call = async (sessions) => {
    const setups = () => peter.legs.filter(({ setup }) => setup).length;
    const before = setups();
    const offers = sessions.flatMap((session) => m.offers({ rtp: `${LOOPBACK}:9` }, m.G711, session));
    const out = await jan.dial('peter', { fastStart: offers.length > 0 ? offers : undefined });
    await eventually(() => out.closed || setups() > before).toBe(true);
    return out.closed ? undefined : out;
  };
  const first = await call([1]);
  const atRest = open();

  // Calls stop short of the reserve, so the operator still gets in.
  const plain = [];
  for (let next = await call([]); next && plain.length < LIMIT; next = await call([])) plain.push(next);
  expect(plain.length).toBeGreaterThan(5);
  await eventually(() => gk.output.stderr).toContain('limit Descriptors is reached');
  const second = await gk.status();
  await second.waitFor(/^;\r\n/m);
  await second.ask('Reload', /Full Config reloaded/);
  await second.send('Quit');

  // The relay's ports can take the reserve, and then only their own call fails.
  for (const leg of plain.splice(0, 2)) await leg.release();
  await eventually(open).toBeLessThanOrEqual(atRest + 2 * plain.length);
  expect(await call(Array.from({ length: 16 }, (_, index) => index + 1))).toBeUndefined();
  await eventually(() => gk.output.stderr).toMatch(/fails: cannot open an RTP port.*too many open files/);
  for (const leg of plain) await leg.release();
  await eventually(open).toBeLessThanOrEqual(atRest);

  // With none at all, a reload is refused in words, and RAS goes on.
  allow(3);
  expect((await status.ask('Reload', /in force\r\n/)).join()).toContain('too many open files');
  expect([await jan.keepAlive(), await jan.admit('peter')].map(verdict)).toEqual(['RCF', 'ACF']);
  allow(LIMIT);
  expect([first.closed, (await call([1])).closed]).toEqual([false, false]);
  expect(await status.list('PrintLimits')).toContain('Internal errors: 0');

  // Idle connections give their descriptors up to a caller.
  const idle = [];
  while (!idle[0]?.closed && idle.length < LIMIT) idle.push(await jan.connect());
  expect(idle[0].closed).toBe(true);
  for (let count = 0; count < 6; count++) expect((await call([]))?.closed).toBe(false);
  gk.child.kill('SIGTERM');
  expect(await gk.exited).toBe(0);
});
