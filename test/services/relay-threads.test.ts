import { describe, expect, test } from 'vitest';
import { run } from '../support/daemon.js';
import { namespace } from '../support/namespaces.js';

function probe(scene, kind, host = namespace()) {
  const { status, stdout, stderr } = run(host.exec([process.execPath, 'test/support/relay-probe.mjs', scene, kind]));
  expect([status, stderr]).toEqual([0, '']);
  return JSON.parse(stdout);
}

describe.each(['native', 'node'])('a relay thread on %s sockets', (kind) => {
  test('joins IPv4 to IPv6, and names a stranger and an address that is not ours', () => {
    expect(probe('families', kind)).toEqual({
      heard: [['to four'], ['to six']],
      stranger: { ip: '::1', port: 6666 },
      absent: 'EADDRNOTAVAIL',
    });
  });

  test('sends what it has held as it came', () => {
    expect(probe('held', kind)).toEqual(['first', 'second', 'third']);
  });

  test('runs its timers while no packet comes', () => {
    expect(probe('timers', kind)).toEqual([1, 2, 3, 4]);
  });

  test('reads on after a fault in handling a packet', () => {
    expect(probe('fault', kind)).toEqual(['one', 'two', 'three']);
  });

  test('gives its ports back when it dies', () => {
    expect(probe('death', kind)).toEqual(['bound', 'EADDRINUSE', 'it has exited', 'bound']);
  });

  test('keeps a megabyte for a slow link, in order, and drops the rest', () => {
    const host = namespace();
    expect(run(host.exec('tc qdisc add dev lo root tbf rate 4mbit burst 4k limit 20m'.split(' '))).status).toBe(0);
    const { accepted, heard } = probe('slowLink', kind, host);
    expect(heard).toEqual(accepted);
    expect(accepted.flat().length).toBeGreaterThan(1049);
    expect(accepted.flat().length).toBeLessThan(3000);
    expect(heard[0].at(-1)).toBe(4000);
  });
});

test('native sockets mark IPv4 and IPv6 packets', () => {
  const host = namespace();
  const rules = ['ip', 'ip6'].map((family) => `udp sport 5000-5002 ${family} dscp ef counter`);
  const input = `table inet marks {\nchain in {\ntype filter hook input priority 0\n${rules.join('\n')}\n}\n}\n`;
  expect(run(host.exec(['nft', '-f', '-']), { input }).status).toBe(0);
  probe('families', 'native', host);
  expect(run(host.exec(['nft', 'list', 'ruleset'])).stdout.match(/packets \d+/g)).toEqual(['packets 1', 'packets 1']);
});

test('a thread can be stopped while it loads the native sockets', () => {
  expect(probe('stops', 'native')).toBe('alive');
});
