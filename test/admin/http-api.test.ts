import { describe, expect, test } from 'vitest';
import { page } from '../../src/admin/http/paging.js';
import { HTTP, httpClient } from '../support/http-client.js';
import { ROUTED, zone } from '../support/lab.js';
import { aliases, gateway, newCall, voiceCapacity } from '../support/messages.js';
import { operationFor } from '../support/openapi.js';

async function watched(text = '', options = {}) {
  const world = await zone(`${text}\n${HTTP}`, options);
  const http = httpClient(world.lab, world.gk, { ip: '10.8.0.1' });
  return { ...world, http, json: async (url) => (await http.get(url)).json };
}

test('each described operation is served, and is described in full', async () => {
  const { http, json } = await watched();
  const description = await json('/api/openapi.json');
  const operations = Object.entries(description.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method: method.toUpperCase(), ...operation })),
  );
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length);
  for (const { path, method, parameters, operationId } of operations) {
    const inPath = parameters.filter((one) => one.in === 'path').map(({ name }) => `{${name}}`);
    expect([operationId, inPath]).toEqual([operationId, path.match(/\{.*?\}/g) ?? []]);
    const url = path.replace(/\{.*?\}/g, '9');
    expect(operationFor(description, method, url).operationId).toBe(operationId);
    expect([url, (await http.ask('PUT', url)).headers.allow]).toEqual([url, expect.stringContaining(method)]);
    expect((await http.ask(method, `${url}?nonsense=1`)).json).toEqual({ error: 'unknown parameter nonsense' });
    // The client holds the response to the description.
    await http.ask(method, url);
  }
  const references = JSON.stringify(description).match(/(?<=#\/components\/schemas\/)\w+/g);
  expect(new Set(references)).toEqual(new Set(Object.keys(description.components.schemas)));
});

test('a bad request is told what is wrong', async () => {
  const { http } = await watched();
  for (const [url, status, error] of [
    ['/api/endpoints?limit=1001', 400, 'limit: expected a whole number from 1 to 1000'],
    ['/api/endpoints?offset=-1', 400, 'offset: expected a whole number from 0 to 2147483647'],
    ['/api/endpoints?limti=1', 400, 'unknown parameter limti (did you mean limit?)'],
    ['/api/endpoints?constructor=1', 400, 'unknown parameter constructor'],
    ['/api/endpoints?q=a&q=b', 400, 'q is given more than once'],
    [`/api/endpoints?q=${'a'.repeat(601)}`, 400, 'q: expected at most 600 characters'],
    ['/api/endpoints?role=phone', 400, 'role: expected one of terminal, gateway, mcu, gatekeeper'],
    ['/api/endpoints/%ff', 400, 'the path has a malformed % escape'],
    ['/api/endpoints/a%2Fb', 404, 'no endpoint has the identifier a/b'],
    ['/api/calls/1e0', 404, 'no call in progress has the number 1e0'],
    ['/api/route?from=jan', 400, 'to is missing'],
    ['/api/route?from=nobody&to=1', 400, 'nobody is not a registered endpoint, a neighbor or an IP address'],
    ['/api/events?types=registered,x', 400, expect.stringMatching(/^types: expected a list with commas/)],
    ['/api/reload', 405, '/api/reload takes only POST'],
    ['/api/shutdown', 404, expect.stringMatching(/^there is no \/api\/shutdown/)],
    ['http://10.0.0.1/healthz', 400, 'the request must name a path'],
  ])
    expect([url, await http.get(url)]).toMatchObject([url, { status, json: { error } }]);
});

test('the overview counts the zone, and health follows maintenance mode', async () => {
  const { lab, gk, jan, peter, http, json } = await watched(
    `${ROUTED}[RasSrv::Neighbors]\nB=10.2.0.1\nC=GnuGk\n[Neighbor::C]\nHost=10.2.0.2\nSendLRQPing=1`,
    {
      main: 'TotalBandwidth=10000',
    },
  );
  await jan.establish(peter, '801');
  await jan.dial('801');
  await lab.advance(7000);
  const { bandwidth, ...overview } = await json('/api/overview');
  expect(overview).toMatchObject({
    ...{ name: 'GK', mode: 'routed', maintenance: false, uptime: 7, endpoints: 2, parent: null },
    calls: { current: 2, connected: 1, total: 2, successful: 1 },
    neighbors: { total: 2, up: 1 },
  });
  expect([bandwidth.used > 0, bandwidth.used + bandwidth.available]).toEqual([true, 1_000_000]);
  expect((await json('/api/neighbors')).items).toMatchObject([
    { name: 'B', address: '10.2.0.1:1719', up: true },
    { name: 'C', host: '10.2.0.2', up: false, pinged: true },
  ]);
  expect(await http.get('/healthz')).toMatchObject({ status: 200, json: { status: 'ok' } });
  expect(await http.ask('HEAD', '/healthz')).toMatchObject({ status: 200, headers: { 'content-length': '16' } });
  await (await gk.status()).ask('MaintenanceMode');
  expect([(await http.get('/healthz')).status, (await json('/api/overview')).maintenance]).toEqual([503, true]);
});

