import type { AdmissionRejectReason, LocationRejectReason } from '../protocol/generated/h225.js';
import type { PlainKind } from '../protocol/h225.js';
import type { ReleaseReason } from '../protocol/signal-message.js';

interface WireReasons {
  readonly arj: PlainKind<AdmissionRejectReason>;
  readonly lrj: PlainKind<LocationRejectReason>;
  readonly release: ReleaseReason;
}

/** Each way to turn a call down, as an ARJ, an LRJ and a ReleaseComplete say it. */
const WIRE_REASONS = {
  notFound: { arj: 'calledPartyNotRegistered', lrj: 'requestDenied', release: 'calledPartyNotRegistered' },
  full: { arj: 'resourceUnavailable', lrj: 'resourceUnavailable', release: 'gatewayResources' },
  tooShort: { arj: 'incompleteAddress', lrj: 'incompleteAddress', release: 'badFormatAddress' },
  tooLong: { arj: 'undefinedReason', lrj: 'undefinedReason', release: 'badFormatAddress' },
  forbidden: { arj: 'securityDenial', lrj: 'securityDenial', release: 'securityDenied' },
  notAdmitted: { arj: 'callerNotRegistered', lrj: 'securityDenial', release: 'callerNotRegistered' },
  unreachable: { arj: 'noRouteToDestination', lrj: 'noRouteToDestination', release: 'unreachableDestination' },
  loop: { arj: 'noRouteToDestination', lrj: 'hopCountExceeded', release: 'hopCountExceeded' },
} as const satisfies Record<string, WireReasons>;

export interface Refusal extends WireReasons {
  readonly kind: 'refusal';
  readonly why: string;
}

export function refusal(reason: keyof typeof WIRE_REASONS, why: string): Refusal {
  return { kind: 'refusal', why, ...WIRE_REASONS[reason] };
}
