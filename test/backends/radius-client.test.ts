import { createHmac } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { BackendError } from '../../src/backends/context.js';
import { RadiusClient } from '../../src/backends/radius/client.js';
import { loadCodec } from '../../src/backends/radius/packet.js';
import { radiusSection } from '../../src/backends/radius/settings.js';
import { loadConfig } from '../../src/config/load.js';
import { encryptPassword } from '../../src/config/passwords.js';
import { parseIp } from '../../src/protocol/ip.js';
import { Lab, recordingLog } from '../support/lab.js';
import { cisco, replyTo, SECRET, scriptedRadius } from './radius-server.js';

const section = radiusSection('RadAuth', 'auth');
const load = (lines) =>
  loadConfig('', { text: `[RadAuth]\n${lines}`, encoding: 'utf-8', byteOrderMark: false }, [section]);
const REQUEST = {
  code: 'Access-Request',
  attributes: [[1, Buffer.from('jan')]],
  password: 'a password of more than one block',
};
const silent = () => undefined;

beforeAll(loadCodec);

async function world(lines = '', servers = '10.9.0.1;second.test') {
  const lab = new Lab();
  const [first, second] = [await scriptedRadius(lab, '10.9.0.1'), await scriptedRadius(lab, '10.9.0.2')];
  const { config } = await load(`${lines}\nServers=${servers}\nSharedSecret=${SECRET}`);
  const ipOf = async (host) => parseIp(host) ?? { 'second.test': '10.9.0.2', 'own.test': '10.0.0.7' }[host];
  const addressOf = async ({ host, port }) => (await ipOf(host)) && { ip: await ipOf(host), port };
  const context = {
    clock: lab.clock,
    log: recordingLog(),
    sockets: lab.socketsFor(['10.0.0.1/8', '10.0.0.7/8']),
    dns: { ipOf, addressOf },
    observe: () => undefined,
  };
  const client = new RadiusClient(config.get(section), { name: 'GK', home: ['0.0.0.0'] }, context);
  const ask = () =>
    client.ask(REQUEST).then(
      ({ code }) => code,
      (error) => (error instanceof BackendError ? error.message : error),
    );
  const outcome = async (result = ask()) => {
    await lab.advance(8000);
    return result;
  };
  const burst = (count) => Promise.all(Array.from({ length: count }, ask));
  return { lab, first, second, client, ask, outcome, burst, openSockets: () => lab.network.datagramSockets.size - 2 };
}

test('a request names us, hides the password, and starts with its Message-Authenticator', async () => {
  const { first, outcome } = await world();
  expect(await outcome()).toBe('Access-Accept');
  expect(first.decoded).toMatchObject([
    {
      'User-Password': REQUEST.password,
      'NAS-IP-Address': '10.0.0.1',
      'NAS-Identifier': 'GK',
      'NAS-Port-Type': 'Virtual',
    },
  ]);
  const { bytes } = first.requests[0];
  const signature = createHmac('md5', SECRET)
    .update(Buffer.from(bytes).fill(0, 22, 38))
    .digest();
  expect(bytes.subarray(20, 38)).toEqual(Buffer.concat([Buffer.of(80, 18), signature]));
});