describe('endpoints', () => {
  test('are listed, searched and paged', async () => {
    const NAME = '<b>"Ré\n\ud800';
    const { gk, json } = await watched('[RasSrv::PermanentEndpoints]\n10.7.0.1=fixed');
    const gw = await gk.endpoint(NAME, { type: gateway('49'), rrq: { capacity: voiceCapacity(3, 30) } });
    const names = async (query) => {
      const { total, items } = await json(`/api/endpoints?${query}`);
      return [total, ...items.map(({ name }) => name)];
    };
    expect(await names('q=&limit=')).toEqual([4, 'fixed', 'jan', 'peter', NAME]);
    expect(await names('offset=1&limit=2')).toEqual([4, 'jan', 'peter']);
    expect(await names('offset=9')).toEqual([4]);
    expect(await names('q=R%C3%89')).toEqual([1, NAME]);
    expect(await names('q=10.1.0.&offset=1&limit=1')).toEqual([3, 'peter']);
    expect(await names(`role=gateway&q=${gw.id}`)).toEqual([1, NAME]);
    expect(await names('role=gateway&q=jan')).toEqual([0]);
    expect(await json(`/api/endpoints/${gw.id}`)).toMatchObject({
      aliases: [{ type: 'h323_ID', value: NAME }],
      ...{ roles: ['gateway'], signalAddress: `${gw.ip}:1720`, rasAddress: `${gw.ip}:1719`, permanent: false },
      prefixes: [expect.stringMatching(/^49/)],
      capacity: { records: [{ callType: 'voice', available: 3, maximum: 30 }] },
    });
  });

  test('a search of a large table lets the event loop run', async () => {
    const { gk } = await watched();

    const { registrations } = gk.zone;
    for (let serial = 0; serial < 100; serial++)
      registrations.setAliases(registrations.add({ ip: '10.5.0.1', port: 1 + serial }), aliases(`n${serial}`));
    let seen = 0;
    const texts = ({ name }) => {
      // Longer than a slice.
      if (++seen === 50) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 12);
      return [name];
    };
    const search = () =>
      page({ q: 'n9', offset: 0, limit: 2 }, { all: () => registrations.all(), texts, toJson: ({ name }) => name });
    const searches = Promise.all([search(), search()]);
    expect(await new Promise((resolve) => setImmediate(() => resolve(seen)))).toBeLessThanOrEqual(50);
    expect(await searches).toEqual(Array(2).fill({ total: 11, offset: 0, items: ['n9', 'n90'] }));
  });

  test('DELETE sends a URQ, ends its calls, and is logged', async () => {
    const { gk, jan, http } = await watched();
    await jan.admit('801');
    const url = `/api/endpoints/${jan.id}`;
    expect((await http.ask('DELETE', url)).json).toMatchObject({ name: 'jan', calls: { active: 1 } });
    expect([jan.got('unregistrationRequest').length, gk.zone.calls.size, gk.zone.registrations.size]).toEqual([
      1, 0, 1,
    ]);
    expect(gk.log.lines).toContain(`HTTP: DELETE ${url} from 10.8.0.1`);
    expect((await http.ask('DELETE', url)).status).toBe(404);
  });
});

test('calls are listed, searched and disconnected', async () => {
  const { lab, gk, jan, peter, http, json } = await watched(`${ROUTED}[RasSrv::RewriteE164]\n99=80`);
  const anna = await gk.endpoint('anna');
  await jan.establish(peter, '991');
  await anna.dial('800');
  await lab.advance(5000);
  const first = await json('/api/calls/1');
  expect(first).toMatchObject({
    ...{ state: 'connected', routed: true, duration: 5, policy: 'internal', ending: null },
    caller: { endpointId: jan.id, name: 'jan' },
    callee: { name: 'peter', address: `${peter.ip}:1720` },
    dialled: { aliases: [{ value: '991' }] },
    destination: { aliases: [{ value: '801' }] },
  });
  const numbers = async (query) => (await json(`/api/calls?${query}`)).items.map(({ number }) => number);
  const queries = [
    '',
    'q=991',
    'q=ANNA',
    `q=${first.callId}`,
    'state=dialling',
    `endpoint=${jan.id}`,
    `endpoint=${anna.id}`,
    'endpoint=x',
  ];
  expect(await Promise.all(queries.map(numbers))).toEqual([[1, 2], [1], [2], [1], [2], [1, 2], [2], []]);
  expect((await http.ask('DELETE', '/api/calls/1')).json).toMatchObject({
    state: 'ended',
    ending: { by: 'gatekeeper', cause: 16, why: 'an operator disconnected it' },
  });
  expect([jan.got('disengageRequest').length, await numbers('')]).toEqual([1, [2]]);
});

