import { describe, expect, test } from 'vitest';
import { cisco, SECRET, scriptedRadius } from '../backends/radius-server.js';
import { diagnose, Lab, ROUTED } from '../support/lab.js';
import * as m from '../support/media.js';
import { addressText, transport } from '../support/messages.js';

/** By what the caller is told of the callee's H.245 and media addresses. */
async function modeOf(text, from = '10.1.0.1', to = '10.1.0.2', { hidden = false, ...options } = {}) {
  const rrq = hidden ? { callSignalAddress: [transport('192.168.7.7:1720')] } : {};
  const { caller, callee } = await m.mediaCall(`${ROUTED}${text}`, {
    jan: { ip: from, rasPort: 1800, signalPort: 1801, rrq },
    peter: { ip: to, rrq: from === to ? { callSignalAddress: [transport('192.168.7.8:1720')] } : {} },
    connect: { h245Address: transport(`${to}:5555`) },
    ...options,
  });
  const isRouted = addressText(caller.leg.last.body.h245Address).startsWith('10.0.0.1:');
  const { rtp } = await m.openChannel(caller, callee);
  if (rtp.startsWith('10.0.0.1:')) return 'Proxy';
  return isRouted ? 'H245Routed' : 'Routed';
}

const ENABLED = '[Proxy]\nEnable=1\n';
const INTERNAL = `${ENABLED}InternalNetwork=10.1.0.0/255.255.255.0,10.2.0.0/24\n`;

test.each([
  ['nothing', '', '10.1.0.1', '203.0.113.2', 'Routed'],
  ['H245Routed', 'H245Routed=1', '10.1.0.1', '10.1.0.2', 'H245Routed'],
  ['Enable, out of our network', ENABLED, '10.1.0.1', '203.0.113.2', 'Proxy'],
  ['Enable, between outsiders', ENABLED, '203.0.113.1', '203.0.113.2', 'Proxy'],
  ['Enable, within our network', ENABLED, '10.1.0.1', '10.2.0.2', 'Routed'],
  ['InternalNetwork, within one', INTERNAL, '10.1.0.1', '10.1.0.2', 'Routed'],
  ['InternalNetwork, between two', INTERNAL, '10.1.0.1', '10.2.0.2', 'Proxy'],
  ['InternalNetwork, in place of the detected ones', INTERNAL, '10.3.0.1', '10.3.0.2', 'Proxy'],
  [
    'ProxyAlways',
    `${INTERNAL}ProxyAlways=1\n[EP::peter]\nProxy=2\n[ModeSelection]\n10.0.0.0/8=ROUTED`,
    '10.1.0.1',
    '10.1.0.2',
    'Proxy',
  ],
  ["the callee's Proxy=1", '[EP::peter]\nProxy=1', '10.1.0.1', '10.1.0.2', 'Proxy'],
  ["the caller's Proxy=1", '[EP::jan]\nProxy=1', '10.1.0.1', '10.1.0.2', 'Routed'],
  ["the callee's Proxy=2", `${ENABLED}[EP::peter]\nProxy=2`, '10.1.0.1', '203.0.113.2', 'Routed'],
  ["the callee's Proxy=0", `${ENABLED}[EP::peter]\nProxy=0`, '10.1.0.1', '203.0.113.2', 'Proxy'],
  [
    'a rule against Enable',
    `${ENABLED}[ModeSelection]\n203.0.113.0/24=routed`,
    '203.0.113.1',
    '198.51.100.2',
    'Routed',
  ],
])('by %s', async (_name, text, from, to, mode) => {
  expect(await modeOf(text, from, to)).toBe(mode);
});

describe('[ModeSelection]', () => {
  const EXAMPLE = `[ModeSelection]
127.0.0.0/24=ROUTED
192.168.0.0/18=H245ROUTED,ROUTED
1.2.3.0/24=PROXY,ROUTED
3.4.5.0/24=PROXY,PROXY
3.4.5.6=ROUTED`;

  test.each([
    ['1.2.3.4', '9.9.9.9', 'Proxy'],
    ['9.9.9.9', '1.2.3.4', 'Proxy'],
    ['1.2.3.4', '1.2.3.5', 'Routed'],
    ['3.4.5.20', '3.4.5.21', 'Proxy'],
    ['3.4.5.20', '3.4.5.6', 'Routed'],
    ['3.4.5.6', '9.9.9.9', 'Routed'],
    ['3.4.5.6', '1.2.3.4', 'Proxy'],
    ['192.168.1.222', '3.4.5.20', 'Proxy'],
    ['192.168.1.222', '9.9.9.9', 'H245Routed'],
    ['192.168.1.222', '192.168.2.1', 'Routed'],
    ['9.9.9.8', '9.9.9.9', 'Routed'],
  ])("by the manual's example, %s to %s is %s", async (from, to, mode) => {
    expect(await modeOf(EXAMPLE, from, to)).toBe(mode);
  });

  test.each(['DIRECT', 'PROXY,ROUTED,ROUTED'])('%s is an error', async (value) => {
    expect(await diagnose(`[ModeSelection]\n10.0.0.0/8=${value}`)).toEqual([expect.stringMatching(/^2: error/)]);
  });
});

test.each([
  ['', '203.0.113.2', 'Proxy'],
  ['ProxyForNAT=0', '203.0.113.2', 'H245Routed'],
  ['ProxyForSameNAT=0', '203.0.113.2', 'Proxy'],
  ['', '203.0.113.1', 'Proxy'],
  ['ProxyForSameNAT=0', '203.0.113.1', 'H245Routed'],
])('with "%s", from behind the NAT 203.0.113.1 to %s is %s', async (line, to, mode) => {
  expect(await modeOf(`SupportNATedEndpoints=1\n[Proxy]\n${line}`, '203.0.113.1', to, { hidden: true })).toBe(mode);
});

test.each([
  ['yes', '[EP::peter]\nProxy=2', 'Proxy'],
  ['no', '[EP::peter]\nProxy=1', 'Routed'],
  ['no', ENABLED, 'Routed'],
])("authentication's proxy:%s beats %j", async (verdict, text, mode) => {
  const lab = new Lab();
  (await scriptedRadius(lab, '10.9.0.1')).grant(cisco([1, `h323-ivr-in=proxy:${verdict}`]));
  const auth = `[Gatekeeper::Auth]\nRadAliasAuth=required;ARQ\ndefault=allow\n[RadAliasAuth]\nServers=10.9.0.1\nSharedSecret=${SECRET}\n`;
  expect(await modeOf(`${auth}${text}`, '10.1.0.1', '203.0.113.2', { lab })).toBe(mode);
});

test('a proxy without routed mode is pointed out', async () => {
  expect(await diagnose(ENABLED)).toEqual(['2: warning: Enable has no effect without GKRouted=1']);
});
