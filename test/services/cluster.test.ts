import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Feature, feature } from '../../src/protocol/h460.js';
import { FAILOVER, idOf, stopRecords, stopsAt } from '../support/call-control.js';
import { freePort, LOOPBACK, launch } from '../support/daemon.js';
import { HTTP, httpClient } from '../support/http-client.js';
import { ROUTED } from '../support/lab.js';
import * as m from '../support/media.js';
import {
  addressText,
  aliases,
  gateway,
  newCall,
  texts,
  transport,
  verdict,
  voiceCapacity,
} from '../support/messages.js';
import { cluster, cutOff, names, pair, rejoin, startRedis } from '../support/redis.js';
import { scratchFolder } from '../support/scratch.js';
import { ServerLab } from '../support/server-lab.js';
import { authority } from '../support/tls-certificates.js';

const scriptsRun = ({ cli }) => Number(/cmdstat_evalsha:calls=(\d+)/.exec(cli('INFO', 'commandstats'))[1]);
const counted = (verdicts, kind) => verdicts.filter((reply) => reply.kind === kind).length;

describe('registrations', () => {
  test('are known on every node, change with it, and each RCF names the others', async () => {
    const { lab, a, b, c, jan, peter, status } = await pair('', { count: 3 });
    expect([names(a), names(c)]).toEqual([
      ['jan', 'peter@b'],
      ['jan@a', 'peter@b'],
    ]);
    const { alternateGatekeeper } = (await jan.keepAlive()).value;
    expect(
      alternateGatekeeper.map(({ rasAddress, needToRegister }) => [addressText(rasAddress), needToRegister]).sort(),
    ).toEqual([
      ['10.0.0.2:1719', false],
      ['10.0.0.3:1719', false],
    ]);
    await peter.register({ additiveRegistration: true, endpointIdentifier: peter.id, terminalAlias: aliases('desk') });
    await lab.eventually(() => jan.route('desk')).toBe(peter.signal);
    await status[2].ask('UnregisterAlias peter');
    await lab
      .eventually(() => [names(a), names(b), peter.got('unregistrationRequest').map(({ reason }) => reason.kind)])
      .toEqual([['jan'], ['jan@a'], ['maintenance']]);
  });

  test('of one alias at the same instant on three nodes, one is confirmed', async () => {
    const { nodes, inStep, a } = await cluster('', { count: 3 });
    for (let round = 0; round < 20; round++) {
      const rivals = await Promise.all(
        nodes.map((node) => node.stranger([`own${round}${node.ras.ip}`, `name${round}`])),
      );
      const replies = await Promise.all(rivals.map((rival) => rival.register()));
      expect(replies.map(verdict).sort()).toEqual(['RCF', 'RRJ duplicateAlias', 'RRJ duplicateAlias']);
    }
    await inStep();
    expect(a.zone.registrations.size).toBe(20);
  });

  test('a keep-alive costs Redis nothing, nor does an admission wait for it without a limit', async () => {
    const { a, redis, jan, peter } = await pair();
    const [before, start] = [scriptsRun(redis), Date.now()];
    for (let round = 0; round < 50; round++) await jan.keepAlive();
    const heartbeats = 2 * (Math.ceil((Date.now() - start) / 500) + 1);
    expect(scriptsRun(redis) - before).toBeLessThanOrEqual(heartbeats);
    await redis.freeze();
    expect([await jan.route('peter'), a.cluster.failure]).toEqual([peter.signal, undefined]);
    redis.thaw();
  });

  test("a dead node's endpoint comes to another by a keep-alive, and one that does not expires", async () => {
    const world = await pair('', { main: 'TimeToLive=100', count: 3 });
    const { lab, a, b, c, jan, peter } = world;
    await b.endpoint('silent');
    await world.inStep();
    await cutOff(world, b);
    peter.gatekeeper = c;
    for (let round = 0; round < 3; round++) {
      expect([verdict(await peter.keepAlive()), (await jan.keepAlive()).value.alternateGatekeeper.length]).toEqual([
        'RCF',
        1,
      ]);
      await world.inStep([a, c]);
      await lab.pass(60_000);
    }
    await lab
      .eventually(() => [names(a), names(c)])
      .toEqual([
        ['jan', 'peter@c'],
        ['jan@a', 'peter'],
      ]);
    await rejoin(world, b);
    await lab.eventually(() => names(b)).toEqual(['jan@a', 'peter@c']);
    expect(names(c)).toEqual(['jan@a', 'peter']);
  });

  test('a permanent endpoint that registers on one node has that identifier on all', async () => {
    const { lab, a, b, inStep } = await cluster('[RasSrv::PermanentEndpoints]\n10.5.0.1=gw');
    const gw = await a.endpoint('extra', { ip: '10.5.0.1' });
    await inStep();
    gw.gatekeeper = b;
    expect(verdict(await gw.keepAlive())).toBe('RCF');
    await gw.unregister();
    await lab
      .eventually(() => a.zone.registrations.all().map(({ aliases, contact }) => [texts(aliases), contact]))
      .toEqual([[['gw'], undefined]]);
  });

  test('a node that stops sends only its own endpoints away', async () => {
    const { lab, a, b, jan, peter } = await pair();
    await b.stop();
    await lab.eventually(() => [names(a), a.cluster.nodes.size]).toEqual([['jan'], 0]);
    expect([jan, peter].map((one) => one.got('unregistrationRequest').length)).toEqual([0, 1]);
  });

  test('a node that comes back without a state directory takes its endpoints from Redis', async () => {
    const { lab, b, peter } = await pair('', { main: 'DisconnectCallsOnShutdown=0' });
    await b.stop();
    peter.gatekeeper = await lab.start(b.config, { subnets: ['10.0.0.2/8'] });
    expect([names(peter.gatekeeper), verdict(await peter.keepAlive())]).toEqual([['jan@a', 'peter'], 'RCF']);
  });
});

