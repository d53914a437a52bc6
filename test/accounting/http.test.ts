import { once } from 'node:events';
import { createServer } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { LOOPBACK } from '../support/daemon.js';
import { diagnose, ROUTED } from '../support/lab.js';
import { newCall } from '../support/messages.js';
import { ServerLab } from '../support/server-lab.js';

const NAME = 'a&b=c/"d\\\n<é>?#%|\ud800';
const READABLE = NAME.replace('\ud800', '\ufffd');

/** In `lines`, HOST stands for the server's name and port. */
async function start(events, lines) {
  const requests = [];
  const web = { respond: (response) => response.end('ignored') };
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    requests.push({ method, url, headers, body: await readText(request) });
    web.respond(response);
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const host = `billing.test:${server.address().port}`;
  const lab = new ServerLab();
  const text = `[Gatekeeper::Acct]\nHttpAcct=required;${events}\n[HttpAcct]\n${lines.replaceAll('HOST', host)}`;
  const gk = await lab.start(text, { hosts: new Map([['billing.test', [LOOPBACK]]]) });
  const failures = () => gk.log.lines.filter((line) => line.startsWith('HttpAcct cannot'));
  return { lab, gk, server, web, requests, host, failures };
}

/** The request for the end of a direct call of 42 seconds. */
async function stopOf(name, lines) {
  const { lab, gk, requests } = await start('stop', lines);
  const [caller, , call] = [await gk.endpoint(name), await gk.endpoint('801'), newCall()];
  await caller.admit('801', call);
  await lab.pass(42_000);
  await caller.disengage(call);
  await lab.eventually(() => requests).toHaveLength(1);
  return requests[0];
}

test('each event goes to its own URL with its own body, and one without a URL is passed over', async () => {
  const templates = `OnURL=http://HOST/on\nOnBody=1\nRegisterURL=http://HOST/in\nRegisterBody=2
StartURL=http://HOST/start\nStartBody=3\nAlertURL=http://HOST/alert\nAlertBody=4
ConnectURL=http://HOST/connect\nConnectBody=5\nUpdateURL=http://HOST/update\nUpdateBody=6
StopURL=http://HOST/stop\nStopBody=7\nOffURL=http://HOST/off\nOffBody=8`;
  const { lab, gk, requests, failures } = await start(
    'on,register,start,alert,connect,update,stop,unregister,off',
    `${templates}\n${ROUTED}[CallTable]\nAcctUpdateInterval=30`,
  );
  const status = await gk.status();
  const answered = (count) =>
    lab
      .eventually(() => status.list('GetAcctInfo HttpAcct'))
      .toContain(`Requests: ${count} answered, 0 failed, 0 waiting`);
  await answered(1);
  const [jan, peter] = [await gk.endpoint('jan'), await gk.endpoint('peter')];
  await answered(3);
  const out = await jan.dial('peter');
  await lab.eventually(() => peter.leg?.names).toEqual(['Setup']);
  await peter.leg.send('Alerting');
  await peter.leg.send('Connect');
  await answered(6);
  await lab.pass(30_000);
  await out.release();
  await jan.unregister();
  await gk.stop();
  expect([requests.map(({ url, body }) => url + body).join(''), failures()]).toEqual([
    '/on1/in2/in2/start3/alert4/connect5/update6/stop7/off8',
    [],
  ]);
});

test('the end of a registration has its own URL and body', async () => {
  const { lab, gk, requests } = await start('unregister', 'UnregisterURL=http://HOST/out\nUnregisterBody=%{aliases}');
  await (await gk.endpoint('jan')).unregister();
  await lab.eventually(() => requests).toMatchObject([{ url: '/out', body: 'jan' }]);
});

