import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { MAX_STRANGERS } from '../../src/admin/http/server.js';
import { basic, HTTP, httpClient } from '../support/http-client.js';
import { diagnose, Lab } from '../support/lab.js';

const auth = (lines) => `[GkStatus::Auth]\n${lines}\n`;
/** Both are "secret". */
const USERS =
  'gkadmin=QC7VyAo5jEw=\nops=PBKDF2:0011223344556677-2ea96f126e6f3ef53eb364222409872fdaffbbeaeb1ba8d7680f0fad94647e50';

async function start(text = '', options = {}) {
  const lab = new Lab();
  const gk = await lab.start(`${HTTP}${text}`, options);
  const from = (ip, more = {}) => httpClient(lab, gk, { ip, ...more });
  const wrongPasswords = () => gk.log.lines.filter((line) => line.includes('wrong password'));
  return { lab, gk, from, http: from('10.8.0.1'), wrongPasswords };
}

test.each([
  ['', 403, 403],
  ['rule=explicit\n10.8.0.1=allow', 200, 403],
  ['rule=regex\nregex=\\.2$', 403, 200],
  ['rule=explicit|password\n10.8.0.1=allow', 200, 401],
  ['rule=explicit&password\n10.8.0.1=allow', 401, 403],
])('%j answers two addresses with %i and %i, whatever they ask for', async (lines, ...statuses) => {
  const { from } = await start(auth(lines));
  for (const url of ['/healthz', '/metrics', '/api/overview']) {
    const responses = [
      await from('10.8.0.1').get(url, { 'X-Forwarded-For': '10.8.0.2' }),
      await from('10.8.0.2').get(url),
    ];
    expect(responses.map(({ status }) => status)).toEqual(statuses);
  }
});

describe('a password', () => {
  test('is asked for, and after one check waits for no other', async () => {
    const { gk, http, from, wrongPasswords } = await start(auth(`rule=password\n${USERS}`));
    for (const Authorization of [undefined, 'Bearer x', 'Basic !', 'Basic b3Bz'])
      expect(await http.get('/healthz', { Authorization })).toMatchObject({
        status: 401,
        headers: { 'www-authenticate': expect.stringMatching(/^Basic /) },
      });
    const connection = await http.connect();
    expect((await connection.ask('GET', '/healthz', basic('OPS', 'secret'))).status).toBe(200);
    await connection.send('DELETE', '/api/calls/1', basic('ops', 'secret'));
    expect(connection.take()?.status).toBe(404);
    expect(gk.log.lines).toContain('HTTP: DELETE /api/calls/1 from 10.8.0.1 by ops');
    expect((await connection.ask('GET', '/healthz')).status).toBe(401);
    const other = await from('10.8.0.2').connect();
    expect((await other.ask('GET', '/healthz', basic('secret', 'secret'))).status).toBe(401);
    expect(wrongPasswords()).toEqual(['HTTP: wrong password from 10.8.0.2 for an unknown user']);
  });

  test('that is wrong holds up its address for DelayReject, so guesses in parallel learn nothing', async () => {
    const { lab, http, from, wrongPasswords } = await start(auth(`rule=password\nDelayReject=5\n${USERS}`));
    const RIGHT = basic('gkadmin', 'secret');
    const [right, wrong, elsewhere] = [await http.connect(), await http.connect(), await from('10.8.0.2').connect()];
    await right.ask('GET', '/healthz', RIGHT);
    await wrong.send('GET', '/healthz', basic('gkadmin', 'Secret'));
    await right.send('GET', '/healthz', RIGHT);
    expect((await elsewhere.ask('GET', '/healthz', RIGHT)).status).toBe(200);
    await lab.advance(4999);
    expect([wrongPasswords().length, wrong.take(), right.take()]).toEqual([1, undefined, undefined]);
    const more = await Promise.all(Array.from({ length: 63 }, http.connect));
    for (const connection of more) await connection.send('GET', '/healthz', RIGHT);
    expect(more.flatMap((connection) => connection.take()?.status ?? [])).toEqual([429]);
    await lab.advance(1);
    expect([wrong.take()?.status, right.take()?.status]).toEqual([401, 200]);
  });

  test('that a reload removes stops working at once, on an event stream too', async () => {
    const { lab, gk, http } = await start(auth(`rule=password\n${USERS}`));
    const [connection, stream] = [await http.connect(), await http.connect()];
    await connection.ask('GET', '/healthz', basic('ops', 'secret'));
    expect((await stream.ask('GET', '/api/events', basic('ops', 'secret'))).status).toBe(200);
    await lab.advance(6000);
    expect(stream.closed).toBe(false);
    await gk.reload(`${HTTP}${auth('rule=password')}`, 'Auth');
    expect([(await connection.ask('GET', '/healthz', basic('ops', 'secret'))).status, stream.closed]).toEqual([
      401,
      true,
    ]);
  });
});