describe('out of touch', () => {
  test('each node serves what it knows, and afterwards the later of two registrations keeps an alias', async () => {
    const world = await pair();
    const { lab, a, b, jan, peter } = world;
    await cutOff(world, b);
    expect([await jan.route('peter'), await peter.route('jan')]).toEqual([peter.signal, jan.signal]);
    const earlier = await a.endpoint('desk');
    await lab.pass(1000);
    const later = await b.endpoint('desk');
    await b.endpoint('new');
    await jan.unregister();
    await rejoin(world, b);
    await lab
      .eventually(() => [names(a), names(b)])
      .toEqual([
        ['desk@b', 'new@b', 'peter@b'],
        ['desk', 'new', 'peter'],
      ]);
    expect([earlier, later].map((one) => one.got('unregistrationRequest').length)).toEqual([1, 0]);
  });

  test.each(['restarts empty', 'is flushed'])('when Redis %s, the nodes fill it again', async (how) => {
    const { lab, redis, a, b, jan, peter } = await pair('', { main: 'TotalBandwidth=2000' });
    expect(verdict(await jan.admit('peter'))).toBe('ACF');
    if (how === 'is flushed') redis.cli('FLUSHALL');
    else {
      await redis.kill();
      await b.endpoint('meanwhile').then((one) => one.unregister());
      await redis.start();
    }
    await lab
      .eventually(() => [
        redis.cli('HLEN', 'nodegk:registrations'),
        redis.cli('HGET', 'nodegk:used:a', 'bandwidth'),
        a.cluster.failure,
        b.cluster.failure,
      ])
      .toEqual(['2', '1280', undefined, undefined]);
    expect([names(a), names(b), verdict(await peter.admit('jan'))]).toEqual([
      ['jan', 'peter@b'],
      ['jan@a', 'peter'],
      'ARJ requestDenied',
    ]);
  });

  test('keys of a newer format are left alone', async () => {
    const [redis, lab] = [await startRedis(), new ServerLab()];
    redis.cli('SET', 'nodegk:epoch', '2 x');
    const gk = await lab.start(`[Cluster]\nUrl=${redis.url}`);
    await gk.endpoint('jan');
    expect([gk.daemon.parts.cluster.failure, redis.cli('KEYS', '*')]).toEqual([
      expect.stringContaining('a newer nodegk'),
      'nodegk:epoch',
    ]);
  });
});

