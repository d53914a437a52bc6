import { describe, expect, test } from 'vitest';
import { DnsLab, startDnsmasq } from '../support/dnsmasq.js';
import { ROUTED } from '../support/lab.js';
import { addressText, texts, verdict } from '../support/messages.js';

const NONE = 'ARJ calledPartyNotRegistered';
const RECORDS = [
  '--host-record=gw.example.org,192.0.2.5',
  '--host-record=short.example.org,192.0.2.6,2',
  '--host-record=backup.example.org,192.0.2.7',
  '--host-record=six.example.org,2001:db8::6',
  '--host-record=us.example.org,10.0.0.1',
  '--host-record=gk.example.org,10.2.0.1',
  '--host-record=dead.example.org,10.2.0.9',
  '--host-record=inside.example.org,127.0.0.1',
  '--cname=alias.example.org,gw.example.org',
  '--srv-host=_h323cs._tcp.cs.test,backup.example.org,1720,20',
  '--srv-host=_h323cs._tcp.cs.test,gw.example.org,1730,10',
  '--srv-host=_h323cs._tcp.cs.test,nowhere.example.org,1720,5',
  '--srv-host=_h323cs._tcp.none.test',
  '--srv-host=_h323ls._udp.ls.test,dead.example.org,1719,1',
  '--srv-host=_h323ls._udp.ls.test,gk.example.org,1719,2',
  '--srv-host=_h323ls._udp.ours.test,us.example.org,1719',
  '--srv-host=_h323ls._udp.hosting.test,gk.example.org,1719',
  '--srv-host=_h323rs._udp.assigned.test,gk.example.org,1800',
  ...Array.from(
    { length: 40 },
    (_, index) =>
      `--srv-host=_h323cs._tcp.many.test,${index === 20 ? 'gw' : `a-long-name-${index}`}.example.org,1720,${index === 20 ? 1 : 9}`,
  ),
  '--naptr-record=4.3.2.1.9.4.e164.test,10,10,u,E2U+sip,!^.*$!sip:wrong@example.org!',
  '--naptr-record=4.3.2.1.9.4.e164.test,20,20,u,E2U+h323,!^.*$!h323:wrong@backup.example.org!',
  '--naptr-record=4.3.2.1.9.4.e164.test,20,10,u,E2U+h323,!^\\+49(.*)$!h323:\\1@cs.test!',
  '--naptr-record=5.9.4.e164.test,10,10,,,,next.e164.test',
  '--naptr-record=next.e164.test,10,10,U,e2u+h323,!^.*$!h323:peter!',
  '--naptr-record=6.9.4.e164.test,10,10,,,,6.9.4.e164.test',
  '--naptr-record=7.9.4.e164.test,10,10,u,E2U+h323,!(!broken!',
  '--naptr-record=rds.test,10,10,,,!^h323:.*@(.*)$!\\1.rds.test!',
  '--naptr-record=customer.test.rds.test,10,10,s,H323+D2U,!^.*$!_h323ls._udp.hosting.test!',
];

async function withDns(policies, more = '', servers = (real) => real) {
  const lab = new DnsLab();
  const dns = `[Gatekeeper::Main]\nDNSServers=${servers(await startDnsmasq(RECORDS))}`;
  const gk = await lab.start(
    `${more}\n${dns}\n[RoutingPolicy]\ndefault=${policies}\n[RoutedMode]\nENUMservers=empty.test,e164.test\nRDSservers=rds.test`,
  );
  const [jan, peter, remote] = [
    await gk.endpoint('jan'),
    await gk.endpoint('peter'),
    await gk.stranger([], { ip: '10.2.0.1' }),
  ];
  /** "ADDRESS ALIAS", or the rejection. */
  const call = async (dialled) => {
    const reply = await jan.admit(dialled);
    return reply.kind === 'admissionConfirm'
      ? `${addressText(reply.value.destCallSignalAddress)} ${texts(reply.value.destinationInfo) ?? dialled}`
      : verdict(reply);
  };
  return { lab, gk, jan, peter, remote, call };
}

