import { encode } from '../per/index.js';
import { ARQnonStandardInfo, LRQnonStandardInfo } from '../protocol/generated/cisco.js';
import type { H221NonStandard, NonStandardParameter } from '../protocol/generated/h225.js';

/** GnuGk's name for the neighbor that an LRQ was first sent to. In a RIP, ":N" follows: it went on to N others. */
export const NEIGHBOR_NAME: H221NonStandard = { t35CountryCode: 138, t35Extension: 1, manufacturerCode: 2 };
/** GnuGk's NAT method: "IP=" in an RRQ, and "NAT=" or "NoNAT" in the RCF. */
export const NAT_TRAVERSAL: H221NonStandard = { t35CountryCode: 138, t35Extension: 2, manufacturerCode: 2 };
/** GnuGk's mark on an RRQ or URQ that it copies to an alternate. */
export const FORWARDED_COPY: H221NonStandard = { t35CountryCode: 255, t35Extension: 255, manufacturerCode: 4242 };
export const CISCO: H221NonStandard = { t35CountryCode: 181, t35Extension: 0, manufacturerCode: 18 };

export function vendorData(vendor: H221NonStandard, data: Buffer): NonStandardParameter {
  return { nonStandardIdentifier: { kind: 'h221NonStandard', value: vendor }, data };
}

export function dataOf(parameter: NonStandardParameter | undefined, vendor: H221NonStandard): Buffer | undefined {
  if (parameter?.nonStandardIdentifier.kind !== 'h221NonStandard') return undefined;
  const { t35CountryCode, t35Extension, manufacturerCode } = parameter.nonStandardIdentifier.value;
  const matches =
    t35CountryCode === vendor.t35CountryCode &&
    t35Extension === vendor.t35Extension &&
    manufacturerCode === vendor.manufacturerCode;
  return matches ? parameter.data : undefined;
}

export const ciscoLocationData = (info: LRQnonStandardInfo): NonStandardParameter =>
  vendorData(CISCO, encode(LRQnonStandardInfo, info));

export function ciscoAdmissionData(callingOctet3a: number | undefined): NonStandardParameter {
  return vendorData(CISCO, encode(ARQnonStandardInfo, { sourceAlias: [], sourceExtAlias: [], callingOctet3a }));
}