describe('calls', () => {
  const RECORDS = stopRecords('%u %{Called-Station-Id} %d');

  test.each(['jan', 'peter'])('a direct one has one record, when %s ends it', async (who) => {
    const world = await pair(RECORDS);
    const { lab, a, b, jan, peter, status } = world;
    const call = newCall();
    expect([await jan.route('801', call), verdict(await peter.admitAnswer(call))]).toEqual([peter.signal, 'ACF']);
    await lab.eventually(() => b.zone.calls.all()[0].isMirror).toBe(true);
    await lab.pass(30_000);
    await world[who].disengage(call);
    await lab.eventually(() => [a.zone.calls.size, b.zone.calls.size]).toEqual([0, 0]);
    expect([stopsAt(status[0]), status[1].take().filter((line) => /^(STOP|CDR)/.test(line))]).toEqual([
      ['jan 801 30'],
      [],
    ]);
  });

  test('a third node lists it, and can end it', async () => {
    const { lab, c, jan, peter, status } = await pair(HTTP, { count: 3 });
    const call = newCall();
    await jan.admit('801', call);
    await peter.admitAnswer(call);
    await lab
      .eventually(() => status[2].list('PrintZoneCalls'))
      .toEqual(expect.arrayContaining(['Node a', 'Dial 801:dialedDigits', 'Number of Calls: 1']));
    expect(await status[2].list('PrintClusterNodes')).toEqual(
      expect.arrayContaining(['Node|a|10.0.0.1:1719|1|1;', 'Node|c|10.0.0.3:1719|0|0;', 'Redis: in touch']),
    );
    const http = httpClient(lab, c);
    expect((await http.get('/api/cluster')).json.nodes).toHaveLength(3);
    expect((await http.get('/api/cluster/calls?q=peter')).json.items).toMatchObject([
      { node: 'a', call: { caller: { name: 'jan' } } },
    ]);
    await status[2].ask(`DisconnectCallId ${idOf({ call })}`);
    await lab.eventually(() => [jan, peter].map((one) => one.got('disengageRequest').length)).toEqual([1, 1]);
  });

  test("a dead node's direct call gets its record from the node that its caller comes to, and no second one later", async () => {
    const world = await pair(RECORDS);
    const { lab, a, b, jan, status } = world;
    const call = newCall();
    await jan.admit('801', call);
    await lab.eventually(() => b.cluster.calls.remote.size).toBe(1);
    await cutOff(world, a);
    await lab.pass(45_000);
    jan.gatekeeper = b;
    expect(verdict(await jan.disengage(call))).toBe('DCF');
    await rejoin(world, a);
    await lab.eventually(() => a.zone.calls.size).toBe(0);
    expect(status.map(stopsAt)).toEqual([[], ['jan 801 45']]);
  });

  test("a routed one is dialled by the caller's node", async () => {
    const { lab, b, jan, peter, status } = await pair(ROUTED + RECORDS);
    const out = await jan.dial('801');
    await lab.eventually(() => peter.leg?.stream.remote.ip).toBe('10.0.0.1');
    expect(
      verdict(
        await peter.admitAnswer(out.call, { srcCallSignalAddress: peter.leg.setup.body.sourceCallSignalAddress }),
      ),
    ).toBe('ACF');
    await peter.leg.send('Connect');
    await lab.eventually(() => b.zone.calls.all()[0].isMirror).toBe(true);
    await out.release();
    await lab.eventually(() => b.zone.calls.size).toBe(0);
    expect([out.names, status.map(stopsAt)]).toEqual([['Connect'], [['jan 801 1'], []]]);
  });

  test('one to an endpoint behind a NAT goes through its node, with media, and is rewritten and billed once', async () => {
    const featureSet = { replacementFeatureSet: false, supportedFeatures: [feature(Feature.signallingTraversal)] };
    const behindNat = { ip: m.NAT, rrq: { callSignalAddress: [transport('192.168.0.5:1720')], featureSet } };
    const rules = '[RasSrv::RewriteE164]\n7=80\n8=9\n[RewriteCLI]\nin:any=cli:8*=88\n';
    const { lab, b, jan, peter, status } = await pair(`${ROUTED}EnableH46018=1\n${RECORDS}${rules}`, {
      peter: behindNat,
    });
    const caller = await m.mediaPorts(lab, jan.ip);
    const out = await jan.dial('71', { fastStart: m.offers(caller.at) });
    await lab
      .eventually(() => peter.inbox.find(({ kind }) => kind === 'serviceControlIndication')?.from)
      .toBe('10.0.0.2:1719');
    const back = await peter.connect(out.call);
    await back.send('Facility', { reason: { kind: 'undefinedReason' } });
    Object.assign(back, { isCallee: true });
    const { called, calling, body } = back.setup;
    expect([called.digits, calling.digits, body.tokens, body.endpointIdentifier]).toEqual([
      '801',
      '8800',
      undefined,
      undefined,
    ]);
    const callee = await m.mediaPorts(lab, m.NAT);
    await back.send('Connect', { fastStart: m.answers(callee.at) });
    [caller.to, callee.to] = [m.fastStartTarget(out.last), m.fastStartTarget(back.setup)];
    await m.talk({ caller, callee });
    expect(await m.talk({ caller, callee })).toEqual(m.BOTH_HEARD);
    await back.release();
    await lab.eventually(() => [out.ending, m.relayPorts(b)]).toEqual(['ReleaseComplete 16', []]);
    expect(status.map(stopsAt)).toEqual([['jan 801 1'], []]);
  });

  test('a forged ticket gets no call through', async () => {
    const { b, peter } = await pair(ROUTED);
    const tokens = [{ tokenOID: '0.0', generalID: 'nodegk transit', challenge: Buffer.alloc(32) }];
    const out = await (await b.stranger('eve')).dial('801', { tokens, endpointIdentifier: peter.id });
    expect([out.last.body.reason.kind, peter.legs]).toEqual(['callerNotRegistered', []]);
  });
});

