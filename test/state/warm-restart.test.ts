import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, test, vi } from 'vitest';
import { Feature, feature } from '../../src/protocol/h460.js';
import { eventually } from '../support/daemon.js';
import { EPOCH } from '../support/fake-clock.js';
import { ROUTED } from '../support/lab.js';
import { aliases, gateway, newCall, transport, verdict } from '../support/messages.js';
import { Site } from '../support/restart.js';
import { scratchFolder } from '../support/scratch.js';

/** A config whose stop records `read` returns, as lists of the template's fields. */
function cdrs(template) {
  const path = join(scratchFolder(), 'cdr');
  const config = `[Gatekeeper::Acct]\nFileAcct=required;stop\n[FileAcct]\nDetailFile=${path}\nCDRString=${template}\nTimestampFormat=MySQL\n`;
  const read = async ({ gk }) => {
    await gk.stop();
    return readFileSync(path, { encoding: 'utf8', flag: 'a+' }).split('\n').filter(Boolean);
  };
  return { config, read };
}

async function pair(text = '', main = '') {
  const site = await new Site(text, main).start();
  return {
    site,
    lab: site.lab,
    jan: await site.endpoint(['jan', '800']),
    peter: await site.endpoint(['peter', '801']),
  };
}

describe('registrations', () => {
  test('come back with all that their RRQs settled', async () => {
    const site = await new Site(`${ROUTED}EnableH46018=1\n[RasSrv::PermanentEndpoints]\n10.5.0.1=fixed`).start();
    const partyNumber = { kind: 'partyNumber', value: { kind: 'dataPartyNumber', value: '4711' } };
    const jan = await site.endpoint(['jan \ud800|\n', partyNumber]);
    await jan.register({ additiveRegistration: true, endpointIdentifier: jan.id, terminalAlias: aliases('second') });
    await site.endpoint('gw', { type: gateway('9'), rrq: { supportsAltGK: true } });
    await site.endpoint('fixed', { ip: '10.5.0.1' });
    const featureSet = { replacementFeatureSet: false, supportedFeatures: [feature(Feature.signallingTraversal)] };
    await site.endpoint('home', {
      ip: '203.0.113.1',
      rrq: { callSignalAddress: [transport('192.168.0.5:1720')], featureSet },
    });
    await (await site.gk.endpoint('gone')).unregister();
    const facts = () =>
      site.gk.zone.registrations
        .all()
        .map(({ expiryTimer, expiresAt, updatedAt, permanent, ...rest }) => ({ ...rest, key: permanent?.key }));
    const before = facts();
    await site.lab.advance(1000);
    await site.restart();
    expect(facts()).toHaveLength(4);
    expect(facts()).toEqual(expect.arrayContaining(before));
    for (const endpoint of site.endpoints) expect(verdict(await endpoint.keepAlive())).toBe('RCF');
    expect(verdict(await jan.admit('912'))).toBe('ACF');
  });

  test('one whose identifier is not valid Unicode outlives any number of restarts', async () => {
    const site = await new Site('[RasSrv::RRQFeatures]\nAcceptEndpointIdentifier=1').start();
    for (const id of ['x\ud800', 'x\ud801'])
      await site.endpoint(`e${id.charCodeAt(1)}`, { rrq: { endpointIdentifier: id } });
    for (let round = 0; round < 2; round++) {
      await site.lab.advance(1000);
      await site.restart();
    }
    expect(site.gk.zone.registrations.all().map(({ id }) => id)).toEqual(['x\ud800', 'x\ud801']);
  });

  test('a keep-alive writes no row, even as a full RRQ', async () => {
    const { site, lab, jan } = await pair('', 'TimeToLive=300');
    await lab.advance(1000);
    const write = vi.spyOn(site.gk.stateFile, 'write');
    for (let round = 0; round < 5; round++) {
      await jan.keepAlive();
      await jan.register();
      await lab.advance(1000);
    }
    expect(write.mock.calls.flat(2).filter(([table]) => table !== 'facts')).toEqual([]);
  });

  test('one that stays silent after the restart is polled and expires', async () => {
    const { site, lab, jan, peter } = await pair('', 'TimeToLive=300');
    await lab.advance(1000);
    await site.restart(3_600_000);
    await jan.keepAlive();
    await lab.advance(125_000);
    expect([peter.got('infoRequest').length, site.gk.zone.registrations.all().map(({ name }) => name)]).toEqual([
      1,
      ['jan'],
    ]);
    await site.restart();
    expect(site.gk.zone.registrations.size).toBe(1);
  });

  test('one whose alias the config has since given away is dropped', async () => {
    const { site, lab, jan } = await pair();
    await lab.advance(1000);
    site.text = '[RasSrv::PermanentEndpoints]\n10.5.0.1=peter';
    await site.restart();
    expect([await jan.route('peter'), site.gk.zone.registrations.size]).toEqual(['10.5.0.1:1720', 2]);
  });

  test.each([
    [0, 2],
    [1, 0],
  ])('an orderly stop with DisconnectCallsOnShutdown=%i leaves %i', async (disconnects, left) => {
    const { site } = await pair('', `DisconnectCallsOnShutdown=${disconnects}`);
    await site.gk.stop();
    await site.start();
    expect(site.gk.zone.registrations.size).toBe(left);
  });
});