test("another site's page can neither read nor act", async () => {
  const { http } = await start('HostNames=gk.example.com');
  const LINK = { 'Sec-Fetch-Site': 'cross-site', 'Sec-Fetch-Dest': 'document' };
  for (const [headers, status] of [
    [{ Host: 'rebound.test:7080' }, 421],
    [{ Host: '127.0.0.1.rebound.test' }, 421],
    [{ Host: 'localhost.rebound.test', Origin: 'http://localhost.rebound.test' }, 421],
    [{ Host: 'localhost@rebound.test' }, 400],
    [{ Host: undefined }, 400],
    [{ Origin: 'http://evil.test' }, 403],
    [{ Origin: 'http://10.0.0.1:8080' }, 403],
    [{ Origin: 'null' }, 403],
    [{ 'Sec-Fetch-Site': 'same-site' }, 403],
    [LINK, 403],
    [{ Host: 'localhost:9000', Origin: 'http://localhost:9000', 'Sec-Fetch-Site': 'same-origin' }, 404],
    [{ Host: 'GK.example.com.' }, 404],
    [{ Host: 'gk.example.com', Origin: 'https://gk.example.com' }, 404],
    [{ Host: '[::1]:7080' }, 404],
  ]) {
    for (const method of ['GET', 'DELETE']) {
      const response = await http.ask(method, '/api/calls/1', headers);
      expect([headers, response.status, response.headers['access-control-allow-origin']]).toEqual([
        headers,
        status,
        undefined,
      ]);
      expect(response.headers).toMatchObject({
        'content-security-policy': expect.stringContaining("default-src 'none'"),
        'x-content-type-options': 'nosniff',
      });
    }
  }
  expect((await http.get('/', LINK)).status).not.toBe(403);
  expect((await http.get('/', { ...LINK, 'Sec-Fetch-Dest': 'iframe' })).status).toBe(403);
});

describe('a client', () => {
  test('may send no body, no endless header and no flood of requests', async () => {
    const { lab, http } = await start();
    const outcome = async (text) => {
      const connection = await http.connect();
      connection.stream.write(text);
      await lab.settle();
      return [connection.take()?.status, connection.closed];
    };
    const head = (lines) => `POST /api/reload HTTP/1.1\r\nHost: localhost\r\n${lines}\r\n\r\n`;
    const GET = 'GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n';
    expect(await outcome(head('Content-Length: 2'))).toEqual([413, true]);
    expect(await outcome(head('Transfer-Encoding: chunked\r\nExpect: 100-continue'))).toEqual([413, true]);
    expect(await outcome(head(`X: ${'x'.repeat(20_000)}`))).toEqual([431, true]);
    expect(await outcome('\x03\x00\x00\x04')).toEqual([400, true]);
    expect(await outcome(GET.repeat(3))).toEqual([200, false]);
    expect(await outcome(GET.repeat(100))).toEqual([undefined, true]);
  });

  test('has a time limit for each request', async () => {
    const { lab, http } = await start();
    const [dribbling, idle] = [await http.connect(), await http.connect()];
    await idle.ask('GET', '/healthz');
    for (const letter of 'GET /healt') {
      expect(dribbling.closed).toBe(false);
      dribbling.stream.write(letter);
      await lab.advance(1000);
    }
    expect([dribbling.closed, idle.closed]).toEqual([true, false]);
    await lab.advance(20_000);
    expect(idle.closed).toBe(true);
  });

  test('counts against MaxClients only once it is let in', async () => {
    const { lab, http, from } = await start(`MaxClients=1\n${auth('rule=explicit\n10.8.0.0/24=allow')}`);
    const crowd = (ip) => Promise.all(Array.from({ length: MAX_STRANGERS + 2 }, from(ip).connect));
    const silent = await crowd('10.8.0.2');
    const first = await http.connect();
    const forbidden = await crowd('10.9.0.1');
    expect((await first.ask('GET', '/healthz')).status).toBe(200);
    expect([silent, forbidden].map((all) => all.filter(({ closed }) => closed).length)).toEqual([3, 2]);
    expect((await http.get('/healthz')).json).toEqual({ error: 'MaxClients is reached' });
    first.stream.close();
    await lab.settle();
    expect((await http.get('/healthz')).status).toBe(200);
  });
});

