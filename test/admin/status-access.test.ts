import { describe, expect, test } from 'vitest';
import { tpktFrame } from '../../src/protocol/tpkt.js';
import { diagnose, Lab, zone } from '../support/lab.js';

const auth = (lines) => `[GkStatus::Auth]\n${lines}\n`;
const REGEX = 'regex=^195\\.71\\.(129|131)\\.[0-9]+$';
const GKADMIN = 'gkadmin=QC7VyAo5jEw=';

test.each([
  ['', '10.1.0.9', 'forbidden'],
  ['rule=allow', '10.1.0.9', 'Version'],
  ['rule=explicit\n10.1.0.9=yes', '10.1.0.9', 'Version'],
  ['rule=explicit\n10.1.0.9=yes', '10.1.0.8', 'forbidden'],
  ['rule=explicit\ndefault=allow\n10.1.0.9=forbid', '10.1.0.9', 'forbidden'],
  ['rule=explicit\ndefault=allow\n10.1.0.9=forbid', '10.1.0.8', 'Version'],
  ['rule=explicit\n10.1.0.0/24=1\n10.1.0.9=0', '10.1.0.8', 'Version'],
  ['rule=explicit\n10.1.0.0/24=1\n10.1.0.9=0', '10.1.0.9', 'forbidden'],
  [`rule=regex\n${REGEX}`, '195.71.131.4', 'Version'],
  [`rule=regex\n${REGEX}`, '195.71.130.4', 'forbidden'],
  ['rule=regex', '195.71.130.4', 'forbidden'],
  [`rule=explicit | regex\n${REGEX}\n10.1.0.9=allow`, '10.1.0.9', 'Version'],
  [`rule=regex & password\n${REGEX}`, '195.71.129.1', 'login'],
  [`rule=regex & password\n${REGEX}`, '10.1.0.9', 'forbidden'],
  ['rule=password|explicit\n10.1.0.9=allow', '10.1.0.9', 'Version'],
  ['rule=forbid & allow | password', '10.1.0.9', 'login'],
])('%j greets %s with "%s"', async (lines, ip, greeting) => {
  const client = await (await new Lab().start(auth(lines))).connectToStatusPort(ip);
  expect([client.bytes.toString().match(/forbidden|Version|login/)[0], client.closed]).toEqual([
    greeting,
    greeting === 'forbidden',
  ]);
});

test('a rule or a password that cannot be read stops the start', async () => {
  expect(await diagnose(auth('rule=explict'))).toEqual([expect.stringMatching(/^2: error: rule: expected one of/)]);
  expect(await diagnose(auth('rule=password\njoe=plain'))).toEqual([
    expect.stringMatching(/^3: error: joe: not a password that addpasswd wrote/),
  ]);
});

describe('logging in', () => {
  const HASHED = 'ops=PBKDF2:0011223344556677-2ea96f126e6f3ef53eb364222409872fdaffbbeaeb1ba8d7680f0fad94647e50';

  test.each(['gkadmin', 'ops'])('%s may send it all at once, and the password is not echoed', async (user) => {
    const client = await (await new Lab().start(auth(`rule=password\n${GKADMIN}\n${HASHED}`))).connectToStatusPort();
    await client.send(`${user}\nsecret\nwho`);
    expect(client.bytes.toString('latin1')).toContain('\r\nGK login: \xff\xfb\x01Password: \xff\xfc\x01');
    expect((await client.waitFor(/\t/)).at(-2)).toMatch(new RegExp(`^  1\t10.1.0.1:\\d+\t${user}$`));
  });

  test('three wrong tries end it, each after DelayReject, and nothing is sent meanwhile', async () => {
    const { lab, gk, jan } = await zone(auth(`rule=password\nDelayReject=5\n${GKADMIN}`));
    const client = await gk.connectToStatusPort();
    const failures = () => gk.log.lines.filter((line) => line.includes('wrong password'));
    await client.send('gkadmin\nSecret\nrule\npassword\nsecret\n');
    await jan.register();
    for (const count of [1, 2, 3]) {
      await expect.poll(() => failures().length, { timeout: 20_000 }).toBe(count);
      expect(client.closed).toBe(false);
      await lab.advance(5000);
    }
    expect(client.bytes.toString()).toMatch(/Access forbidden!\r\n$/);
    expect([client.closed, client.bytes.includes('RCF'), failures().join().includes('secret')]).toEqual([
      true,
      false,
      false,
    ]);
  });

  test('has a time limit, and idle logins do not shut out a listed address', async () => {
    const lab = new Lab();
    const gk = await lab.start(
      `${auth('rule=explicit|password\n10.9.9.9=allow\nLoginTimeout=20')}[Gatekeeper::Main]\nMaxStatusClients=1`,
    );
    const [idle, extra, listed] = [
      await gk.connectToStatusPort(),
      await gk.connectToStatusPort(),
      await gk.connectToStatusPort('10.9.9.9'),
    ];
    expect([idle.closed, extra.closed, listed.take()[0]]).toEqual([false, true, 'Version:']);
    await lab.advance(20_000);
    expect([idle.closed, listed.closed]).toEqual([true, false]);
  });
});

