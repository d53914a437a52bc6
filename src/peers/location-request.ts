import { type Alias, aliasFromText } from '../protocol/alias.js';
import type { LocationRequest } from '../protocol/generated/h225.js';
import type { RouteRequest } from '../routing/request.js';
import type { NeighborConfig, NeighborType } from './neighbor-config.js';
import { CISCO, ciscoLocationData, dataOf, NEIGHBOR_NAME, vendorData } from './vendor-data.js';

export type LocationFields = Omit<LocationRequest, 'requestSeqNum' | 'replyAddress'>;
export type LocationTarget = Pick<NeighborConfig, 'name' | 'type' | 'hopCount' | 'signer'>;

interface Sender {
  readonly name: string;
  readonly request: RouteRequest;
  /** The LRQ goes on with its sender's reply address and sequence number. */
  readonly passingOn: boolean;
}

/** Cisco's own hop count, where we have none. */
const CISCO_TTL = 5;

const nameAlias = (value: string): Alias[] => (value === '' ? [] : [{ kind: 'h323_ID', value }]);

/** What each type of neighbor wants in an LRQ. */
const DIALECTS: Record<NeighborType, (lrq: LocationFields, target: LocationTarget, sender: Sender) => LocationFields> =
  {
    Generic: (lrq) => lrq,
    GnuGk: (lrq, target, { name, request, passingOn }) => ({
      ...lrq,
      // An LRQ that we only relay keeps its first sender's name, so that AcceptForwardedLRQ can tell.
      gatekeeperIdentifier: request.location ? lrq.gatekeeperIdentifier : name || undefined,
      sourceInfo: request.sourceAliases.length > 0 ? [...request.sourceAliases] : lrq.sourceInfo,
      nonStandardData: passingOn ? lrq.nonStandardData : vendorData(NEIGHBOR_NAME, Buffer.from(target.name)),
    }),
    CiscoGk: (lrq, _target, { request }) => ({
      ...lrq,
      canMapAlias: true,
      nonStandardData: dataOf(lrq.nonStandardData, CISCO)
        ? lrq.nonStandardData
        : ciscoLocationData({
            ttl: lrq.hopCount ?? CISCO_TTL,
            callIdentifier: lrq.callIdentifier,
            callingOctet3a: request.callingIndicators,
            gatewaySrcInfo: [...request.sourceAliases],
          }),
    }),
    // It cannot decode nonStandardData.
    ClarentGk: (lrq) => ({ ...lrq, nonStandardData: undefined }),
    GlonetGk: (lrq, _target, { name, request }) => {
      const reference = aliasFromText(String(request.identity?.callReference ?? 0));
      return { ...lrq, sourceInfo: [...nameAlias(name), ...(reference ? [reference] : [])] };
    },
  };

/** `base` is the LRQ that we received, or the few fields of a new one. */
export function locationFields(base: LocationFields, target: LocationTarget, sender: Sender): LocationFields {
  const limits = [base.hopCount, sender.passingOn && base.hopCount !== undefined ? undefined : target.hopCount];
  const hopCounts = limits.filter((limit) => limit !== undefined);
  const hopCount = hopCounts.length > 0 ? Math.min(...hopCounts) : undefined;
  return DIALECTS[target.type](
    { ...base, sourceInfo: base.sourceInfo ?? nameAlias(sender.name), hopCount },
    target,
    sender,
  );
}