describe('failover', () => {
  test.each([
    ['', [0, 4000], [2000, 6000]],
    ['RoundRobinServers=0', [0, 2000], [4000, 6000]],
    ['RequestRetransmissions=1\nRequestTimeout=300', [0], [300]],
  ])('with "%s" the servers are asked at %j and %j', async (lines, ...times) => {
    const { first, second, outcome } = await world(lines);
    first.respond = second.respond = silent;
    expect(await outcome()).toBe('no RADIUS server answered (10.9.0.1:1812: no reply; second.test:1812: no reply)');
    expect([first, second].map(({ requests }) => requests.map(({ time }) => time))).toEqual(times);
  });

  test('a repeat is the same datagram from the same port', async () => {
    const { first, outcome } = await world('', '10.9.0.1');
    first.respond = (bytes) => first.requests.length > 1 && replyTo(bytes, 'accept');
    expect(await outcome()).toBe('Access-Accept');
    const [once, again] = first.requests.map(({ bytes, from }) => [bytes, from]);
    expect(again).toEqual(once);
  });

  test('a rejection is final', async () => {
    const { first, second, outcome } = await world();
    first.respond = (bytes) => replyTo(bytes, 'reject');
    expect([await outcome(), second.requests]).toEqual(['Access-Reject', []]);
  });

  test('a server has its own secret, and one without an address is passed over at once', async () => {
    const { lab, second, ask } = await world('', 'nowhere.test;10.9.0.2:1812:1813:its:own');
    second.respond = (bytes) => replyTo(bytes, 'accept', { secret: 'its:own' });
    expect(await lab.finish(ask())).toBe('Access-Accept');
  });

  test("a slow server's reply counts after its turn", async () => {
    const { lab, first, second, ask } = await world();
    first.respond = second.respond = silent;
    const result = ask();
    await lab.advance(2500);
    first.requests[0].answer(replyTo(first.requests[0].bytes, 'accept'));
    expect(await lab.finish(result)).toBe('Access-Accept');
  });
});

describe('replies', () => {
  /** Changes a byte that is no UTF-8 either way, which the package's own check would not notice. */
  function withOneWrongByte(bytes) {
    for (let salt = 0; ; salt++) {
      const reply = replyTo(bytes, 'accept', { attributes: [cisco([1, `salt=${salt}`])] });
      if (reply[4] >= 0xfe) return reply.fill(reply[4] ^ 1, 4, 5);
    }
  }

  test.each([
    ['it was not made with our secret', (bytes) => replyTo(bytes, 'accept', { secret: 'other' })],
    ['it was not made with our secret', withOneWrongByte],
    ['its Message-Authenticator is wrong', (bytes) => replyTo(bytes, 'accept', { signedWith: 'other' })],
    ['it is cut short', (bytes) => replyTo(bytes, 'accept', { signedWith: SECRET }).subarray(0, 30)],
    ['it is an Accounting-Response', (bytes) => replyTo(bytes, 'recorded')],
    ['it is malformed', (bytes) => replyTo(bytes, 'accept', { attributes: [Buffer.of(18, 9, 65)] })],
    ['it is malformed', (bytes) => replyTo(bytes, 'accept', { attributes: [Buffer.of(27, 4, 0, 1)] })],
    [
      'it is malformed',
      (bytes) => replyTo(bytes, 'accept', { attributes: [Buffer.of(26, 9, 0, 0, 0, 9, 102, 9, 49)] }),
    ],
  ])('one is dropped if %s', async (why, respond) => {
    const { first, outcome } = await world('', '10.9.0.1');
    first.respond = respond;
    expect(await outcome()).toBe(`no RADIUS server answered (10.9.0.1:1812: a reply was dropped, as ${why})`);
  });

  test('RequireMessageAuthenticator takes only signed ones', async () => {
    const { first, outcome } = await world('RequireMessageAuthenticator=1', '10.9.0.1');
    expect(await outcome()).toContain('it has no Message-Authenticator');
    first.respond = (bytes) =>
      Buffer.concat([replyTo(bytes, 'accept', { signedWith: SECRET }), Buffer.from('padding')]);
    expect(await outcome()).toBe('Access-Accept');
  });

  test("neither a bad one nor another host's keeps the real one out", async () => {
    const { lab, first, ask } = await world();
    first.respond = (bytes) => replyTo(bytes, 'accept', { secret: 'other' });
    const result = ask();
    await lab.settle();
    const [{ bytes, from, answer }] = first.requests;
    (await lab.socketsFor(['10.9.0.3/8']).openDatagram({ ip: '10.9.0.3', port: 1812 }, silent)).send(
      replyTo(bytes, 'accept'),
      from,
    );
    answer(Buffer.of(2));
    answer(replyTo(bytes, 'reject'));
    expect(await lab.finish(result)).toBe('Access-Reject');
  });
});