describe('the connection', () => {
  test('opens with the banner that clients parse', async () => {
    const lab = new Lab();
    const gk = await lab.start();
    await lab.advance(3_723_000);
    expect((await gk.connectToStatusPort()).take()).toEqual([
      'Version:',
      expect.stringMatching(/^Gatekeeper\(nodegk\) Version\([\d.]+\) Ext\((\w+=[01],?)+\)( \w+\([^();]+\))+$/),
      expect.stringMatching(/^Startup: \w{3}, 1[01] Nov 2004 [\d:]{8} [+-]\d{4} {3}Running: 0 days 01:02:03$/),
      ';',
    ]);
  });

  test('declines telnet options, and takes any line end, backspaces and empty lines', async () => {
    const status = await (await new Lab().start()).status();
    await status.send(Buffer.from('\xff\xfd\x03\xff\xfb\x18\xff\xfa\x18\x00vt\n100\xff\xf0tra', 'latin1'));
    expect(status.bytes).toEqual(Buffer.from([255, 252, 3, 255, 254, 24]));
    expect(await status.ask(Buffer.from('ce 1\r\0\n\ntracx\be min\nTRACE\r\n'), /(level.*){3}/s)).toEqual(
      [1, 0, 0].map((level) => `Output trace level is ${level}`),
    );
    await status.send(Buffer.from([4]));
    expect(status.closed).toBe(true);
  });

  test('runs the commands of a client that has already closed', async () => {
    const { lab, gk } = await zone();
    const { stream } = await gk.connectToStatusPort();
    stream.write('ua jan\nua peter');
    stream.close();
    await lab.settle();
    expect(gk.zone.registrations.size).toBe(0);
  });

  test.each([
    ['a call', tpktFrame(Buffer.from('\r\nua jan\r\n'))],
    ['a web page', Buffer.from('POST / HTTP/1.1\r\nHost: localhost\r\n\r\nua jan\r\n')],
    ['an endless line', Buffer.from(`${'x'.repeat(70_000)}\r\nua jan\r\n`)],
  ])('is closed on %s', async (_name, bytes) => {
    const { gk } = await zone();
    const status = await gk.status();
    await status.send(bytes);
    expect([status.closed, gk.zone.registrations.size]).toEqual([true, 2]);
  });

  test('count is capped', async () => {
    const gk = await new Lab().start('[Gatekeeper::Main]\nMaxStatusClients=2');
    const [first] = [await gk.status(), await gk.status()];
    expect((await gk.connectToStatusPort()).take()).toEqual(['', 'Too many status clients!']);
    await first.send('q');
    expect((await gk.connectToStatusPort()).take()[0]).toBe('Version:');
  });

  describe('of a slow reader', () => {
    async function paused(main = '') {
      const permanent = Array.from({ length: 3000 }, (_, index) => `10.2.0.1:${index + 1}=room${index}`);
      const world = await zone(`[RasSrv::PermanentEndpoints]\n${permanent.join('\n')}`, { main });
      const status = await world.gk.status();
      status.stream.setPaused(true);
      await status.send('r');
      return { ...world, status };
    }

    test('gets a long listing whole, and the events after it', async () => {
      const { lab, jan, status } = await paused();
      await jan.discover();
      await lab.advance(4000);
      status.stream.setPaused(false);
      const lines = await status.waitFor(/GCF/);
      expect([lines.length, lines.slice(-3)]).toEqual([
        3006,
        ['Number of Endpoints: 3002', ';', 'GCF|10.1.0.1|jan:h323_ID=800:dialedDigits|terminal;'],
      ]);
    });

    test('is not given an endpoint that has come or gone meanwhile', async () => {
      const { gk, jan, status } = await paused();
      const table = gk.zone.registrations;
      const gone = table.at({ ip: '10.2.0.1', port: 3000 });
      table.remove(gone, 'operator');
      table.add(gone.signalAddress);
      await jan.discover();
      status.stream.setPaused(false);
      const lines = await status.waitFor(/GCF/);
      expect(lines.filter((line) => /^RCF\|10.2.0.1:3000|^Number/.test(line))).toEqual(['Number of Endpoints: 3001']);
    });

    test('is dropped after StatusWriteTimeout, or when its events pile up', async () => {
      const timedOut = await paused('StatusWriteTimeout=2000');
      await timedOut.lab.advance(2000);
      const flooded = await paused();
      const sender = await flooded.gk.status();
      for (let count = 0; count < 80; count++) await sender.ask(`yell ${'x'.repeat(60_000)}`);
      expect([timedOut.status.closed, flooded.status.closed, sender.closed]).toEqual([true, true, false]);
    });
  });
});
