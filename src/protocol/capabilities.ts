import { aliasText } from './alias.js';
import type { CallCapacityInfo, EndpointType, SupportedPrefix, SupportedProtocols } from './generated/h225.js';

/** The lists of a CallCapacityInfo, by the name that SupportedProtocols gives the same kind of call. */
export const CAPACITY_LISTS = {
  voice: 'voiceGwCallsAvailable',
  h310: 'h310GwCallsAvailable',
  h320: 'h320GwCallsAvailable',
  h321: 'h321GwCallsAvailable',
  h322: 'h322GwCallsAvailable',
  h323: 'h323GwCallsAvailable',
  h324: 'h324GwCallsAvailable',
  t120_only: 't120OnlyGwCallsAvailable',
  t38FaxAnnexbOnly: 't38FaxAnnexbOnlyGwCallsAvailable',
  sip: 'sipGwCallsAvailable',
  terminal: 'terminalCallsAvailable',
  mcu: 'mcuCallsAvailable',
} as const satisfies Record<string, keyof CallCapacityInfo>;

export type CallType = keyof typeof CAPACITY_LISTS;
export const CALL_TYPES = Object.keys(CAPACITY_LISTS) as CallType[];

export interface AnnouncedPrefix {
  readonly pattern: string;
  /** The protocol that it was announced for, if capacity is reported for that. */
  readonly callType: CallType | undefined;
}

function supportedPrefixes(protocol: SupportedProtocols): SupportedPrefix[] {
  return protocol.kind === '$unknown' || protocol.kind === 'nonStandardData'
    ? []
    : (protocol.value.supportedPrefixes ?? []);
}

/** The prefixes in the gateway's or the MCU's part of an endpoint type. */
export function announcedPrefixes(type: EndpointType, part: 'gateway' | 'mcu'): AnnouncedPrefix[] {
  return (type[part]?.protocol ?? []).flatMap((protocol) => {
    const callType = part === 'mcu' ? 'mcu' : CALL_TYPES.find((known) => known === protocol.kind);
    const patterns = supportedPrefixes(protocol).map(({ prefix }) => aliasText(prefix));
    return patterns.filter((pattern) => pattern !== '').map((pattern) => ({ pattern, callType }));
  });
}