describe('sockets', () => {
  const slots = ({ requests }) => new Set(requests.map(({ bytes, from }) => `${from.port} ${bytes[1]}`)).size;

  test('a thousand requests are out at once, and their sockets close when idle', async () => {
    const { lab, first, burst, openSockets } = await world();
    first.respond = silent;
    const results = burst(1000);
    await lab.settle();
    expect([slots(first), openSockets()]).toEqual([1000, 4]);
    for (const { bytes, answer } of first.requests.toReversed()) answer(replyTo(bytes, 'accept'));
    expect(new Set(await lab.finish(results))).toEqual(new Set(['Access-Accept']));
    await lab.advance(59_999);
    expect(openSockets()).toBe(4);
    await lab.advance(1);
    expect([openSockets(), lab.clock.timers.size]).toEqual([0, 0]);
  });

  test.each([
    [4999, 257],
    [5000, 256],
  ])('with IdCacheTimeout=5000, %i ms after 256 requests, %i identifiers have been used', async (delay, used) => {
    const { lab, first, ask, burst } = await world('IdCacheTimeout=5000');
    await lab.finish(burst(256));
    await lab.advance(delay);
    await lab.finish(ask());
    expect(slots(first)).toBe(used);
  });

  test('they keep to LocalInterface and RadiusPortRange, and a full range fails only the excess', async () => {
    const { lab, first, burst, outcome } = await world(
      'LocalInterface=own.test\nRadiusPortRange=5000-5001',
      '10.9.0.1',
    );
    const results = await lab.finish(burst(513));
    expect(results.filter((result) => result !== 'Access-Accept')).toEqual([
      expect.stringContaining('no port of RadiusPortRange is free'),
    ]);
    expect(new Set(first.requests.map(({ from }) => `${from.ip}:${from.port}`))).toEqual(
      new Set(['10.0.0.7:5000', '10.0.0.7:5001']),
    );
    expect(first.decoded[0]['NAS-IP-Address']).toBe('10.0.0.7');
    await lab.advance(9000);
    expect(await outcome()).toBe('Access-Accept');
  });

  test('no more than 10,000 requests wait', async () => {
    const { lab, first, client, burst, ask } = await world('RequestRetransmissions=1', '10.9.0.1');
    first.respond = silent;
    const results = burst(10_000);
    expect(await ask()).toBe('10000 requests wait for the RADIUS servers');
    await lab.settle();
    await lab.clock.advance(2000);
    await results;
    expect(client.describe()).toContain('Requests: 0 answered, 10001 failed, 0 waiting');
  });

  test('a request in progress outlives close, and then nothing is left', async () => {
    const { lab, first, client, ask, outcome, openSockets } = await world();
    first.respond = silent;
    const result = ask();
    await lab.settle();
    await client.close();
    expect([await outcome(result), openSockets(), lab.clock.timers.size]).toEqual(['Access-Accept', 0, 0]);
  });
});

describe('settings', () => {
  test('each server has its own port and secret, or the defaults', async () => {
    const secret = encryptPassword('hidden', 'SharedSecret', 7);
    const { config } = await load(
      `Servers=a.test;b.test:1645, [::1]::1646:own\nDefaultAuthPort=99\nKeyFilled=7\nSharedSecret=${secret}`,
    );
    expect(config.get(section).servers).toEqual([
      { host: 'a.test', port: 99, secret: 'hidden' },
      { host: 'b.test', port: 1645, secret: 'hidden' },
      { host: '::1', port: 99, secret: 'own' },
    ]);
  });

  test('the error for a bad entry does not show its secret', async () => {
    expect((await load('Servers=a.test:1812:hush')).diagnostics.map(({ message }) => message)).toEqual([
      'Servers: expected HOST[:AUTH_PORT[:ACCT_PORT[:SECRET]]] in each entry; a secret here has no space, "," or ";"',
    ]);
  });
});
