import { beforeAll, describe, expect, test } from 'vitest';
import { grantIn } from '../../src/auth/remote/radius-grant.js';
import { ReplyAttributes } from '../../src/backends/radius/attributes.js';
import { loadCodec } from '../../src/backends/radius/packet.js';
import { encryptPassword } from '../../src/config/passwords.js';
import { diagnose, Lab, ROUTED } from '../support/lab.js';
import { aliases, newCall, texts, verdict } from '../support/messages.js';
import { cat } from '../support/tokens.js';
import { cisco, integer, replyTo, SECRET, scriptedRadius } from './radius-server.js';

beforeAll(loadCodec);

const SERVER = `Servers=10.9.0.1\nSharedSecret=${SECRET}\n`;
const REWRITE = '[RasSrv::RewriteE164]\n99=80\n';

async function aliasAuth(events, lines = '') {
  const lab = new Lab();
  const server = await scriptedRadius(lab, '10.9.0.1');
  const gk = await lab.start(
    `[Gatekeeper::Auth]\nRadAliasAuth=required;${events}\n[RadAliasAuth]\n${lines}\n[RadAliasAuth]\n${SERVER}`,
  );
  return { lab, server, gk };
}

describe('what an Access-Accept grants', () => {
  const CALL = { event: 'ARQ', aliases: [], call: { answering: false } };
  const grant = (attributes, request = CALL) =>
    grantIn(new ReplyAttributes(attributes.map((bytes) => [bytes[0], bytes.subarray(2)])), request);
  const host = (name, port = 0) => ({ host: name, port });

  test.each([
    [[], {}],
    [[cisco([103, 'h323-return-code=0'], [102, '120\0'])], { durationLimit: 120 }],
    [[cisco([102, 'h323-credit-time=120']), integer(27, 60)], { durationLimit: 60 }],
    [[cisco([102, '30']), integer(27, 60)], { durationLimit: 30 }],
    [[cisco([102, '9'.repeat(30)])], { durationLimit: 2 ** 32 - 1 }],
    [
      [cisco([109, '0'], [101, '12.5'], [110, 'h323-currency=EUR'])],
      { billingMode: 'credit', creditAmount: '12.5EUR' },
    ],
    [[cisco([109, 'h323-billing-model=2'], [101, '105'])], { billingMode: 'debit', creditAmount: '1.05' }],
    [[cisco([109, 'prepaid'], [101, 'plenty'])], {}],
    [
      [cisco([1, 'h323-ivr-in=codec-disable:g711Ulaw64k;g729;proxy:yes'])],
      { disabledCodecs: ['g711Ulaw64k', 'g729'], proxy: true },
    ],
    [[cisco([1, 'h323-ivr-in=proxy:no'], [1, 'other=terminal-alias:x'])], { proxy: false }],
    [[cisco([106, '801;802=0802'])], { redirections: [{ number: '801' }, { number: '802', outboundNumber: '0802' }] }],
    [
      [cisco([106, '1;2'], [108, 'a.test:1721;not/one;10.0.0.9'])],
      {
        redirections: [
          { number: '1', address: host('a.test', 1721) },
          { number: '2', address: host('10.0.0.9') },
        ],
      },
    ],
  ])('case %#', (attributes, granted) => {
    expect(grant(attributes)).toEqual(granted);
  });

  test.each([
    [cisco([103, '4']), 'h323-return-code 4'],
    [cisco([103, 'h323-return-code=']), 'h323-return-code that is no number'],
    [cisco([102, '0']), 'no time'],
    [integer(27, 0), 'no time'],
    [cisco([102, '-1']), 'no number of seconds'],
    [cisco([106, '=801']), 'without its number'],
    [cisco([108, '10.0.0.300']), 'holds no address'],
  ])('denial %#', (attribute, why) => {
    expect(() => grant([attribute])).toThrow(why);
  });

  test('a registration needs no credit, and an alias that it offered keeps its type', () => {
    const offered = aliases({ kind: 'email_ID', value: 'a,b@c.test' }, 'dropped');
    const reply = [cisco([102, '0'], [1, 'h323-ivr-in=terminal-alias:a%2Cb@c.test,6789;'])];
    expect(grant(reply, { event: 'RRQ', aliases: offered })).toEqual({ aliases: aliases(offered[0], '6789') });
  });
});