describe('calls', () => {
  test('a direct call goes on, holds its limits, and gets one record under its session ID', async () => {
    const { config, read } = cdrs('%s %n %u %{Called-Station-Id} %d %c %{interrupted}');
    const { site, lab, jan, peter } = await pair(`${config}[EP::peter]\nCapacity=1`, 'TotalBandwidth=2000');
    const call = newCall();
    await jan.admit('801', call);
    await peter.admitAnswer(call);
    const { calls } = site.gk.zone;
    const [session, start] = [calls.sessionIdOf(calls.byNumber(1)), lab.clock.now()];
    await lab.advance(10_000);
    await site.restart(20_000);
    expect([site.gk.zone.calls.bandwidthAvailable, await jan.route('801', { bandWidth: 1 })]).toEqual([
      720,
      expect.stringMatching(/^ARJ/),
    ]);
    await lab.advance(start + 60_000 - lab.clock.now());
    await peter.disengage(call);
    await site.gk.stop();
    await site.start();
    expect(await read(site)).toEqual([`${session} 1 jan 801 60 16 0`]);
  });

  test.each([
    [{ irrStatus: { kind: 'invalidCall' } }, ['10 1']],
    [{ irrStatus: { kind: 'complete' } }, ['10 1']],
    [{}, []],
  ])('an endpoint is asked whether it has ended meanwhile, and answers %j', async (answer, records) => {
    const { config, read } = cdrs('%d %{interrupted}');
    const { site, lab, jan } = await pair(config, 'DisconnectCallsOnShutdown=0');
    await jan.admit('801');
    await lab.advance(10_800);
    await site.restart(60_000);
    await jan.irr([], { ...answer, requestSeqNum: jan.got('infoRequest')[0].requestSeqNum });
    expect(await read(site)).toEqual(records);
  });

  test('a duration limit still ends it', async () => {
    const { site, lab, jan } = await pair('[CallTable]\nDefaultCallDurationLimit=60');
    await jan.admit('801');
    await lab.advance(30_000);
    await site.restart();
    await lab.advance(31_000);
    expect([site.gk.zone.calls.size, jan.got('disengageRequest').length > 0]).toEqual([0, true]);
  });

  test.each([
    [{ irrStatus: { kind: 'invalidCall' } }, '10 1'],
    [{}, '60 1'],
  ])('one whose limit has run out meanwhile is not billed beyond it, at the answer %j', async (answer, record) => {
    const { config, read } = cdrs('%d %{interrupted}');
    const { site, lab, jan } = await pair(`${config}[CallTable]\nDefaultCallDurationLimit=60`);
    await jan.admit('801');
    await lab.advance(10_800);
    await site.restart(3_600_000);
    await lab.advance(100);
    await jan.irr([], { ...answer, requestSeqNum: jan.got('infoRequest')[0].requestSeqNum });
    expect(await read(site)).toEqual([record]);
  });

  test('a start that fails does not add the time since the crash to them', async () => {
    const { config, read } = cdrs('%d');
    const { site, lab, jan, peter } = await pair(ROUTED + config);
    await jan.establish(peter, '801');
    await lab.advance(20_800);
    await site.kill();
    await lab.advance(600_000);
    site.text += '[Cluster]\nUrl=redis://127.0.0.1:1\nAddress=10.9.9.9';
    await expect(lab.finish(site.start(), true)).rejects.toThrow('[Cluster] Address is not one that we listen on');
    site.text = ROUTED + config;
    await site.start();
    expect(await read(site)).toEqual(['20']);
  });

  test('one that ends after accounting has been switched off gets its record at the next start', async () => {
    const { config, read } = cdrs('%u');
    const { site, jan } = await pair(config);
    await jan.admit('801');
    await site.gk.daemon.parts.accounting.switchOff();
    await site.gk.stop();
    await site.start();
    await site.lab.advance(1000);
    expect(await read(site)).toEqual(['jan']);
  });

  test('routed calls get a marked record that ends when we were last alive, once', async () => {
    const { config, read } = cdrs('%n %{callee-epid} %d %c %r %{interrupted} %{last-cdr}');
    const { site, lab, jan, peter } = await pair(ROUTED + config);
    await jan.establish(peter, '801');
    await jan.dial('801');
    await lab.advance(20_800);
    await site.kill();
    await lab.advance(600_000);
    jan.inbox.length = 0;
    await site.start();
    expect([site.gk.zone.calls.size, jan.got('disengageRequest').length]).toEqual([0, 2]);
    await site.gk.stop();
    await site.start();
    expect((await read(site)).sort()).toEqual([`1 ${peter.id} 20 41 0 1 1`, `2 ${peter.id} 0 41 0 1 1`]);
  });
});

