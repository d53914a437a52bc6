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
  unavailable: { arj: 'resourceUnavailable', lrj: 'resourceUnavailable', release: 'gatekeeperResources' },
} as const satisfies Record<string, WireReasons>;

export interface Refusal extends WireReasons {
  readonly kind: 'refusal';
  readonly why: string;
}

export function refusal(reason: keyof typeof WIRE_REASONS, why: string): Refusal {
  return { kind: 'refusal', why, ...WIRE_REASONS[reason] };
}

// H.225.0's reasons, in the order of their CHOICEs. One that needs a value is left out.
// biome-ignore format: a table
const NUMBERED: { readonly [Message in keyof WireReasons]: readonly (WireReasons[Message] | undefined)[] } = {
  arj: [
    'calledPartyNotRegistered', 'invalidPermission', 'requestDenied', 'undefinedReason', 'callerNotRegistered',
    'routeCallToGatekeeper', 'invalidEndpointIdentifier', 'resourceUnavailable', 'securityDenial',
    'qosControlNotSupported', 'incompleteAddress', 'aliasesInconsistent', undefined, 'exceedsCallCapacity',
    'collectDestination', 'collectPIN', 'genericDataReason', 'neededFeatureNotSupported', undefined,
    'securityDHmismatch', 'noRouteToDestination', 'unallocatedNumber', 'registerWithAssignedGK',
  ],
  lrj: [
    'notRegistered', 'invalidPermission', 'requestDenied', 'undefinedReason', 'securityDenial', 'aliasesInconsistent',
    undefined, 'resourceUnavailable', 'genericDataReason', 'neededFeatureNotSupported', 'hopCountExceeded',
    'incompleteAddress', undefined, 'securityDHmismatch', 'noRouteToDestination', 'unallocatedNumber',
  ],
  release: [
    'noBandwidth', 'gatekeeperResources', 'unreachableDestination', 'destinationRejection', 'invalidRevision',
    'noPermission', 'unreachableGatekeeper', 'gatewayResources', 'badFormatAddress', 'adaptiveBusy', 'inConf',
    'undefinedReason', 'facilityCallDeflection', 'securityDenied', 'calledPartyNotRegistered', 'callerNotRegistered',
    'newConnectionNeeded', undefined, undefined, 'genericDataReason', 'neededFeatureNotSupported',
    'tunnelledSignallingRejected', 'invalidCID', undefined, 'hopCountExceeded',
  ],
};

/** For a reason that the operator gives by its number, which means something else in each message. */
export function numberedRefusal(number: number, why: string): Refusal {
  const other = 'undefinedReason';
  const { arj, lrj, release } = NUMBERED;
  return {
    kind: 'refusal',
    why,
    arj: arj[number] ?? other,
    lrj: lrj[number] ?? other,
    release: release[number] ?? other,
  };
}