describe('RadAliasAuth', () => {
  test("a peer's text adds no alias, no variable and no line", async () => {
    const { server, gk } = await aliasAuth('RRQ');
    await gk.endpoint(['a,boss;proxy:yes\nx=\0y', '800']);
    expect(server.decoded).toMatchObject([
      {
        'User-Name': 'a,boss;proxy:yes%0Ax=%00y',
        cisco: ['h323-ivr-out=terminal-alias:a%2Cboss%3Bproxy:yes%0Ax%3D%00y,800;'],
      },
    ]);
  });

  test('many aliases take several attributes, and none is left out', async () => {
    const { server, gk } = await aliasAuth('RRQ');
    const numbers = Array.from({ length: 100 }, (_, index) => `${4930_000_000 + index}`);
    await gk.endpoint(numbers);
    expect(
      server.decoded[0].cisco.flatMap((pair) => /^h323-ivr-out=terminal-alias:(.*);$/.exec(pair)[1].split(',')),
    ).toEqual(numbers);
  });

  test.each([
    [['é'.repeat(127)]],
    [['x'.repeat(129)]],
    [Array.from({ length: 40 }, (_, index) => `${index}`.padEnd(100, 'x'))],
  ])('what does not fit is refused, not cut (%#)', async (names) => {
    const { server, gk } = await aliasAuth('RRQ');
    expect([verdict(await (await gk.stranger(names)).register()), server.requests]).toEqual(['RRJ securityDenial', []]);
  });

  test.each([
    ['FixedPassword=ppp', 'jan', 'ppp'],
    ['FixedUsername=all', 'all', 'all'],
    [
      `FixedPassword=${encryptPassword('ppp', 'FixedPassword', 3)}\nKeyFilled=3\nSharedSecret=${encryptPassword(SECRET, 'SharedSecret', 3)}`,
      'jan',
      'ppp',
    ],
  ])('the login of case %#', async (lines, user, password) => {
    const { server, gk } = await aliasAuth('RRQ', lines);
    await gk.endpoint(['800', 'jan']);
    expect(server.decoded).toMatchObject([{ 'User-Name': user, 'User-Password': password }]);
  });

  test.each([
    ['', '801', 4],
    ['UseDialedNumber=1\nAppendCiscoAttributes=0', '991', 0],
  ])('with "%s" a call is to %s, with %i Cisco attributes', async (lines, number, count) => {
    const { server, gk } = await aliasAuth('ARQ', `${lines}\n${REWRITE}`);
    const [jan] = [await gk.endpoint(['jan', '800']), await gk.endpoint(['peter', '801'])];
    expect(verdict(await jan.admit('991'))).toBe('ACF');
    expect(server.decoded.map((request) => [request['Called-Station-Id'], request.cisco.length])).toEqual([
      [number, count],
    ]);
  });

  test('IncludeTerminalAliases=0 sends none, and the server may still assign some', async () => {
    const { server, gk } = await aliasAuth('RRQ', 'IncludeTerminalAliases=0');
    server.grant(cisco([1, 'h323-ivr-in=terminal-alias:it_s_me,48586259732;']));
    const reply = await (await gk.stranger(['it_s_me', '1'])).register();
    expect([server.decoded[0].cisco, texts(reply.value.terminalAlias)]).toEqual([[], ['it_s_me', '48586259732']]);
  });

  test('a challenge is a rejection', async () => {
    const { server, gk } = await aliasAuth('RRQ');
    server.respond = (bytes) => replyTo(bytes, 'challenge');
    expect(verdict(await (await gk.stranger('jan')).register())).toBe('RRJ securityDenial');
  });

  test('a request that waits holds up no other, and is refused in the end', async () => {
    const { lab, server, gk } = await aliasAuth('RRQ');
    const slow = await gk.stranger('slow');
    server.respond = (bytes) => !bytes.includes('slow') && replyTo(bytes, 'accept');
    const number = slow.send('registrationRequest', slow.rrq());
    await gk.endpoint('jan');
    await lab.advance(4000);
    expect([slow.replyTo(number)?.kind, gk.zone.registrations.size]).toEqual(['registrationReject', 1]);
  });
});