describe('limits hold across the zone', () => {
  test.each([
    ['TotalBandwidth', '', 'TotalBandwidth=6400'],
    ['Capacity', '[EP::gw]\nCapacity=5', ''],
    ['PrefixCapacities', '[EP::gw]\nPrefixCapacities=^91:=5', ''],
  ])('%s, for calls that come together, and the share of a dead node is released', async (_, text, main) => {
    const world = await pair(text, { main });
    const { a, jan, peter } = world;
    await a.endpoint('gw', { type: gateway('9') });
    await world.inStep();
    await peter.admit('912');
    const replies = await Promise.all([jan, peter].flatMap((one) => Array.from({ length: 4 }, () => one.admit('912'))));
    expect(counted(replies, 'admissionConfirm')).toBe(4);
    await cutOff(world, world.b);
    const free = 5 - a.zone.calls.size;
    const later = await Promise.all(Array.from({ length: 6 }, () => jan.admit('912')));
    expect([counted(later, 'admissionConfirm'), free > 0]).toEqual([free, true]);
  });

  test("a call is counted once though both nodes admit it, a BRQ is checked, and its end frees the others' room", async () => {
    const { lab, jan, peter } = await pair('[EP::peter]\nCapacity=1', { main: 'TotalBandwidth=1500' });
    for (let round = 0; round < 10; round++) {
      const call = newCall();
      await lab.eventually(async () => verdict(await jan.admit('801', call))).toBe('ACF');
      expect(verdict(await peter.admitAnswer(call))).toBe('ACF');
      expect([await peter.changeBandwidth(call, 1500), await jan.changeBandwidth(call, 1400)].map(verdict)).toEqual([
        'BCF',
        'BRJ insufficientResources',
      ]);
      await jan.disengage(call);
    }
  });

  test('a gateway that is full on another node is passed over, in routing and in a failover', async () => {
    const gateways = '[RasSrv::GWPrefixes]\nx=9:=1\ny=9:=2\nz=9:=3\n[EP::y]\nCapacity=1\n[EP::x]\nCapacity=2';
    const { lab, a, jan, peter, inStep } = await pair(FAILOVER + gateways);
    const [x, y, z] = await Promise.all(['x', 'y', 'z'].map((name) => a.endpoint(name, { type: gateway() })));
    await inStep();
    for (const name of ['x', 'y']) await peter.admit(name);
    await jan.dial('911');
    await jan.dial('912');
    await lab.eventually(() => z.legs.length).toBe(1);
    await x.leg.release(34);
    await lab.eventually(() => z.legs.map(({ setup }) => setup.called.digits)).toEqual(['912', '911']);
    expect(y.legs).toEqual([]);
  });

  test('CapacityControl', async () => {
    const { lab, jan, peter } = await pair(
      `${ROUTED}[Gatekeeper::Auth]\nCapacityControl=required;Setup\ndefault=allow\n[CapacityControl]\nip:10.1.0.0/16=1`,
    );
    await jan.dial('801');
    await lab.eventually(() => peter.legs.length).toBe(1);
    const second = await peter.dial('800');
    await lab.eventually(() => second.last?.cause).toBe(34);
  });

  test("a gateway's own report", async () => {
    const { lab, b, jan } = await pair();
    const gw = await b.endpoint('gw', { type: gateway('9') });
    await gw.rai({ capacity: voiceCapacity(0, 30) });
    await lab.eventually(() => jan.route('912')).toBe('ARJ resourceUnavailable');
  });
});