test("a route's explanation is the status port's, in fields", async () => {
  const { gk, peter, json } = await watched('[RasSrv::RewriteE164]\n99=80');
  const { steps, ...verdict } = await json('/api/route?from=jan&to=991');
  const lines = steps.map(({ text, origin }) => (origin ? `${text} [${origin.file}:${origin.line}]` : text));
  expect([...lines, ';']).toEqual(await (await gk.status()).list('ExplainRoute jan 991'));
  expect(verdict).toMatchObject({ outcome: 'routed', rejection: null, routes: [{ endpointId: peter.id }] });
  expect(await json('/api/route?from=jan&to=5')).toMatchObject({
    outcome: 'rejected',
    rejection: { reason: 'calledPartyNotRegistered' },
    routes: [],
  });
});

test('a reload shows its warnings, and a refused one its errors', async () => {
  const { gk, http, json } = await watched();
  const typo = { severity: 'warning', file: 'gk.ini', line: 2, message: expect.stringContaining('GKRuoted') };
  gk.configure(`[RoutedMode]\nGKRuoted=1\n${HTTP}`);
  expect((await http.ask('POST', '/api/reload?scope=accounting')).json.items).not.toContainEqual(typo);
  expect((await http.ask('POST', '/api/reload')).json.items).toContainEqual(typo);
  gk.configure(`[RoutedMode]\nGKRouted=2\n${HTTP}`);
  const error = 'gk.ini:2: error: GKRouted: expected 0 or 1, not "2"';
  expect(await http.ask('POST', '/api/reload')).toMatchObject({ status: 422, json: { error } });
  expect(await json('/api/warnings')).toEqual({ items: expect.arrayContaining([typo]), reloadErrors: [error] });
  expect((await http.metrics()).nodegk_config_last_reload_successful).toBe(0);
});

describe('the event stream', () => {
  test('tells what happens, of the types that a reader wants', async () => {
    const { gk, jan, peter, http } = await watched(ROUTED);
    const [all, some] = [await http.events(), await http.events('?types=callEnded,callEnded,rejected')];
    const forger = await gk.endpoint('x\n\ndata: {"type":"forged"}\n\n');
    const [out] = await jan.establish(peter, '801');
    await out.release(17);
    await jan.admit('555', newCall());
    await forger.unregister();
    await gk.reload();
    expect(await all.take()).toMatchObject([
      { type: 'registered', endpoint: { id: forger.id } },
      { type: 'callAlerting', call: { state: 'alerting' } },
      { type: 'callConnected' },
      { type: 'callEnded', call: { ending: { by: 'caller', cause: 17 } } },
      { type: 'rejected', request: 'ARQ', endpointId: jan.id, reason: 'calledPartyNotRegistered' },
      { type: 'unregistered', reason: 'requested' },
      { type: 'reloaded', errors: [] },
    ]);
    expect((await some.take()).map(({ type }) => type)).toEqual(['callEnded', 'rejected']);
  });

  test('stays open while it is quiet, and leaves nothing behind', async () => {
    const { lab, http } = await watched();
    const idle = [lab.clock.timers.size, lab.network.streams.size];
    const { connection } = await http.events();
    await lab.advance(45_000);
    expect([connection.closed, connection.bytes.toString()]).toEqual([false, `retry: 2000\n\n${':\n\n'.repeat(3)}`]);
    connection.stream.close();
    await lab.settle();
    expect([lab.clock.timers.size, lab.network.streams.size]).toEqual(idle);
  });

  test('drops a reader that falls behind, and no other', async () => {
    const { lab, gk, http } = await watched();
    const [slow, quick] = [await http.events(), await http.events()];
    slow.connection.stream.setPaused(true);
    for (let megabytes = 0; megabytes < 7; megabytes++) {
      gk.zone.events.emit('backendRequest', { kind: 'sql', durationMs: 1, failure: 'x'.repeat(2 ** 20) });
      await lab.settle();
      expect(await quick.take()).toHaveLength(1);
    }
    expect([slow.connection.closed, quick.connection.closed]).toEqual([true, false]);
  });
});