describe('RadAcct', () => {
  async function billedCall(lines, names = ['jan', '800']) {
    const lab = new Lab();
    const server = await scriptedRadius(lab, '10.9.0.1', 1813);
    const gk = await lab.start(
      `${ROUTED}${REWRITE}[Gatekeeper::Acct]\nRadAcct=required;stop\n[RadAcct]\n${SERVER}${lines}`,
    );
    const [jan, peter] = [await gk.endpoint(names), await gk.endpoint(['peter', '801'])];
    const [out] = await jan.establish(peter, '991');
    await lab.advance(42_000);
    await out.release(3);
    return server.decoded[0];
  }

  test('its settings choose the user, the number and the attributes', async () => {
    expect(await billedCall('FixedUsername=all\nUseDialedNumber=1\nAppendCiscoAttributes=0')).toMatchObject({
      'User-Name': 'all',
      'Called-Station-Id': '991',
      'Acct-Session-Time': 42,
      cisco: [],
    });
  });

  test('TimestampFormat applies, and a cause has two digits', async () => {
    expect((await billedCall('TimestampFormat=%s')).cisco).toEqual(
      expect.arrayContaining([
        'h323-connect-time=1100098921',
        'h323-disconnect-time=1100098963',
        'h323-disconnect-cause=03',
      ]),
    );
  });

  test('a name that is too long is cut between characters, and the call is billed', async () => {
    expect(await billedCall('', ['é'.repeat(200)])).toMatchObject({
      'User-Name': 'é'.repeat(126),
      'Acct-Session-Time': 42,
    });
  });

  test('a direct call has its stop record too', async () => {
    const lab = new Lab();
    const server = await scriptedRadius(lab, '10.9.0.1', 1813);
    const gk = await lab.start(`[Gatekeeper::Acct]\nRadAcct=required;stop\n[RadAcct]\n${SERVER}`);
    const [jan, , call] = [await gk.endpoint('jan'), await gk.endpoint('peter'), newCall()];
    await jan.admit('peter', call);
    await jan.disengage(call);
    expect(server.decoded).toMatchObject([
      { 'Acct-Status-Type': 'Stop', 'User-Name': 'jan', 'Called-Station-Id': 'peter' },
    ]);
  });
});

test.each([
  ['[Gatekeeper::Auth]\nRadAuth=required', 'RadAuth needs Servers in [RadAuth]'],
  [
    '[Gatekeeper::Acct]\nRadAcct=required\n[RadAcct]\nServers=a.test:1:2:own;b.test',
    'or a secret in entry 2 of Servers',
  ],
  [`[RadAliasAuth]\nFixedPassword=${'x'.repeat(129)}`, 'RADIUS takes at most 128 bytes'],
  ['[RadAuth]\nRequestRetransmissions=0', 'expected a whole number from 1'],
])('a bad config is one error (%#)', async (text, message) => {
  expect(await diagnose(text)).toEqual([expect.stringContaining(message)]);
});