describe("a peer's text stays one value", () => {
  test('in the URL of a GET', async () => {
    const { method, url, headers } = await stopOf(
      NAME,
      'Method=GET\nAuthorization=Token abc\nStopURL=http://HOST/my calls/%u?user=%u&d=%d',
    );
    const { pathname, searchParams } = new URL(url, 'http://any.test');
    expect([method, headers.authorization, pathname.split('/').map(decodeURIComponent), [...searchParams]]).toEqual([
      'GET',
      'Token abc',
      ['', 'my calls', READABLE],
      [
        ['user', READABLE],
        ['d', '42'],
      ],
    ]);
  });

  test('in a path, where it cannot name the parent', async () => {
    expect((await stopOf('..', 'StopURL=http://HOST/calls/%u/stop')).url).toBe('/calls/%252E%252E/stop');
  });

  test.each([
    'StopURL=http://HOST/cdr?user=%u&to=%{Called-Station-Id}',
    'StopURL=http://HOST/cdr\nContentType=application/x-www-form-urlencoded\nStopBody=user=%u&to=%{Called-Station-Id}',
  ])('in a form (%#)', async (lines) => {
    const { method, url, body } = await stopOf(NAME, lines);
    expect([method, url, Object.fromEntries(new URLSearchParams(body))]).toEqual([
      'POST',
      '/cdr',
      { user: READABLE, to: '801' },
    ]);
  });

  test.each(['application/json', 'text/plain'])('in JSON that is sent as %s', async (type) => {
    const template = '{"in":"\\"%u\\"","bare":[%u],"seconds":%d,"rang":%{alerting-time}}';
    const { url, headers, body } = await stopOf(
      NAME,
      `ContentType=${type}\nStopURL=http://HOST?key=1\nStopBody=${template}`,
    );
    expect([url, headers['content-type'], JSON.parse(body)]).toEqual([
      '/?key=1',
      type,
      { in: `"${NAME}"`, bare: [NAME], seconds: 42, rang: null },
    ]);
  });

  test.each([
    ['text/xml', '<u n="%u"/>', '<u n="a&#38;b=c/&#34;d\\\ufffd&#60;é&#62;?#%|\ufffd"/>'],
    ['text/plain', '%u|%{disconnect-time}\\r\\n', 'a&b%3Dc/"d\\%0A<é>?#%%7C%uD800|1100098963\r\n'],
  ])('in %s', async (type, template, expected) => {
    expect(
      (await stopOf(NAME, `ContentType=${type}\nTimestampFormat=%s\nStopURL=http://HOST/\nStopBody=${template}`)).body,
    ).toBe(expected);
  });
});

test('a user and a password in the URL are sent, and never logged', async () => {
  const { lab, gk, web, requests, host, failures } = await start('register', 'RegisterURL=http://gk:p%40ss@HOST/');
  web.respond = (response) => response.writeHead(401).end();
  await gk.endpoint('jan');
  await lab
    .eventually(failures)
    .toEqual([`HttpAcct cannot record the register event: http://${host} answered with status 401`]);
  expect(requests[0].headers).toMatchObject({ host, authorization: `Basic ${btoa('gk:p@ss')}` });
});

test('a redirect, a hang and a dead server are failures, and the next record is sent all the same', async () => {
  const { lab, gk, server, web, requests, failures } = await start(
    'register',
    'RegisterURL=http://HOST/%{aliases}\nRequestTimeout=700',
  );
  const { port } = server.address();
  web.respond = (response) => response.writeHead(302, { Location: '/login' }).end();
  await gk.endpoint('moved');
  await lab.eventually(failures).toHaveLength(1);
  web.respond = () => undefined;
  await gk.endpoint('hung');
  await lab.eventually(() => requests).toHaveLength(2);
  await lab.pass(700);
  // Closing waits for the connection that timed out.
  await once(server.close(), 'close');
  await gk.endpoint('refused');
  await lab
    .eventually(failures)
    .toEqual(
      ['status 302', 'did not answer in 700 ms', 'connection refused'].map((why) => expect.stringContaining(why)),
    );
  await once(server.listen(port, LOOPBACK), 'listening');
  await gk.endpoint('back');
  await lab.eventually(() => requests.map(({ url }) => url)).toEqual(['/moved', '/hung', '/back']);
});

test('64 requests are out at once, and the rest follow', async () => {
  const { lab, gk, web, requests } = await start('register', 'RegisterURL=http://HOST/');
  const held = [];
  web.respond = (response) => held.push(response);
  await Promise.all(Array.from({ length: 100 }, (_, index) => gk.endpoint(`user${index}`)));
  await lab.eventually(() => held).toHaveLength(64);
  web.respond = (response) => response.end();
  held.forEach(web.respond);
  await lab.eventually(() => requests).toHaveLength(100);
});

test.each([
  ['', 'error: HttpAcct needs StopURL in [HttpAcct]'],
  ['StopURL=ftp://a.test/', 'error: StopURL: expected http[s]://'],
  ['StopURL=http://%u.a.test/', 'with variables only in the path and the query'],
  ['StopURL=http://a.test/%{Callid}/%{nothing}', '%{nothing} is not a variable here'],
  ['StopURL=http://a.test/\nMethod=PUT', 'expected one of GET, POST'],
  ['StopURL=http://a.test/\nAuthorization=é', 'printable ASCII only'],
  ['StopURL=http://a.test/\nMethod=GET\nStopBody=x', 'warning: StopBody is ignored'],
])('a mistake is reported (%#)', async (lines, message) => {
  expect(await diagnose(`[Gatekeeper::Acct]\nHttpAcct=required;stop\n[HttpAcct]\n${lines}`)).toEqual([
    expect.stringContaining(message),
  ]);
});