test('while the disk is full, what has come and gone does not pile up for it', async () => {
  const { config } = cdrs('%u');
  const { site, lab, jan, peter } = await pair(config);
  await lab.advance(1000);
  const write = vi.spyOn(site.gk.stateFile, 'write').mockRejectedValue(new Error('database or disk is full'));
  await peter.unregister();
  for (let round = 0; round < 5; round++) {
    const [call, guest] = [newCall(), await site.gk.endpoint('guest')];
    await jan.admit('guest', call);
    await lab.advance(1000);
    await jan.disengage(call);
    await guest.unregister();
  }
  // The records leave as FileAcct's writes finish, in real time.
  const nextBatch = () => lab.advance(2000).then(() => write.mock.lastCall[0].filter(([table]) => table !== 'facts'));
  await eventually(nextBatch).toEqual([['registrations', peter.id, undefined]]);
});

test('a file of format 1 opens whole', async () => {
  const { config, read } = cdrs('%s %u %d %{client-auth-id} %{src-info}');
  const site = new Site(config, 'TimeToLive=300');
  site.lab.clock.epoch = EPOCH + 100_000;
  new Sqlite(join(site.directory, 'state.db')).exec(readFileSync('test/state/format-1.sql', 'utf8')).close();
  await site.start();
  const jan = await site.gk.stranger('jan', { ip: '10.1.0.1' });
  jan.id = '1111111111111111_endp';
  expect(verdict(await jan.keepAlive())).toBe('RCF');
  expect(await (await site.gk.status()).list('ExplainRoute jan 912')).toContainEqual(
    expect.stringContaining('gw at 10.1.0.2'),
  );
  expect(site.gk.zone.registrations.byId(jan.id)).toMatchObject({ name: 'jan', timeToLive: 300, account: 'acme' });
  await jan.disengage({ ...newCall(), callIdentifier: { guid: Buffer.alloc(16, 0xaa) } });
  await eventually(() => site.gk.daemon.parts.accounting.backlog.figures).toEqual({
    waiting: 0,
    parked: 0,
    ageSeconds: 0,
  });
  expect((await read(site)).sort()).toEqual([
    '41922d6900000001 acme 100 18446744073709551615 jan:h323_ID',
    '41922d6900000002 jan 7 0 jan:h323_ID',
    '41922d6900000003 jan 7 0 jan:h323_ID',
  ]);
});