describe('dns', () => {
  test('finds hosts in each way of dialling', async () => {
    const { call, lab } = await withDns('dns', '[Gatekeeper::Main]\nEnableIPv6=1');
    const wanted = {
      'bob@gw.example.org': '192.0.2.5:1720 bob',
      'h323:123@ALIAS.example.org:1800': '192.0.2.5:1800 123',
      'gw.example.org##123': '192.0.2.5:1720 123',
      'gw.example.org': '192.0.2.5:1720 gw.example.org',
      'bob@192.0.2.99': '192.0.2.99:1720 bob',
      'bob@six.example.org': '[2001:db8::6]:1720 bob',
      'peter@us.example.org': '10.1.0.2:1720 peter',
      'nobody@us.example.org': NONE,
      'bob@missing.example.org': NONE,
      'bob@inside.example.org': 'ARJ securityDenial',
    };
    for (const [dialled, result] of Object.entries(wanted))
      expect([dialled, await call(dialled)]).toEqual([dialled, result]);
    const { queries } = lab;
    expect([await call('12345'), await call('Room 1'), lab.queries]).toEqual([NONE, NONE, queries]);
  });

  test('keeps each answer for its own TTL, and asks once for calls that come together', async () => {
    const { call, jan, lab } = await withDns('dns');
    const queriesAfter = async (ms) => {
      await lab.advance(ms);
      jan.send('admissionRequest', jan.arq('a@gw.example.org'));
      for (const dialled of ['b@gw.example.org', 'a@short.example.org']) await call(dialled);
      return lab.queries;
    };
    expect([
      await queriesAfter(0),
      await queriesAfter(1999),
      await queriesAfter(1),
      await queriesAfter(28_000),
    ]).toEqual([2, 2, 3, 5]);
  });

  test('moves on from a silent server, and gives up after DNSTimeout while other calls go on', async () => {
    const second = await withDns('dns', '', (real) => `10.9.9.9,${real}`);
    expect([await second.call('bob@gw.example.org'), second.lab.clock.now()]).toEqual(['192.0.2.5:1720 bob', 500]);
    const { lab, jan, peter } = await withDns('internal,dns', '[Gatekeeper::Main]\nDNSTimeout=3000', () => '10.9.9.9');
    const number = jan.send('admissionRequest', jan.arq('bob@gw.example.org'));
    await lab.advance(2999);
    expect([jan.replyTo(number), await peter.route('jan')]).toEqual([undefined, jan.signal]);
    await lab.advance(1);
    expect([verdict(jan.replyTo(number)), lab.network.datagramSockets.size]).toEqual([NONE, 7]);
  });

  test("answers an LRQ only for our own domain's endpoints", async () => {
    const { remote } = await withDns('srv,dns', '[RasSrv::Neighbors]\nA=10.2.0.1;');
    const replies = [
      await remote.locate('peter@us.example.org'),
      await remote.locate('peter@ours.test'),
      await remote.locate('bob@gw.example.org'),
      await remote.locate('bob@cs.test'),
    ];
    expect(replies.map(verdict)).toEqual(['LCF', 'LCF', 'LRJ requestDenied', 'LRJ requestDenied']);
  });
});

describe('srv', () => {
  test('takes the best call signalling record that resolves, over TCP if there are many', async () => {
    const { call } = await withDns('srv');
    expect([await call('bob@cs.test'), await call('bob@many.test'), await call('peter@ours.test')]).toEqual([
      '192.0.2.5:1730 bob@cs.test',
      '192.0.2.5:1720 bob@many.test',
      '10.1.0.2:1720 peter',
    ]);
    expect([await call('bob@none.test'), await call('bob@cs.test:1720')]).toEqual([NONE, NONE]);
  });

  test("asks the domain's gatekeepers in turn, and a rejection is final", async () => {
    const { call, remote } = await withDns('srv,catchall', '[Routing::CatchAll]\nCatchAllAlias=peter');
    remote.answerLocations('192.0.2.77');
    expect([await call('bob@ls.test'), texts(remote.got('locationRequest')[0].destinationInfo)]).toEqual([
      '192.0.2.77:1720 bob@ls.test',
      ['bob@ls.test'],
    ]);
    remote.answerLocations();
    expect(await call('bob@ls.test')).toBe(NONE);
  });
});

test("enum, in the manual's chain", async () => {
  const { call, gk } = await withDns('explicit,internal,enum,srv,dns,internal,parent,neighbor');
  expect([await call('00491234'), await call('+495')]).toEqual(['192.0.2.5:1730 1234@cs.test', '10.1.0.2:1720 peter']);
  expect([await call('496'), await call('497'), await call('498')]).toEqual([NONE, NONE, NONE]);
  expect(await (await gk.status()).list('ExplainRoute jan 491234')).toContain(
    'enum: e164.test has h323:1234@cs.test for +491234',
  );
});

test('rds finds the gatekeeper that hosts a domain', async () => {
  const { call, remote } = await withDns('rds');
  remote.answerLocations('192.0.2.77');
  expect([await call('bob@customer.test'), await call('bob@other.test')]).toEqual([
    '192.0.2.77:1720 bob@customer.test',
    NONE,
  ]);
});

test('a Setup is routed by DNS too, and a caller that hangs up meanwhile is not connected', async () => {
  const { lab, gk, remote } = await withDns('dns', `${ROUTED}AcceptUnregisteredCalls=1`, (real) => `10.9.9.9,${real}`);
  const stranger = await gk.stranger('x');
  await (await stranger.dial('gone@gk.example.org')).release();
  await stranger.dial('bob@gk.example.org');
  await lab.advance(500);
  expect([remote.legs.map(({ setup }) => texts(setup.body.destinationAddress)), gk.zone.calls.size]).toEqual([
    [['bob']],
    1,
  ]);
});

test('neighbors and assigned gatekeepers may be given by name', async () => {
  const { call, jan, remote } = await withDns(
    'neighbor',
    '[RasSrv::Neighbors]\nA=gk.example.org\n[RasSrv::AssignedGatekeeper]\njan=assigned.test',
  );
  remote.answerLocations('192.0.2.77');
  const { assignedGatekeeper } = (await jan.discover({ supportsAssignedGK: true })).value;
  expect([await call('555'), addressText(assignedGatekeeper.rasAddress)]).toEqual([
    '192.0.2.77:1720 555',
    '10.2.0.1:1800',
  ]);
});
