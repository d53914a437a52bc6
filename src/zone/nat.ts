import type { Config } from '../config/config.js';
import { defineRules, defineSettings, derive, setting } from '../config/declare.js';
import { flag, hostAndPort, list, oneOf, optional, seconds } from '../config/values.js';
import { callModeSettings, ROUTED_MODE } from './settings.js';

const STUN_PORT = 3478;

export const natSettings = defineSettings(ROUTED_MODE, {
  accepted: setting('SupportNATedEndpoints', flag, '0', 'Let an endpoint behind a NAT register without H.460.18.'),
  callable: setting('SupportCallingNATedEndpoints', flag, '1', 'Let such an endpoint be called.'),
  assumed: setting(
    'TreatUnregisteredNAT',
    flag,
    '0',
    'Take an unregistered caller that gives no address of its own to be behind a NAT.',
  ),
  offersSocket: setting(
    'EnableGnuGkNATTraversal',
    flag,
    '1',
    "Offer such an endpoint GnuGk's keep-alive connection, over which it is called.",
  ),
  forcesSocket: setting('ForceNATKeepAlive', flag, '0', 'Ask every endpoint without H.460.18 for that connection.'),
  h46018: setting('EnableH46018', flag, '0', 'Offer H.460.18 and H.460.19. Mind their patents.'),
  h46018WithoutNat: setting('H46018NoNat', flag, '1', 'Use H.460.18 also with an endpoint that is not behind a NAT.'),
  keepAliveInterval: setting(
    'H46018KeepAliveInterval',
    seconds(1, 3600),
    '19',
    'The time between keep-alives through a NAT, and the longest time to live there.',
  ),
  h46023: setting('EnableH46023', flag, '0', 'Offer H.460.23 and H.460.24, which let media take a direct way.'),
  stunServers: setting('H46023STUN', list(hostAndPort(STUN_PORT)), '', 'The STUN servers that H.460.23 endpoints use.'),
  leastStandard: setting(
    'NATStdMin',
    optional(oneOf('18', '23')),
    '',
    'An endpoint behind a NAT must support this H.460 feature.',
  ),
});

/** By `configKey`. */
export const declaredBehindNat = defineRules('NATedEndpoints', {
  form: ['ALIAS', '0 or 1'],
  description: 'An endpoint that is behind a NAT, though its RRQ does not show it.',
  create: () => new Map<string, true>(),
  add(table, { key, value }) {
    if (flag.parse(value)) table.set(key.toLowerCase(), true);
  },
});

/** The ways through a NAT that are switched on, and have what they need. */
export const natStandards = derive(
  async (reader) => {
    const settings = await reader.get(natSettings);
    const { h46018, h46023, stunServers, accepted } = settings;
    await reader.get(declaredBehindNat);
    const { routed } = await reader.get(callModeSettings);
    const warn = (key: string, message: string) =>
      reader.diagnostics.add('warning', reader.origin(ROUTED_MODE, key), `${key} ${message}`);
    const needs = (key: string, what: string) => warn(key, `has no effect without ${what}`);
    const refusesAll = (key: string) => warn('NATStdMin', `refuses every endpoint behind a NAT without ${key}=1`);
    if (h46018 && !routed) needs('EnableH46018', 'GKRouted=1');
    if (h46023 && !routed) needs('EnableH46023', 'GKRouted=1');
    if (h46023 && stunServers.length === 0) needs('EnableH46023', 'H46023STUN');
    if (settings.assumed && !accepted) needs('TreatUnregisteredNAT', 'SupportNATedEndpoints=1');
    const socket = routed && accepted && settings.callable && settings.offersSocket;
    if (settings.forcesSocket && !socket)
      needs(
        'ForceNATKeepAlive',
        'GKRouted, SupportNATedEndpoints, SupportCallingNATedEndpoints and EnableGnuGkNATTraversal',
      );
    if (settings.leastStandard === '18' && !h46018) refusesAll('EnableH46018');
    if (settings.leastStandard === '23' && !h46023) refusesAll('EnableH46023');
    return { socket, h46018: h46018 && routed, h46023: h46023 && routed && stunServers.length > 0 };
  },
  natSettings,
  declaredBehindNat,
);

export const keepAliveMs = (config: Config): number => 1000 * config.get(natSettings).keepAliveInterval;

/** What an endpoint's STUN test has found, as H.460.23 numbers it. The higher numbers let no stranger's packet in. */
export const NatType = { unknown: 0, open: 1, cone: 2 } as const;

/** H.460.23: what an endpoint can do about direct media. */
export interface NatDetection {
  type: number;
  /** It can send to wherever the other endpoint's media comes from. */
  helpsRemote: boolean;
  /** H.460.24 Annex A: it probes for a way to an endpoint behind the same NAT. */
  probesSameNat: boolean;
}

/** Set for an endpoint that is behind a NAT, or has agreed on a way through one. */
export interface NatState {
  behindNat: boolean;
  /** How a call reaches it: it connects when an SCI asks, it keeps a connection open, or we dial it. */
  readonly method: 'h46018' | 'socket' | 'dial';
  detection: NatDetection | undefined;
}

/** H.460.24's instructions, as the caller gets them. The master takes the other endpoint's media from wherever it comes. */
export const Strategy = { noAssistance: 1, localMaster: 2, remoteMaster: 3, fullProxy: 6, sameNat: 7 } as const;
export type Strategy = (typeof Strategy)[keyof typeof Strategy];

export const isDirect = (strategy: Strategy | undefined): boolean =>
  strategy !== undefined && strategy <= Strategy.remoteMaster;