describe('the way to Redis', () => {
  test('TLS with a client certificate, a user and a database; a wrong authority keeps us out', async () => {
    const [trusted, lab, port] = [authority(), new ServerLab(), await freePort()];
    const [server, client] = [trusted.issue('redis', { names: `IP:${LOOPBACK}` }), trusted.issue('node')];
    const redis = await startRedis(
      ...['--tls-port', port, '--tls-cert-file', server.certificateFile, '--tls-key-file', server.keyFile],
      ...['--tls-ca-cert-file', trusted.file, '--user', 'gk', 'on', '>se@cret', '~zone1:*', '+@all'],
    );
    const config = (ca) =>
      `[Cluster]\nUrl=rediss://gk:se%40cret@${LOOPBACK}:${port}/3\nKeyPrefix=zone1\nCAFile=${ca}\nCertificates=${client.certificateFile}\nPrivateKey=${client.keyFile}`;
    const [good, bad] = [await lab.start(config(trusted.file)), await lab.start(config(authority('Other').file))];
    for (const gk of [good, bad]) await gk.endpoint('jan');
    expect([redis.cli('-n', '3', 'HLEN', 'zone1:registrations'), bad.daemon.parts.cluster.failure]).toEqual([
      '1',
      expect.stringContaining('certificate'),
    ]);
    expect([...good.log.lines, ...bad.log.lines].join()).not.toContain('cret');
  });

  test('Sentinel leads to the new master after a failover', async () => {
    const [first, lab, port] = [await startRedis('--repl-diskless-sync-delay', '0'), new ServerLab(), await freePort()];
    const second = await startRedis('--replicaof', LOOPBACK, first.port);
    await lab.eventually(() => second.cli('INFO', 'replication')).toContain('master_link_status:up');
    const path = join(scratchFolder(), 'sentinel.conf');
    const lines = [
      `port ${port}`,
      `bind ${LOOPBACK}`,
      'requirepass p@ss',
      `sentinel monitor zone ${LOOPBACK} ${first.port} 1`,
      'sentinel down-after-milliseconds zone 1000',
      'sentinel failover-timeout zone 2000',
    ];
    writeFileSync(path, `${lines.join('\n')}\n`);
    const { output } = launch(['redis-server', path, '--sentinel']);
    await lab.eventually(() => output.stdout).toContain('+slave');
    const config = `[Cluster]\nUrl=redis+sentinel://${LOOPBACK}:${await freePort()},${LOOPBACK}:${port}/zone?sentinelPassword=p%40ss`;
    const [a, b] = [await lab.start(config), await lab.start(config)];
    await a.endpoint('jan');
    await first.kill();
    await b.endpoint('peter');
    await lab.eventually(() => [a, b].map(({ zone }) => zone.registrations.size)).toEqual([2, 2]);
    await lab.eventually(() => second.cli('HLEN', 'nodegk:registrations')).toBe('2');
  });
});

test('Address chooses the one of its addresses that a node is known by', async () => {
  const { lab, redis, a } = await cluster('', { count: 1 });
  const jan = await a.endpoint('jan');
  await lab.start(`[Cluster]\nUrl=redis://${LOOPBACK}:${redis.port}\nNodeName=b\nAddress=10.0.0.9`, {
    subnets: ['10.0.0.2/8', '10.0.0.9/8'],
  });
  const alternates = async () =>
    (await jan.keepAlive()).value.alternateGatekeeper?.map(({ rasAddress }) => addressText(rasAddress));
  await lab.eventually(alternates).toEqual(['10.0.0.9:1719']);
});