describe('the port', () => {
  const ports = (lab) => [...lab.network.listeners.keys()].filter((address) => /:708\d$/.test(address));

  test('is off unless it is set, is on loopback unless Bind is, and follows reloads', async () => {
    const lab = new Lab();
    const gk = await lab.start();
    const idle = lab.clock.timers.size;
    expect([...lab.network.listeners.keys()]).toEqual(['10.0.0.1:7000']);
    await gk.reload('[Http]\nPort=7080');
    expect([ports(lab), gk.daemon.listening.at(-1)]).toEqual([
      ['127.0.0.1:7080'],
      expect.stringContaining(' http://127.0.0.1:7080/'),
    ]);
    const old = await httpClient(lab, gk, { host: '127.0.0.1' }).events();
    await gk.reload(HTTP);
    expect([ports(lab), old.connection.closed]).toEqual([['10.0.0.1:7080'], true]);
    gk.configure('');
    expect((await httpClient(lab, gk).ask('POST', '/api/reload')).status).toBe(200);
    expect([ports(lab), lab.network.streams.size, lab.clock.timers.size]).toEqual([[], 0, idle]);
  });

  test('costs no module until it is on', () => {
    const loaded = new Set(['dist/cli/main.js', 'dist/cli/run.js']);
    for (const path of loaded) {
      const source = path.startsWith('dist/') ? readFileSync(path, 'utf8') : '';
      for (const [, target] of source.matchAll(/^(?:import|export) [^;(]* from '(.*)';/gm))
        loaded.add(target.startsWith('.') ? join(dirname(path), target) : target);
    }
    expect([...loaded].filter((path) => /prom-client|node:http|admin\/(http|metrics)\//.test(path)).sort()).toEqual([
      'dist/admin/http/listener.js',
      'dist/admin/http/settings.js',
    ]);
  });

  test('stays as it is if a reload fails, and closes at the end', async () => {
    const { lab, gk, http } = await start();
    await lab.socketsFor([]).listen({ ip: '10.0.0.1', port: 9000 }, () => undefined);
    expect(await gk.reload('[Http]\nPort=9000\nBind=10.0.0.1')).toEqual([
      'cannot listen on TCP 10.0.0.1:9000 (HTTP): address already in use',
    ]);
    expect(await gk.reload('[Http]\nPort=7081\n[Gatekeeper::Main]\nStatusPort=9000')).toHaveLength(1);
    expect(ports(lab)).toEqual(['10.0.0.1:7080']);
    const { connection } = await http.events();
    await gk.stop();
    expect([ports(lab), connection.closed]).toEqual([[], true]);
  });

  test.each([
    ['', '', /^2: warning: Port: the rule in \[GkStatus::Auth\] lets nobody in/],
    ['Bind=0.0.0.0', 'rule=allow', /^3: warning: Bind: .* anyone who reaches this port/],
    ['Bind=10.0.0.1', 'rule=password', /^3: warning: Bind: without Certificates, passwords cross/],
    ['Bind=localhost', 'rule=explicit', /^3: error: Bind: expected IP address/],
    ['Certificates=a.pem', 'rule=explicit', /^3: error: Certificates: HTTPS needs PrivateKey too/],
    [
      'Certificates=none.pem\nPrivateKey=package.json',
      'rule=explicit',
      /^3: error: Certificates: cannot read none.pem/,
    ],
    [
      'PrivateKey=package.json\nCertificates=none.pem',
      'rule=explicit',
      /^3: error: PrivateKey: package.json holds no PEM/,
    ],
  ])('with %j and %j is reported', async (lines, rule, message) => {
    expect((await diagnose(`[Http]\nPort=7080\n${lines}\n${auth(rule)}`))[0]).toMatch(message);
  });
});

test('Bind is the one address that it listens on', async () => {
  const lab = new Lab();
  await lab.start('[Http]\nPort=7080\nBind=10.0.0.7', { subnets: ['10.0.0.1/8', '10.0.0.7/8'] });
  expect([...lab.network.listeners.keys()].filter((address) => address.endsWith(':7080'))).toEqual(['10.0.0.7:7080']);
});