test("a call's records have the caller's Class, and the name that the server has checked", async () => {
  const lab = new Lab();
  const [auth, acct] = [await scriptedRadius(lab, '10.9.0.1'), await scriptedRadius(lab, '10.9.0.1', 1813)];
  const chains =
    '[Gatekeeper::Auth]\nRadAuth=required;RRQ\nRadAliasAuth=required;ARQ\n[Gatekeeper::Acct]\nRadAcct=required;stop\n';
  const gk = await lab.start(
    chains + ['RadAuth', 'RadAliasAuth', 'RadAcct'].map((name) => `[${name}]\n${SERVER}`).join(''),
  );
  const eve = await gk.endpoint(['victim', 'eve'], { rrq: cat('eve', 'secret') });
  const peter = await gk.endpoint('peter', { rrq: cat('peter', 'other') });
  const call = newCall();
  auth.grant(integer(25, 1));
  await eve.route('peter', call);
  expect(auth.decoded.at(-1)['User-Name']).toBe('eve');
  auth.grant(integer(25, 2));
  await peter.admitAnswer(call);
  await eve.disengage(call);
  expect(acct.decoded).toMatchObject([{ 'User-Name': 'eve', Class: Buffer.of(0, 0, 0, 1) }]);
});

describe.each([
  ['RadAuth', '[Gatekeeper::Auth]\nRadAuth=required;ARQ', 'DefaultAuthPort=99'],
  ['RadAliasAuth', '[Gatekeeper::Auth]\nRadAliasAuth=required;ARQ', 'DefaultAuthPort=99'],
  ['RadAcct', '[Gatekeeper::Acct]\nRadAcct=optional;stop', 'DefaultAcctPort=99'],
])('[%s] has its own', (section, rule, port) => {
  async function world(lines) {
    const lab = new Lab();
    const servers = [await scriptedRadius(lab, '10.9.0.1', 99), await scriptedRadius(lab, '10.9.0.2', 99)];
    const login = `Servers=10.9.0.1;10.9.0.2\n${port}\nKeyFilled=7\nSharedSecret=${encryptPassword(SECRET, 'SharedSecret', 7)}`;
    const gk = await lab.start(`${REWRITE}${rule}\n[${section}]\n${login}\n${lines}`, {
      subnets: ['10.0.0.1/8', '10.0.0.7/8'],
    });
    const [jan] = [await gk.endpoint('jan'), await gk.endpoint('801')];
    /** Causes one request. */
    const call = async () => {
      const ids = newCall();
      const reply = await jan.ask('admissionRequest', jan.arq('991', { ...ids, ...cat('jan', 'secret') }));
      if (reply?.kind === 'admissionConfirm') await jan.disengage(ids);
      return reply?.kind;
    };
    return { lab, servers, call };
  }

  test('source, attributes and socket time', async () => {
    const { lab, servers, call } = await world(
      'LocalInterface=10.0.0.7\nRadiusPortRange=5000-5000\nSocketDeleteTimeout=700\nIdCacheTimeout=300\nUseDialedNumber=1\nAppendCiscoAttributes=0',
    );
    const isOpen = () => lab.network.datagramSockets.has('10.0.0.7:5000');
    expect([await call(), servers[0].decoded]).toMatchObject([
      'admissionConfirm',
      [{ 'Called-Station-Id': '991', cisco: [] }],
    ]);
    await lab.advance(699);
    expect(isOpen()).toBe(true);
    await lab.advance(1);
    expect(isOpen()).toBe(false);
  });

  test('order of tries', async () => {
    const { lab, servers, call } = await world('RoundRobinServers=0\nRequestTimeout=100\nRequestRetransmissions=3');
    for (const server of servers) server.respond = () => undefined;
    await call();
    await lab.advance(600);
    expect(servers.map(({ requests }) => requests.map(({ time }) => time).join())).toEqual([
      '0,100,200',
      '300,400,500',
    ]);
  });
});

test.each([
  ['', 'RCF', 1],
  ['IncludeTerminalAliases=0\nRequireMessageAuthenticator=1', undefined, 0],
])('RadAuth with %j answers an unsigned Access-Accept with %s', async (lines, answer, aliasLists) => {
  const lab = new Lab();
  const server = await scriptedRadius(lab, '10.9.0.1');
  const gk = await lab.start(`[Gatekeeper::Auth]\nRadAuth=required;RRQ\n[RadAuth]\n${SERVER}${lines}`);
  const reply = await (await gk.stranger('jan')).register(cat('jan', 'secret'));
  expect([reply && verdict(reply), server.decoded[0].cisco.length]).toEqual([answer, aliasLists]);
});
