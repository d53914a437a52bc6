import { describe, expect, test } from 'vitest';
import { redisUrl } from '../../src/backends/redis/target.js';
import { stopRecords, stopsAt } from '../support/call-control.js';
import { aliases, newCall, transport, verdict } from '../support/messages.js';
import { cluster, cutOff, names, pair, rejoin } from '../support/redis.js';
import { scratchFolder } from '../support/scratch.js';

const RECORDS = stopRecords('%u %d');

/** jan's direct call to peter has lasted half a minute, and both nodes know of it. */
async function talking(text = RECORDS, options?) {
  const [world, call] = [await pair(text, options), newCall()];
  await world.jan.admit('801', call);
  await world.lab.eventually(() => world.b.cluster.calls.remote.size).toBe(1);
  await world.peter.admitAnswer(call);
  await world.lab.pass(30_000);
  return { ...world, call };
}

describe('a direct call has one record, with its true end', () => {
  test.each(['jan', 'peter'])('if %s disengages before its node is known to be dead', async (who) => {
    const world = await talking();
    const { lab, a, b, call, status } = world;
    a.link.isCut = true;
    world[who].gatekeeper = b;
    await world[who].disengage(call);
    await lab.pass(20_000);
    await lab.eventually(() => b.cluster.calls.remote.size).toBe(0);
    await rejoin(world, a);
    await lab.eventually(() => a.zone.calls.size).toBe(0);
    expect(status.map(stopsAt)).toEqual([[], ['jan 30']]);
  });

  test('if the node that gets the DRQ is out of touch', async () => {
    const world = await talking();
    const { lab, a, b, peter, call, status } = world;
    await cutOff(world, b);
    await peter.disengage(call);
    await lab.pass(600_000);
    await rejoin(world, b);
    await lab.eventually(() => a.zone.calls.size).toBe(0);
    expect(status.map(stopsAt)).toEqual([['jan 30'], []]);
  });

  test("if the callee's node has missed its end, and the callee's DRQ comes late", async () => {
    const world = await talking();
    const { b, jan, peter, call, status } = world;
    await cutOff(world, b);
    await jan.disengage(call);
    await rejoin(world, b);
    await peter.disengage(call);
    expect(status.map(stopsAt)).toEqual([['jan 30'], []]);
  });

  test('if it begins and ends while the nodes are out of touch', async () => {
    const world = await pair(RECORDS);
    const { lab, jan, peter, status } = world;
    await cutOff(world, world.b);
    for (const [from, to, name, number] of [
      [jan, peter, 'jan', '801'],
      [peter, jan, 'peter', '800'],
    ]) {
      const call = newCall();
      await from.admit(number, call);
      await to.admitAnswer(call, { srcInfo: aliases(name), srcCallSignalAddress: transport(`${from.ip}:40000`) });
      await lab.pass(5000);
      for (const one of [from, to]) await one.disengage(call);
    }
    expect(status.map(stopsAt)).toEqual([['jan 5'], ['peter 5']]);
  });

  test('if Redis loses the note that another node has recorded it', async () => {
    const world = await talking();
    const { lab, redis, a, b, jan, call, status } = world;
    await cutOff(world, a);
    jan.gatekeeper = b;
    await jan.disengage(call);
    await lab.eventually(() => redis.cli('KEYS', 'nodegk:recorded:*')).not.toBe('');
    redis.cli('FLUSHALL');
    await rejoin(world, a);
    await lab.eventually(() => a.zone.calls.size).toBe(0);
    expect(status.map(stopsAt)).toEqual([[], ['jan 30']]);
  });
});

test('an answer that waits for Redis opens no call after its DRQ', async () => {
  const { redis, b, peter } = await pair('', { main: 'TotalBandwidth=5000' });
  const call = newCall();
  await redis.freeze();
  const answer = peter.admitAnswer(call);
  await peter.disengage(call);
  redis.thaw();
  expect([verdict(await answer), b.zone.calls.size]).toEqual(['ARJ requestDenied', 0]);
});

test('a restored call still counts against a callee on another node', async () => {
  const text = '[EP::peter]\nCapacity=1';
  const { lab, redis, a } = await cluster(text, { count: 1 });
  const peter = await a.endpoint('peter');
  const options = {
    subnets: ['10.0.0.2/8'],
    main: `StateDirectory=${scratchFolder()}\nDisconnectCallsOnShutdown=0`,
  };
  const start = () => lab.start(`${text}\n[Cluster]\nUrl=${redis.url}\nNodeName=b`, options);
  const b = await start();
  expect(verdict(await (await b.endpoint('jan')).admit('peter'))).toBe('ACF');
  await b.stop();
  await start();
  await lab.eventually(() => redis.cli('HGET', 'nodegk:used:b', `calls ${peter.id}`)).toBe('1');
});

test('an identifier that is not valid Unicode is removed from every node', async () => {
  const { lab, a, b, inStep } = await cluster('[RasSrv::RRQFeatures]\nAcceptEndpointIdentifier=1');
  const odd = await a.endpoint('odd', { rrq: { endpointIdentifier: 'x\ud800' } });
  await inStep();
  await odd.unregister();
  await lab.eventually(() => [odd.id, names(b)]).toEqual(['x\ud800', []]);
});

test('a registration that another node has let expire stays, as its own node hears from it', async () => {
  const { lab, a, b, peter, inStep } = await pair();
  a.zone.registrations.remove(a.zone.registrations.byId(peter.id), 'expired');
  await inStep();
  await lab.eventually(() => [names(a), names(b)].map(String)).toEqual(['jan,peter@b', 'jan@a,peter']);
});

test('a number that the config adds to an endpoint is no conflict with one that has registered it', async () => {
  const world = await pair('[EP::desk]\nAddNumbers=800');
  const { lab, b, inStep } = world;
  await b.endpoint('desk');
  await inStep();
  await cutOff(world, b);
  await rejoin(world, b);
  // Conflicts are settled within four heartbeats.
  let beats = 0;
  b.zone.events.on('backendRequest', () => beats++);
  await lab.eventually(() => beats).toBeGreaterThan(5);
  expect(names(b)).toEqual(['desk', 'jan@a', 'peter']);
});

test('nodes that together write more than the log holds do not outrun it', async () => {
  const { lab, nodes } = await cluster('', { count: 3 });
  const each = 80_000;
  for (const [index, { zone }] of nodes.entries())
    for (let serial = 0; serial < each; serial++) {
      const address = { ip: `10.${9 + index}.${serial >> 8}.${serial & 255}`, port: 1720 };
      const registration = zone.registrations.add(address);
      registration.contact = { address, localIp: '10.0.0.1', supportsAlternates: false };
      zone.registrations.noteChange(registration);
    }
  const sizes = () => nodes.map(({ zone }) => zone.registrations.size);
  await expect.poll(sizes, { timeout: 120_000 }).toEqual(nodes.map(() => 3 * each));
  await lab.settle();
  expect(nodes.flatMap(({ log }) => log.lines.filter((line) => line.includes('fallen behind')))).toEqual([]);
  // This spares the shutdown a URQ for each.
  for (const { zone } of nodes) for (const registration of zone.registrations.all()) registration.contact = undefined;
});

test.each([
  'http://:s3cret@host',
  'redis://:s3cret@',
  'redis://:s3cret%@host',
  'redis://:s3cret@one,two',
  'redis://:s3cret@host/x',
  'redis://host?sentinelPassword=s3cret',
  'redis+sentinel://:s3cret@host',
])('the Url %s is refused without being quoted', (url) => {
  expect(() => redisUrl.parse(url)).toThrow(/^expected (?!.*s3cret)/);
});
