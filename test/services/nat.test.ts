import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ipToBytes } from '../../src/protocol/ip.js';
import { eventually } from '../support/daemon.js';
import { internet } from '../support/nat-internet.js';
import { talk, talkEveryWay } from '../support/nat-phone.js';

const SERVER = '[RoutedMode]\nEnableH46018=1\nSupportNATedEndpoints=1\n[Proxy]\nRTPMultiplexing=1\n';

async function publicGatekeeper(text = SERVER) {
  const net = internet();
  const gk = await net.publicMachine().gatekeeper(text);
  return { net, gk, open: await net.publicMachine().phone('open', gk.ip) };
}

test('the firewall keeps a call from an endpoint that has no way through it', async () => {
  const { net, gk, open } = await publicGatekeeper();
  const hidden = await net.site().phone('hidden', gk.ip);
  await talk(hidden, open);
  await open.dial('hidden');
  await talk(hidden, open);
  expect(hidden.calls.map((call) => call.setup)).toEqual([undefined, undefined]);
});

test.each(['h46018', 'multiplexed', 'socket'])(
  'by %s, RTP arrives both ways with the caller, the callee or both behind a NAT',
  async (method) => {
    const { net, gk, open } = await publicGatekeeper();
    const kept = await net.site().phone('kept', gk.ip, { method });
    const random = await net.site({ randomPorts: true }).phone('random', gk.ip, { method });
    expect(kept.ras.signal).toBe(random.ras.signal);
    await talkEveryWay(kept, open);
    await talkEveryWay(random, open);
    await talkEveryWay(kept, random);
    const [out] = await talk(random, kept);
    expect(out.mediaTarget.port === 3000).toBe(method === 'multiplexed');
  },
);

test.each([
  ['', 4],
  ['RTPDiffServ=46', 46],
  ['RTPDiffServ=0', 0],
  ['RTPDiffServ=184', 0],
])('with %j, media gets through where only DSCP %i does', async (line, dscp) => {
  const net = internet();
  const gk = await net.publicMachine().gatekeeper(SERVER + line);
  const phones = [];
  for (const method of ['h46018', 'multiplexed']) {
    const site = net.site();
    site.refuse(`udp sport { 3000-3001, 20000-20999 } ip dscp != ${dscp}`);
    phones.push(await site.phone(method, gk.ip, { method }));
  }
  const [out, back] = await talk(phones[1], phones[0]);
  expect([out.mediaTarget.port, back.mediaTarget.port]).toEqual([3000, 20_000]);
});

test('endpoints behind one NAT reach each other, each by another method', async () => {
  const net = internet();
  const gk = await net.publicMachine().gatekeeper(SERVER);
  const site = net.site({ randomPorts: true });
  const [a, b, c] = [
    await site.phone('a', gk.ip, { method: 'h46018' }),
    await site.phone('b', gk.ip, { method: 'multiplexed' }),
    await site.phone('c', gk.ip, { method: 'socket' }),
  ];
  await talkEveryWay(a, b);
  await talkEveryWay(b, c);
});

test('behind a 1:1 NAT, the gatekeeper gives nobody outside its private address', async () => {
  const net = internet();
  const mapped = net.mappedMachine();
  const example = readFileSync('etc/examples/nat.ini', 'utf8');
  const gk = await mapped.gatekeeper(`[Gatekeeper::Main]\nExternalIP=${mapped.publicIp}\n${example}`);
  const inside = await mapped.phone('inside', gk.ip);
  const outside = [
    await net.publicMachine().phone('open', mapped.publicIp),
    await net.site().phone('client', mapped.publicIp, { method: 'multiplexed' }),
    await net.site({ randomPorts: true }).phone('holder', mapped.publicIp, { method: 'socket' }),
  ];
  for (const phone of outside) await talkEveryWay(inside, phone);
  await talkEveryWay(outside[1], outside[2]);
  await outside[0].ras.locate('inside', { endpointIdentifier: outside[0].ras.id });
  gk.child.kill('SIGTERM');
  await eventually(() => outside.map(({ ras }) => ras.got('unregistrationRequest').length > 0)).not.toContain(false);

  const names = (phone, ip) => {
    const all = Buffer.concat(phone.bytesReceived);
    return [ipToBytes(ip), Buffer.from(ip), Buffer.from(ip, 'utf16le')].some((form) => all.includes(form));
  };
  for (const phone of outside)
    expect([phone.name, names(phone, gk.ip), names(phone, mapped.publicIp)]).toEqual([phone.name, false, true]);
  expect([names(inside, gk.ip), names(inside, mapped.publicIp)]).toEqual([true, false]);
});

test.each([
  ['H.460.18', 'EnableH46018=1'],
  ['its keep-alive connection', ''],
])('a child behind a NAT calls and is called by %s', async (_, line) => {
  const { net, gk, open } = await publicGatekeeper();
  const site = net.site({ randomPorts: true });
  const child = await site.gatekeeper(`[Endpoint]\nGatekeeper=${gk.ip}\nH323ID=inner\n${line}`, 'Child');
  const inner = await site.phone('inner', child.ip);
  await eventually(child.log).toMatch(/registered with/);
  // The child opens its connection before this call can be over.
  await talk(inner, open);
  await talkEveryWay(inner, open);
});

test('a traversal client behind a NAT, known only by its password, calls and is called', async () => {
  const neighbor = (name, lines) => `[RasSrv::Neighbors]\n${name}=GnuGk\n[Neighbor::${name}]\nSendPrefixes=*\n${lines}`;
  const { net, gk, open } = await publicGatekeeper(
    SERVER + neighbor('Inner', 'H46018Server=1\nAuthUser=Inner\nPassword=secret'),
  );
  const site = net.site({ randomPorts: true });
  const client = await site.gatekeeper(
    SERVER + neighbor('GK', `Host=${gk.ip}\nUseH46018=1\nSendPassword=secret`),
    'Inner',
  );
  const inner = await site.phone('inner', client.ip);
  await eventually(gk.log).toContain(`traversal client Inner is at ${site.publicIp}`);
  await talkEveryWay(inner, open);
  await talkEveryWay(inner, await net.site().phone('remote', gk.ip, { method: 'h46018' }));
});
