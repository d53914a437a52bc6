import { describe, expect, test, vi } from 'vitest';
import { Lab, ROUTED, zone } from '../support/lab.js';
import { addressText, verdict } from '../support/messages.js';

const main = (lines) => `[Gatekeeper::Main]\n${lines}\n`;

describe('a reload', () => {
  test('keeps calls and registrations, even as it moves every TCP port or leaves routed mode', async () => {
    const { lab, gk, jan, peter } = await zone(ROUTED);
    const [out, back] = await jan.establish(peter, '801');
    const status = await gk.status();
    await gk.reload(`${ROUTED}CallSignalPort=1720\n${main('StatusPort=7001')}`);
    expect([
      await jan.route('801'),
      [...lab.network.listeners.keys()].filter((key) => key.startsWith('10.0.')),
    ]).toEqual(['10.0.0.1:1720', ['10.0.0.1:1720', '10.0.0.1:7001']]);
    await gk.reload('');
    await out.release(17);
    expect([await jan.route('801'), back.ending, status.closed]).toEqual([peter.signal, 'ReleaseComplete 17', false]);
  });

  test.each([
    ['an empty file', ''],
    ['a bad value', main('Name=New\nTimeToLive=soon')],
    ['a module that we lack', `${main('Name=New')}[Gatekeeper::Auth]\nLuaAuth=required;RRQ`],
    ['a port in use', main('Name=New\nUnicastRasPort=2719\nStatusPort=9999')],
  ])('with %s changes nothing', async (_name, file) => {
    const { lab, gk, jan } = await zone();
    await lab.socketsFor(['10.0.0.1/8']).listen({ ip: '10.0.0.1', port: 9999 }, () => undefined);
    const [status, sockets] = [await gk.status(), [...lab.network.datagramSockets.keys()]];
    gk.file = file;
    expect((await status.ask('Reload', /stays in force/)).length).toBe(2);
    expect([(await jan.discover()).value.gatekeeperIdentifier, [...lab.network.datagramSockets.keys()]]).toEqual([
      'GK',
      sockets,
    ]);
  });

  test('warns of a setting that needs a restart, and keeps its old value', async () => {
    const { gk } = await zone();
    await gk.reload(main('EndpointIDSuffix=_new'));
    expect(gk.log.lines).toContain('gk.ini:2: warning: EndpointIDSuffix changes only at a restart');
    expect((await gk.endpoint('new')).id).toMatch(/_endp$/);
  });

  test('of EpConfig takes only those sections', async () => {
    const { gk, jan } = await zone();
    gk.configure('[RasSrv::PermanentEndpoints]\n10.2.0.1=700\n[RasSrv::RewriteE164]\n7=8');
    expect([await (await gk.status()).ask('Reload EpConfig'), await jan.route('700')]).toEqual([
      ['EP Config reloaded.'],
      '10.2.0.1:1720',
    ]);
  });

  test('leaves a flag in force', async () => {
    const overrides = [{ flag: '-l', section: 'Gatekeeper::Main', key: 'TimeToLive', value: '90' }];
    const { gk, jan } = await zone(main('TimeToLive=600'), { overrides });
    await gk.reload(main('TimeToLive=700'));
    expect((await jan.register()).value.timeToLive).toBe(90);
  });
});

describe('a shutdown', () => {
  test('ends the calls, with their CDRs, and sends the endpoints to the alternates', async () => {
    const { gk, jan, peter } = await zone(ROUTED + main('AlternateGKs=10.0.0.9:1719:true:2'));
    await jan.register({ supportsAltGK: true });
    const [[out], status] = [await jan.establish(peter, '801'), await gk.status()];
    jan.respond = ({ kind }) => void (kind === 'unregistrationRequest' && jan.send('registrationRequest', jan.rrq()));
    await gk.stop();
    expect([out.ending, ...status.take().map((line) => line.slice(0, 3))]).toEqual([
      'ReleaseComplete 16',
      'CDR',
      'URQ',
      'URQ',
    ]);
    expect(
      [jan, peter].map(({ inbox }) => [verdict(inbox.at(-1)), inbox.at(-1).value.alternateGatekeeper?.length]),
    ).toEqual([
      ['URQ', 1],
      ['URQ', undefined],
    ]);
  });

  test('with DisconnectCallsOnShutdown=0 tells nobody', async () => {
    const { gk, jan } = await zone(main('DisconnectCallsOnShutdown=0'));
    await jan.admit('801');
    await gk.stop();
    expect(jan.inbox.map(verdict)).toEqual(['RCF', 'ACF']);
  });
});

describe('addresses', () => {
  const SUBNETS = ['127.0.0.1/8', '10.0.0.1/24', '192.168.1.1/24', '2001:db8::1/64'];

  test.each([
    ['', '127.0.0.1:1719, 10.0.0.1:1719, 192.168.1.1:1719'],
    ['EnableIPv6=1', '127.0.0.1:1719, 10.0.0.1:1719, 192.168.1.1:1719, [2001:db8::1]:1719'],
    ['Home=10.0.0.1;192.168.1.1', '10.0.0.1:1719, 192.168.1.1:1719'],
  ])('with %j we listen on %s', async (line, addresses) => {
    expect((await new Lab().start(main(line), { subnets: SUBNETS })).daemon.listening[0]).toBe(
      `RAS on UDP ${addresses}`,
    );
  });

  test('one that the host gains is listened on', async () => {
    const [lab, subnets] = [new Lab(), ['10.0.0.1/8']];
    const gk = await lab.start('', { subnets });
    subnets.push('10.0.0.50/8');
    await lab.advance(5000);
    const jan = await gk.stranger('jan');
    jan.gatekeeper = { ras: { ip: '10.0.0.50', port: 1719 } };
    const reply = await jan.discover();
    expect([reply.from, addressText(reply.value.rasAddress)]).toEqual(['10.0.0.50:1719', '10.0.0.50:1719']);
  });

  test.each([
    ['', '192.168.1.7', '192.168.1.1'],
    ['', '172.16.0.7', '192.168.1.1'],
    ['', '198.51.100.7', '10.0.0.1'],
    ['Bind=192.168.1.1', '198.51.100.7', '192.168.1.1'],
    ['Bind=192.168.1.1', '10.0.0.7', '10.0.0.1'],
    ['NetworkInterfaces=192.168.1.1/0', '198.51.100.7', '192.168.1.1'],
    ['NetworkInterfaces=10.0.0.1/8', '10.9.0.7', '10.0.0.1'],
  ])('with %j a request to %s leaves from %s', async (line, peer, source) => {
    const routes = [
      ['172.16.0.0/12', '192.168.1.1'],
      ['0.0.0.0/0', '10.0.0.1'],
    ];
    const gk = await new Lab().start(main(line), { subnets: SUBNETS, routes });
    expect(gk.daemon.parts.host.socketFor(peer).local.ip).toBe(source);
  });
});

test('each TCP port listens with ListenQueueLength', async () => {
  const lab = new Lab();
  const sockets = lab.socketsFor(['10.0.0.1/8']);
  const listen = vi.spyOn(sockets, 'listen');
  vi.spyOn(lab, 'socketsFor').mockReturnValueOnce(sockets);
  await lab.start(ROUTED + main('ListenQueueLength=77'));
  expect(Object.fromEntries(listen.mock.calls.map(([{ port }, , length]) => [port, length]))).toEqual({
    1721: 77,
    7000: 77,
  });
});
