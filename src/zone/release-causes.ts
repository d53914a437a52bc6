import { defineRules } from '../config/declare.js';
import { integer } from '../config/values.js';
import type { ReleaseCompleteReason } from '../protocol/generated/h225.js';
import { Cause } from '../protocol/q931-elements.js';

type Reason = ReleaseCompleteReason['kind'];

/** H.225.0 table 5, in the order of the ASN.1 CHOICE, which is how [H225toQ931] numbers the reasons. */
const STANDARD_CAUSES: readonly (readonly [Reason, number])[] = Object.entries({
  noBandwidth: 34,
  gatekeeperResources: 47,
  unreachableDestination: 3,
  destinationRejection: 16,
  invalidRevision: 88,
  noPermission: 111,
  unreachableGatekeeper: 38,
  gatewayResources: 42,
  badFormatAddress: 28,
  adaptiveBusy: 41,
  inConf: 17,
  undefinedReason: 31,
  facilityCallDeflection: 16,
  securityDenied: 31,
  calledPartyNotRegistered: 20,
  callerNotRegistered: 31,
  newConnectionNeeded: 47,
  nonStandardReason: 127,
  replaceWithConferenceInvite: 31,
  genericDataReason: 31,
  neededFeatureNotSupported: 31,
  tunnelledSignallingRejected: 127,
  invalidCID: 3,
  securityError: 31,
  hopCountExceeded: 25,
} satisfies Record<Exclude<Reason, '$unknown'>, number>) as [Reason, number][];

class ReleaseCauses extends Map<Reason, number> {
  of(reason: Reason): number {
    return this.get(reason) ?? Cause.normalUnspecified;
  }
}

export const releaseCauses = defineRules('H225toQ931', {
  form: ['REASON_NUMBER', 'CAUSE'],
  description: 'The Q.931 cause that stands for an H.225.0 release reason.',
  create: () => new ReleaseCauses(STANDARD_CAUSES),
  add(causes, { key, value }) {
    const [reason] = STANDARD_CAUSES[integer('release reason', 0, STANDARD_CAUSES.length - 1).parse(key)] ?? [];
    if (reason) causes.set(reason, integer('Q.931 cause', 0, 127).parse(value));
  },
});
