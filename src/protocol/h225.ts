import { VERSION } from '../base/version.js';
import type { CallIdentifier, EndpointType, RasMessage, VendorIdentifier } from './generated/h225.js';

export const PROTOCOL_IDENTIFIER = '0.0.8.2250.0.7';

/** We hold no T.35 manufacturer code; 255 is the escape country code, which names nobody. */
export const OUR_VENDOR: VendorIdentifier = {
  vendor: { t35CountryCode: 255, t35Extension: 0, manufacturerCode: 0 },
  productId: Buffer.from('nodegk'),
  versionId: Buffer.from(VERSION),
};

export type RasKind = RasMessage['kind'];
export type RasOf<Kind extends RasKind> = Extract<RasMessage, { kind: Kind }>;
/** The alternatives of a CHOICE that carry no value. */
export type PlainKind<Choice extends { kind: string }> = Exclude<Choice, { value: unknown }>['kind'];

/** The RAS messages that have a sequence number: all that H.225.0 defines, but for a list of ACFs. */
export type NumberedRas = Exclude<RasMessage, { kind: '$unknown' | 'admissionConfirmSequence' }>;

export const RAS_ABBREVIATIONS: Record<NumberedRas['kind'], string> = {
  gatekeeperRequest: 'GRQ',
  gatekeeperConfirm: 'GCF',
  gatekeeperReject: 'GRJ',
  registrationRequest: 'RRQ',
  registrationConfirm: 'RCF',
  registrationReject: 'RRJ',
  unregistrationRequest: 'URQ',
  unregistrationConfirm: 'UCF',
  unregistrationReject: 'URJ',
  admissionRequest: 'ARQ',
  admissionConfirm: 'ACF',
  admissionReject: 'ARJ',
  bandwidthRequest: 'BRQ',
  bandwidthConfirm: 'BCF',
  bandwidthReject: 'BRJ',
  disengageRequest: 'DRQ',
  disengageConfirm: 'DCF',
  disengageReject: 'DRJ',
  locationRequest: 'LRQ',
  locationConfirm: 'LCF',
  locationReject: 'LRJ',
  infoRequest: 'IRQ',
  infoRequestResponse: 'IRR',
  nonStandardMessage: 'NSM',
  unknownMessageResponse: 'XRS',
  requestInProgress: 'RIP',
  resourcesAvailableIndicate: 'RAI',
  resourcesAvailableConfirm: 'RAC',
  infoRequestAck: 'IACK',
  infoRequestNak: 'INAK',
  serviceControlIndication: 'SCI',
  serviceControlResponse: 'SCR',
};

/** The request that each confirm or reject answers. */
const ANSWERED: Partial<Record<RasKind, RasKind>> = {
  gatekeeperConfirm: 'gatekeeperRequest',
  gatekeeperReject: 'gatekeeperRequest',
  registrationConfirm: 'registrationRequest',
  registrationReject: 'registrationRequest',
  unregistrationConfirm: 'unregistrationRequest',
  unregistrationReject: 'unregistrationRequest',
  admissionConfirm: 'admissionRequest',
  admissionReject: 'admissionRequest',
  bandwidthConfirm: 'bandwidthRequest',
  bandwidthReject: 'bandwidthRequest',
  disengageConfirm: 'disengageRequest',
  disengageReject: 'disengageRequest',
  locationConfirm: 'locationRequest',
  locationReject: 'locationRequest',
  resourcesAvailableConfirm: 'resourcesAvailableIndicate',
  infoRequestAck: 'infoRequestResponse',
  infoRequestNak: 'infoRequestResponse',
  serviceControlResponse: 'serviceControlIndication',
};

const answersAnything = (kind: RasKind): boolean => kind === 'requestInProgress' || kind === 'unknownMessageResponse';

export function isReply(kind: RasKind): boolean {
  return ANSWERED[kind] !== undefined || answersAnything(kind);
}

export function answers(reply: RasKind, request: RasKind): boolean {
  return ANSWERED[reply] === request || answersAnything(reply);
}

export function isNumbered(message: RasMessage): message is NumberedRas {
  return message.kind !== '$unknown' && message.kind !== 'admissionConfirmSequence';
}

export function rejectReasonOf(message: NumberedRas): string | undefined {
  if ('rejectReason' in message.value) return message.value.rejectReason.kind;
  return message.kind === 'infoRequestNak' ? message.value.nakReason.kind : undefined;
}

/** "ACF", or "ARJ calledPartyNotRegistered". */
export function summarizeRas(message: NumberedRas): string {
  const reason = rejectReasonOf(message);
  return reason === undefined ? RAS_ABBREVIATIONS[message.kind] : `${RAS_ABBREVIATIONS[message.kind]} ${reason}`;
}

export const NO_GUID = '0'.repeat(32);

/** A call's identity as 32 hex digits. Version 1 peers have no callIdentifier; their conference ID stands in. */
export function callIdOf(message: { callIdentifier?: CallIdentifier | undefined; conferenceID: Buffer }): string {
  const id = message.callIdentifier?.guid.toString('hex');
  return id === undefined || id === NO_GUID ? message.conferenceID.toString('hex') : id;
}

export interface CallIdentity {
  /** 32 hex digits each. */
  readonly callId: string;
  readonly conferenceId: string;
  readonly callReference: number;
}

/** The fields by which RAS messages name a call. */
export function callFields({ callId, conferenceId, callReference }: CallIdentity) {
  return {
    callIdentifier: callIdentifier(callId),
    conferenceID: guidBytes(conferenceId),
    callReferenceValue: callReference,
  };
}

export function identityOf(message: Parameters<typeof callIdOf>[0], callReference: number): CallIdentity {
  return { callId: callIdOf(message), conferenceId: message.conferenceID.toString('hex'), callReference };
}

export function guidBytes(id: string): Buffer {
  return Buffer.from(id, 'hex');
}

export function callIdentifier(id: string): CallIdentifier {
  return { guid: guidBytes(id) };
}

export function formatGuid(id: string, separator: ' ' | '-'): string {
  return id.replace(/..(?!$)/g, `$&${separator}`);
}

/** What an endpoint says it is, as a bit set: it can be several at once. */
export const Role = { terminal: 1, gateway: 2, mcu: 4, gatekeeper: 8 } as const;
const ROLE_NAMES = Object.keys(Role) as (keyof typeof Role)[];

export function rolesOf(type: EndpointType): number {
  return (
    (type.terminal ? Role.terminal : 0) |
    (type.gateway ? Role.gateway : 0) |
    (type.mcu ? Role.mcu : 0) |
    (type.gatekeeper ? Role.gatekeeper : 0)
  );
}

export function formatRoles(roles: number): string {
  const names = ROLE_NAMES.filter((name) => roles & Role[name]);
  return names.join(',') || 'unknown';
}
