import type { LiveConfig } from '../config/config.js';
import { defineRules, derive } from '../config/declare.js';
import { expected, network, oneOf, splitList } from '../config/values.js';
import { type Host, internalSettings, PROXY } from '../net/host.js';
import { isSupportedSystem } from '../net/linux/libc.js';
import { inNetwork, ipToBytes, isIpv6, type Network } from '../protocol/ip.js';
import { NetworkTable } from '../protocol/network-table.js';
import type { Call } from '../zone/call.js';
import { callModeSettings } from '../zone/settings.js';
import { codecSettings, proxySettings, routedMediaSettings } from './settings.js';

/** Each takes more through us than the one before. */
const MODES = ['Routed', 'H245Routed', 'Proxy'] as const;
export type Mode = (typeof MODES)[number];
const modeName = oneOf(...MODES);

interface Rule {
  readonly network: Network;
  /** For calls into and out of the network, and for those within it. */
  readonly across: Mode;
  readonly within: Mode;
}

const modeRules = defineRules('ModeSelection', {
  form: ['NETWORK', 'MODE[,MODE]'],
  description: 'Routed, H245Routed or Proxy: for calls into and out of a network, and for those within it.',
  create: () => new NetworkTable<Rule>(),
  add(table, { key, value }) {
    const [across, within = across, ...extra] = splitList(value, /[,;\s]/).map(modeName.parse);
    if (!across || !within || extra.length > 0) expected('one or two modes', value);
    const covered = network.parse(key);
    table.open(covered, () => ({ network: covered, across, within }));
  },
});

export const mediaConfig = derive(
  async (reader) => {
    const { enabled, always, dscp, nativeSockets } = await reader.get(proxySettings);
    if ((enabled || always) && !(await reader.get(callModeSettings)).routed) {
      const key = enabled ? 'Enable' : 'ProxyAlways';
      reader.diagnostics.add('warning', reader.origin(PROXY, key), `${key} has no effect without GKRouted=1`);
    }
    const [marking] = reader.entries(PROXY, 'RTPDiffServ');
    if (marking?.value && dscp && !(nativeSockets && isSupportedSystem()))
      reader.diagnostics.add('warning', marking, 'RTPDiffServ has no effect without NativeRTPSockets=1, on Linux');
    for (const part of [routedMediaSettings, codecSettings, internalSettings]) await reader.get<unknown>(part);
    return { rules: await reader.get(modeRules) };
  },
  ...[proxySettings, internalSettings, routedMediaSettings, codecSettings, modeRules],
);

/** What the choice needs to know of each end of a call. */
export interface ModePeer {
  readonly ip: string;
  readonly behindNat: boolean;
}

interface Surroundings {
  readonly config: LiveConfig;
  readonly host: Host;
}

const most = (a: Mode, b: Mode): Mode => (MODES.indexOf(a) > MODES.indexOf(b) ? a : b);

/** Whether to proxy, where the operator or authentication has said so for this very call. */
export function orderedProxy(call: Call, a: ModePeer, b: ModePeer, config: LiveConfig): boolean | undefined {
  if (config.get(proxySettings).always) return true;
  if (isIpv6(a.ip) !== isIpv6(b.ip) && config.get(routedMediaSettings).joinsFamilies) return true;
  const byCallee = call.callee.registration?.profile?.proxy;
  return call.grant?.proxy ?? (byCallee ? byCallee === 1 : undefined);
}

/** A rule for one host of a network sets that network's rule aside. */
function isException({ network: host }: Rule, { network: around }: Rule): boolean {
  const bytes = ipToBytes(host.ip);
  return host.prefixLength === 8 * bytes.length && inNetwork(bytes, around);
}

/** By [ModeSelection] alone. */
export function selectedMode(a: ModePeer, b: ModePeer, config: LiveConfig): Mode | undefined {
  const { rules } = config.get(mediaConfig);
  const [first, second] = [rules.closest(a.ip), rules.closest(b.ip)];
  if (!first || !second) return (first ?? second)?.across;
  if (first === second) return first.within;
  if (isException(first, second)) return first.across;
  return isException(second, first) ? second.across : most(first.across, second.across);
}

function networkOf({ ip }: ModePeer, networks: readonly Network[]): Network | undefined {
  const bytes = ipToBytes(ip);
  return networks.filter((one) => inNetwork(bytes, one)).sort((x, y) => y.prefixLength - x.prefixLength)[0];
}

function modeByNetworks(a: ModePeer, b: ModePeer, plain: Mode, { config, host }: Surroundings): Mode {
  const { rules } = config.get(mediaConfig);
  const selected = selectedMode(a, b, config);
  if (!config.get(proxySettings).enabled) return selected ?? plain;
  const { internalNetworks } = host;
  const [first, second] = [networkOf(a, internalNetworks), networkOf(b, internalNetworks)];
  // An internal network that no rule covers has one by implication: "Proxy", and the plain mode within.
  const isImplied = (peer: ModePeer, internal: Network | undefined) => internal && !rules.closest(peer.ip);
  if (selected) return isImplied(a, first) || isImplied(b, second) ? 'Proxy' : selected;
  return first && first === second ? plain : 'Proxy';
}

/** For a call without H.460.19, which is always proxied. */
export function modeFor(call: Call, a: ModePeer, b: ModePeer, surroundings: Surroundings): Mode {
  const { config } = surroundings;
  const { forNat, forSameNat } = config.get(proxySettings);
  const plain = config.get(routedMediaSettings).routeH245 ? 'H245Routed' : 'Routed';
  const ordered = orderedProxy(call, a, b, config);
  if (ordered) return 'Proxy';
  if (!a.behindNat && !b.behindNat) {
    const mode = modeByNetworks(a, b, plain, surroundings);
    return ordered === false && mode === 'Proxy' ? plain : mode;
  }
  const isSameNat = a.behindNat && b.behindNat && a.ip === b.ip;
  if (ordered === false || (isSameNat && !forSameNat)) return 'H245Routed';
  return forNat ? 'Proxy' : most('H245Routed', modeByNetworks(a, b, plain, surroundings));
}
