import type { Address } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type { Side } from '../zone/call.js';
import type { CallMedia } from '../zone/call-media.js';

export const CALL_EVENTS = ['start', 'alert', 'connect', 'update', 'stop'] as const;
export const ENDPOINT_EVENTS = ['register', 'unregister'] as const;
export const ACCT_EVENTS = [...CALL_EVENTS, ...ENDPOINT_EVENTS, 'on', 'off'] as const;
export type AcctEvent = (typeof ACCT_EVENTS)[number];

export interface PartyRecord {
  readonly address: Address | undefined;
  readonly endpointId: string | undefined;
}

/** Times are milliseconds since the epoch. */
export interface CallRecord {
  readonly number: number;
  /** Acct-Session-Id: 16 hex digits, unique across restarts. */
  readonly sessionId: string;
  /** 32 hex digits each. */
  readonly callId: string;
  readonly conferenceId: string;
  readonly linkedId: string | undefined;
  readonly userName: string;
  readonly caller: PartyRecord;
  readonly callee: PartyRecord;
  readonly sourceAliases: readonly Alias[];
  /** As a CDR shows it. */
  readonly destination: string;
  readonly callingNumber: string;
  readonly calledNumber: string;
  readonly dialledNumber: string;
  readonly setupTime: number | undefined;
  readonly alertingTime: number | undefined;
  readonly connectTime: number | undefined;
  readonly disconnectTime: number | undefined;
  /** Seconds connected so far. */
  readonly duration: number;
  /** Q.850; 0 until the call ends. */
  readonly cause: number;
  readonly translatedCause: number;
  /** False for the record of an attempt after which the call went on. */
  readonly isLast: boolean;
  /** The gatekeeper was down at its end, so `disconnectTime` is only the last time that it is known to have lasted. */
  readonly isInterrupted: boolean;
  readonly endedBy: Side | 'gatekeeper' | undefined;
  readonly attempts: number;
  readonly bandwidth: number;
  /** Undefined for a call whose H.245 has not passed us. */
  readonly media: Readonly<CallMedia> | undefined;
  readonly clientAuthId: bigint | undefined;
  readonly radiusClass: readonly Buffer[] | undefined;
}

export interface EndpointRecord {
  readonly id: string;
  readonly address: Address;
  readonly aliases: readonly Alias[];
}

/** An event, as things stood when it happened: a module may get to it much later. */
export interface AcctRecord {
  readonly event: AcctEvent;
  readonly time: number;
  readonly gatekeeperName: string;
  readonly gatekeeperIp: string;
  /** Set for the call events. */
  readonly call: CallRecord | undefined;
  /** Set for the endpoint events. */
  readonly endpoint: EndpointRecord | undefined;
}
