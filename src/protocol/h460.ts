import { type Codec, decodeIfValid, encode } from '../per/index.js';
import { type Address, toTransport } from './address.js';
import type {
  Content,
  EnumeratedParameter,
  FeatureLists,
  FeatureSet,
  GenericData,
  GenericIdentifier,
  TransportAddress,
} from './generated/h225.js';

/** The N of H.460.N. */
export const Feature = {
  qualityReports: 9,
  signallingTraversal: 18,
  mediaTraversal: 19,
  security: 22,
  natDetection: 23,
  directMedia: 24,
} as const;

/** A message with H.460.1's two fields. */
export interface FeatureCarrier {
  featureSet?: FeatureSet | undefined;
  genericData?: GenericData[] | undefined;
}

const LISTS = ['neededFeatures', 'desiredFeatures', 'supportedFeatures'] as const;

const hasId = ({ id }: { readonly id: GenericIdentifier }, number: number): boolean =>
  id.kind === 'standard' && id.value === number;

/** A parameter without content says what it says by being there. */
export function parameter(id: number, content?: Content): EnumeratedParameter {
  return { id: { kind: 'standard', value: id }, content };
}

export function feature(id: number, ...parameters: EnumeratedParameter[]): GenericData {
  return { id: { kind: 'standard', value: id }, parameters: parameters.length > 0 ? parameters : undefined };
}

export function listedFeature(lists: FeatureLists | undefined, id: number): GenericData | undefined {
  if (!lists) return undefined;
  for (const name of LISTS) {
    const found = lists[name]?.find((one) => hasId(one, id));
    if (found) return found;
  }
  return undefined;
}

/** Vendors differ on which of the two fields they use. One in `genericData` has the parameters, so it goes first. */
export function featureIn({ featureSet, genericData }: FeatureCarrier, id: number): GenericData | undefined {
  return genericData?.find((one) => hasId(one, id)) ?? listedFeature(featureSet, id);
}

export function featureSetOf(carrier: Pick<FeatureCarrier, 'featureSet'>): FeatureSet {
  carrier.featureSet ??= { replacementFeatureSet: false };
  return carrier.featureSet;
}

export function addFeature(
  lists: FeatureLists,
  added: GenericData,
  name: (typeof LISTS)[number] = 'supportedFeatures',
): void {
  lists[name] = [...(lists[name] ?? []), added];
}

/** True if it was there. */
export function removeFeature(lists: FeatureLists | undefined, id: number): boolean {
  if (!lists || !listedFeature(lists, id)) return false;
  for (const name of LISTS) {
    const kept = lists[name]?.filter((one) => !hasId(one, id));
    lists[name] = kept?.length ? kept : undefined;
  }
  return true;
}

export function parameterOf(
  holder: Pick<GenericData, 'parameters'> | undefined,
  id: number,
): EnumeratedParameter | undefined {
  return holder?.parameters?.find((one) => hasId(one, id));
}

export function flagParameter(holder: GenericData | undefined, id: number): boolean | undefined {
  const content = parameterOf(holder, id)?.content;
  return content?.kind === 'bool' ? content.value : undefined;
}

export function numberParameter(holder: GenericData | undefined, id: number): number | undefined {
  const content = parameterOf(holder, id)?.content;
  const isNumber = content?.kind === 'number8' || content?.kind === 'number16' || content?.kind === 'number32';
  return isNumber ? content.value : undefined;
}

export function rawParameter<T>(holder: GenericData | undefined, id: number, codec: Codec<T>): T | undefined {
  const content = parameterOf(holder, id)?.content;
  return decodeIfValid(codec, content?.kind === 'raw' ? content.value : undefined);
}

export const rawContent = <T>(codec: Codec<T>, value: NoInfer<T>): Content => ({
  kind: 'raw',
  value: encode(codec, value),
});

export const addressContent = (address: Address): Content => ({ kind: 'transport', value: toTransport(address) });

/** H.460.22's parameters: TLS is a compound of the other two. */
const [TLS, TLS_PRIORITY, TLS_ADDRESS] = [1, 1, 2];

export function tlsFeature(address: Address): GenericData {
  const details = [
    parameter(TLS_PRIORITY, { kind: 'number8', value: 1 }),
    parameter(TLS_ADDRESS, addressContent(address)),
  ];
  return feature(Feature.security, parameter(TLS, { kind: 'compound', value: details }));
}

/** For an address whose host we know otherwise. GnuGk, and an endpoint that listens on all its addresses, write 0.0.0.0. */
export function portOf(named: TransportAddress | undefined): number | undefined {
  return ((named?.kind === 'ipAddress' || named?.kind === 'ip6Address') && named.value.port) || undefined;
}

export function offeredTlsPort(carrier: FeatureCarrier): number | undefined {
  const details = parameterOf(featureIn(carrier, Feature.security), TLS)?.content;
  const address =
    details?.kind === 'compound' ? parameterOf({ parameters: details.value }, TLS_ADDRESS)?.content : undefined;
  return portOf(address?.kind === 'transport' ? address.value : undefined);
}

/** A gatekeeper that is asked for TLS may name its plain port in the ACF or LCF, and the other only by H.460.22. */
export function preferringTls(
  plain: Address | undefined,
  request: FeatureCarrier,
  confirm: FeatureCarrier,
): Address | undefined {
  const port = featureIn(request, Feature.security) && offeredTlsPort(confirm);
  return plain && port ? { ip: plain.ip, port } : plain;
}

/** H.460.24's instruction. */
export const directMediaFeature = (strategy: number): GenericData =>
  feature(Feature.directMedia, parameter(8, { kind: 'number8', value: strategy }));
