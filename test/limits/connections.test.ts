import { describe, expect, test } from 'vitest';
import { basic, HTTP, httpClient } from '../support/http-client.js';
import { Lab, ROUTED, zone } from '../support/lab.js';

const limits = (lines) => `[Limits]\n${lines}\n`;
const timesReached = (gk, name) => gk.daemon.parts.limits.timesReached(name);
const closed = (connections) => connections.map((one) => one.closed);

describe('signalling connections without a Setup', () => {
  test('the oldest makes room for a caller, and a call takes no place', async () => {
    const { lab, gk, jan, peter } = await zone(ROUTED + limits('MaxPendingConnections=2'));
    const idle = [await (await gk.stranger()).connect(), await (await gk.stranger()).connect()];
    const calls = [...(await jan.establish(peter, '801')), ...(await jan.establish(peter, '801'))];
    expect([closed(idle), calls.some((leg) => leg.closed)]).toEqual([[true, false], false]);
    expect([timesReached(gk, 'MaxPendingConnections'), gk.daemon.parts.lobby.size]).toEqual([1, 1]);
    await lab.advance(8000);
    expect([closed(idle), gk.daemon.parts.lobby.size]).toEqual([[true, true], 0]);
  });

  test('one source displaces only its own, and one that closes frees its place', async () => {
    const { gk, jan, peter } = await zone(ROUTED + limits('MaxPendingConnectionsPerSource=2'));
    const idle = [await peter.connect(), await jan.connect(), await jan.connect(), await jan.connect()];
    expect(closed(idle)).toEqual([false, true, false, false]);
    await idle[3].drop();
    await jan.connect();
    expect([idle[2].closed, timesReached(gk, 'MaxPendingConnectionsPerSource')]).toEqual([false, 1]);
  });
});

describe('logins', () => {
  const USERS = '[GkStatus::Auth]\nrule=password\ngkadmin=QC7VyAo5jEw=\n';

  test('MaxFailedLogins locks one source out of both ports for a minute, even with the right password', async () => {
    const lab = new Lab();
    const gk = await lab.start(USERS + HTTP + limits('MaxFailedLogins=2'));
    const status = async (ip, password) =>
      (await httpClient(lab, gk, { ip }).get('/healthz', basic('gkadmin', password))).status;
    const [early, guesser] = [await gk.connectToStatusPort('10.9.0.1'), await gk.connectToStatusPort('10.9.0.1')];
    expect(await status('10.9.0.1', 'wrong')).toBe(401);
    await guesser.send('gkadmin\nwrong');
    await guesser.waitFor(/Too many wrong passwords.*\r\nAccess forbidden/);
    await early.send('gkadmin\nsecret');
    await early.waitFor(/Too many wrong passwords/);
    expect([await status('10.9.0.1', 'secret'), await status('10.9.0.2', 'secret')]).toEqual([429, 200]);
    await lab.advance(60_000);
    expect(await status('10.9.0.1', 'secret')).toBe(200);
  });

  test('idle logins from one source make room for another', async () => {
    const gk = await new Lab().start(`${USERS}[Gatekeeper::Main]\nMaxStatusClients=2`);
    const clients = [];
    for (const last of [1, 1, 1, 2, 1]) clients.push(await gk.connectToStatusPort(`10.9.0.${last}`));
    expect(closed(clients)).toEqual([true, false, true, false, true]);
  });
});

test.each([
  ['letters', Buffer.alloc(65_537, 'a')],
  ['escaped bytes', Buffer.alloc(2 * 65_537, 0xff)],
])('a status line of too many %s is refused in words', async (_, bytes) => {
  const gk = await new Lab().start();
  const client = await gk.status();
  await client.send(bytes);
  expect([client.take(), client.closed]).toEqual([['Error: a line may have 65536 bytes at most'], true]);
  expect(timesReached(gk, 'StatusLine')).toBe(1);
});

test('an exception ends one call, and shows on the status port and in the metrics with the limits', async () => {
  const { lab, gk, jan, peter } = await zone(`${ROUTED}AcceptUnregisteredCalls=1\n${HTTP}${limits('MaxAliases=2')}`);
  const [out] = await jan.establish(peter, '801');
  const { router } = gk.daemon.parts;
  router.route = () => {
    throw new Error('a bug');
  };
  const failed = await (await gk.stranger('x')).dial('801');
  Reflect.deleteProperty(router, 'route');
  await jan.establish(peter, '801');
  await (await gk.stranger(['a', 'b', 'c'])).register();
  await jan.connect();
  expect([failed.closed, out.closed]).toEqual([true, false]);
  expect((await (await gk.status()).list('PrintLimits')).slice(-3)).toEqual([
    'Pending connections: 1',
    'Internal errors: 1',
    ';',
  ]);
  expect((await httpClient(lab, gk).get('/metrics')).text.split('\n')).toEqual(
    expect.arrayContaining([
      'nodegk_internal_errors_total 1',
      'nodegk_pending_connections 1',
      'nodegk_limit_reached_total{limit="MaxAliases"} 1',
      'nodegk_limit_reached_total{limit="MaxCalls"} 0',
    ]),
  );
  expect(gk.log.faults.splice(0)).toEqual([new Error('a bug')]);
});
