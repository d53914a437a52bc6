import { appendFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { encryptPassword } from '../../src/config/passwords.js';
import type { DatagramSocket } from '../../src/net/sockets.js';
import { SystemSockets } from '../../src/net/system-sockets.js';
import { launchBrowser, openPage } from '../support/browser.js';
import { eventually, freePort, LOOPBACK, loopbackConfig, run, startDaemon, writeConfig } from '../support/daemon.js';
import { FakeClock } from '../support/fake-clock.js';
import { ituEntity, Status } from '../support/h320-tables.js';
import { ROUTED, recordingLog } from '../support/lab.js';
import { newCall } from '../support/messages.js';
import { startRedis } from '../support/redis.js';
import { snmpDevice } from '../support/snmp.js';

const HTML = '<img src=x onerror=alert(1)><b>"&amp;\'</b>';

let browser: Awaited<ReturnType<typeof launchBrowser>>;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

async function startConsole(lines = '', options = {}) {
  const port = await freePort();
  const file = writeConfig(await loopbackConfig(`[Http]\nPort=${port}\n${lines}`));
  const daemon = await startDaemon(['-c', file]);
  const url = `http://${LOOPBACK}:${port}/`;
  const page = await openPage(browser, url, options);
  const sees = (text, within = 'main') => eventually(() => page.locator(within).innerText()).toContain(text);
  const follow = (name) => page.getByRole('link', { name, exact: true }).first().click();
  const press = (name, within = 'main') => page.locator(within).getByRole('button', { name, exact: true }).click();
  return { daemon, file, url, page, sees, follow, press };
}

/** The callee's leg, once the Setup is there. */
async function ring(caller, callee, to) {
  const out = await caller.dial(to);
  await eventually(() => callee.leg?.setup).toBeDefined();
  return [out, callee.leg];
}

test('a failed call leads from the overview to its reason, its messages and its pcap, by keyboard', async () => {
  const { daemon, page, sees } = await startConsole(ROUTED);
  const [jan, peter] = [await daemon.endpoint('jan'), await daemon.endpoint('peter', '801')];
  await (await ring(jan, peter, '801'))[1].release(17);
  await sees('the line is busy');
  await eventually(() => page.locator('figure').first().locator('.figure').innerText()).toBe('2');
  expect(await page.locator('figure polyline').count()).toBe(5);
  await page.locator('tbody a').first().press('Enter');
  await sees('The callee (peter) released the call before it rang: the line is busy.', '.notice');
  expect(await page.locator('.heads strong').allInnerTexts()).toEqual(['jan', 'Gatekeeper', 'peter']);
  expect(await page.locator('.arrow.right b').allInnerTexts()).toEqual(['ARQ', 'Setup', 'Setup']);
  await sees('releaseComplete', '.inspector');
  await page.getByRole('link', { name: 'Download pcap' }).focus();
  for (const key of ['Tab', 'Home', 'ArrowDown']) await page.keyboard.press(key);
  await sees(`${LOOPBACK}:${daemon.signal.port}`, '.inspector .tree');
  expect(await page.locator('.inspector h2').innerText()).toBe('ACF');
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download pcap').press('Enter')]);
  expect(download.suggestedFilename()).toMatch(/^call-.*\.pcap$/);
  expect(run(['tshark', '-r', await download.path()]).stdout).toMatch(
    /admissionRequest[\s\S]*setup[\s\S]*releaseComplete/,
  );
});

test('an alias made of HTML stays text on every page, and its call and registration can be ended', async () => {
  const { daemon, page, sees, follow, press } = await startConsole(ROUTED);
  const alias = { kind: 'h323_ID', value: HTML };
  const [eve, peter] = [await daemon.endpoint(alias), await daemon.endpoint('801')];
  const showsIt = async (within?) => {
    await sees(HTML, within);
    expect(await page.locator('img[src=x], main img, dialog b, #toast b, bdi b').count()).toBe(0);
  };
  await eve.admit({ kind: 'h323_ID', value: `${HTML}2` });
  await showsIt();
  const [out, back] = await ring(eve, peter, '801');
  await back.send('Connect');
  await follow('Calls');
  await follow('#1');
  await showsIt('.heads');
  await showsIt('.inspector');
  await press('Disconnect');
  await showsIt('dialog');
  await page.keyboard.press('Escape');
  await press('Disconnect');
  expect(out.names).toEqual(['Connect']);
  await press('Disconnect', 'dialog');
  await sees('The gatekeeper ended the call');
  await follow('Calls');
  await follow('Recent');
  await showsIt();
  await follow('Endpoints');
  await follow(HTML);
  await follow('Test a route');
  await page.getByLabel('Dials').fill('801');
  await page.keyboard.press('Enter');
  await sees(`The call would go to ${peter.signal}.`);
  await showsIt('.steps');
  await page.goBack();
  await press('Unregister');
  await press('Unregister', 'dialog');
  await showsIt('#toast');
  await sees('1–1 of 1');
  expect(eve.got('unregistrationRequest')).not.toEqual([]);
});

test('neighbors, warnings, a reload that works and one that does not, and the loss of the gatekeeper', async () => {
  const { daemon, file, page, sees, follow, press } = await startConsole(
    `[RasSrv::Neighbors]\nparis=${LOOPBACK}:9;33\n`,
  );
  await follow('Neighbors');
  await sees('paris');
  await page.getByRole('link', { name: 'Config' }).click();
  appendFileSync(file, '[RoutedMode]\nGKRooted=1\n');
  await press('Reload');
  await sees('did you mean GKRouted');
  await sees('1', '.count');
  appendFileSync(file, '[Gatekeeper::Main]\nTimeToLive=soon\n');
  await press('Reload');
  await sees('TimeToLive', 'main .notice');
  await follow('Route tester');
  await page.getByLabel('Caller').fill('nobody');
  await page.getByLabel('Dials').fill('801');
  await press('Explain');
  await sees('nobody is not a registered endpoint');
  daemon.child.kill();
  await sees('The gatekeeper does not answer', '#link');
});

test("an H.320 gateway's entities, with a site made of HTML", async () => {
  const sockets = new SystemSockets(recordingLog());
  let agent: DatagramSocket;
  const onAnyPort = async (_, receive) => {
    agent = await sockets.openDatagram({ ip: LOOPBACK, port: 0 }, receive);
    onTestFinished(() => agent.close());
  };
  const world = { clock: new FakeClock(), socketsFor: () => ({ openDatagram: onAnyPort }) };
  await snmpDevice(
    world,
    LOOPBACK,
    ituEntity(1, { status: Status.connected, site: HTML, lines: [{ frames: 12_345 }] }),
  );
  const { page, sees, follow } = await startConsole(
    `[EP::gw1]\nSNMPHost=${LOOPBACK}\nSNMPPort=${agent.local.port}\nSNMPCommunity=secret\n`,
  );
  await follow('H.320');
  for (const text of [HTML, 'It goes last in routing', '0 of 1', '12,345']) await sees(text);
  expect(await page.locator('main img').count()).toBe(0);
});

test('it works behind a password', async () => {
  const login = `[GkStatus::Auth]\nrule=password\nadmin=${encryptPassword('secret', 'admin', 0)}\n`;
  const { daemon, sees } = await startConsole(login, { httpCredentials: { username: 'admin', password: 'secret' } });
  await (await daemon.endpoint('jan')).admit('4711', newCall());
  await sees('4711');
});

test('100,000 endpoints are paged and searched by the gatekeeper', async () => {
  const line = (_, n) => `127.${1 + (n >> 16)}.${(n >> 8) & 255}.${n & 255}=room-${n}`;
  const rooms = `[RasSrv::PermanentEndpoints]\n${Array.from({ length: 100_000 }, line).join('\n')}\n`;
  const { page, sees, follow, press } = await startConsole(rooms);
  await follow('Endpoints');
  await sees('1–50 of 100,000');
  expect(await page.locator('tbody tr').count()).toBe(50);
  await press('Next');
  await sees('51–100 of');
  await page.keyboard.press('Enter');
  await sees('101–150 of');
  await press('Last');
  await sees('room-99999');
  await page.keyboard.press('/');
  await page.keyboard.type('ROOM-7777');
  await sees('1–11 of 11');
  await page.reload();
  await sees('1–11 of 11');
});

test('the cluster page shows another node, its endpoints and its calls', async () => {
  const { url } = await startRedis();
  const other = await startDaemon(['-c', writeConfig(await loopbackConfig(`[Cluster]\nUrl=${url}\nNodeName=far`))]);
  const [jan] = [await other.endpoint(HTML), await other.endpoint('801')];
  await jan.admit('801');
  const { sees, follow } = await startConsole(`[Cluster]\nUrl=${url}\nNodeName=near`);
  await follow('Cluster');
  for (const text of ['near this one', 'far', HTML]) await sees(text);
  await follow('Endpoints');
  await sees('on far');
});
