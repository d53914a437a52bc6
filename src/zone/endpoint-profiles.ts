import { forEachInSlices } from '../base/eventually.js';
import { Pattern } from '../base/pattern.js';
import { defineFamily, derive, setting, type ValuesOf } from '../config/declare.js';
import type { Origin } from '../config/diagnostics.js';
import { numberRanges } from '../config/number-ranges.js';
import { checked, flag, integer, list, type ValueType } from '../config/values.js';
import { type Alias, aliasText } from '../protocol/alias.js';
import { causeMap } from './cause-values.js';
import { prefixRules } from './prefix-rules.js';

export interface PrefixCapacity {
  readonly prefix: Pattern;
  readonly calls: number;
}

const prefixCapacity = checked<PrefixCapacity>('REGEX:=CALLS', (text) => {
  const [, source, calls] = /^(.+?)\s*:=\s*(\d+)$/.exec(text) ?? [];
  return source === undefined ? undefined : { prefix: new Pattern(source), calls: Number(calls) };
});

/** In lower case, and with "_" where the ASN.1 name has "-". */
export const codecName = (text: string): string => text.toLowerCase().replaceAll('-', '_');
export const codecNames = list({ name: 'H.245 codec name', parse: codecName }, /[,;\s]/);

/** -1 is how GnuGk leaves one unset. */
function numberField(name: string, max: number): ValueType<number | undefined> {
  const type = integer(name, -1, max);
  return { name, parse: (text) => (text === '' || type.parse(text) < 0 ? undefined : type.parse(text)) };
}

export function numberFormats(where: string) {
  const [type, plan] = [numberField('Q.931 type of number', 7), numberField('Q.931 numbering plan', 15)];
  return {
    calledType: setting('CalledTypeOfNumber', type, '', `The type of the called number ${where}.`),
    callingType: setting('CallingTypeOfNumber', type, '', `The type of the calling number ${where}.`),
    calledPlan: setting('CalledPlanOfNumber', plan, '', `The plan of the called number ${where}.`),
    callingPlan: setting('CallingPlanOfNumber', plan, '', `The plan of the calling number ${where}.`),
  };
}

const settings = {
  capacity: setting(
    'Capacity',
    integer('calls', -1),
    '-1',
    'No call is sent to it while it has this many; -1 is no limit.',
  ),
  prefixCapacities: setting(
    'PrefixCapacities',
    // An expression may hold a comma of its own, as in {2,4}.
    list(prefixCapacity, /(?<=:=\s*\d+\s*)[,;]/),
    '',
    'Limits for the calls to it whose number matches an expression; the longest match counts.',
  ),
  priority: setting(
    'GatewayPriority',
    integer('priority', 0),
    '1',
    'Among gateways with the same prefix, lower goes first.',
  ),
  prefixes: setting('GatewayPrefixes', prefixRules, '', 'More prefixes for this gateway.'),
  addNumbers: setting('AddNumbers', numberRanges(100_000), '', 'More numbers for this endpoint.'),
  proxy: setting(
    'Proxy',
    integer('0, 1 or 2', 0, 2),
    '0',
    'For calls to it: 1 always proxies the media, and 2 does not.',
  ),
  disabledCodecs: setting('DisabledCodecs', codecNames, '', 'More codecs to filter out of its calls.'),
  withoutH46018: setting('DisableH46018', flag, '0', 'Do not offer it H.460.18.'),
  ...numberFormats('in a Setup to it'),
  receivedCauses: setting(
    'TranslateReceivedQ931Cause',
    causeMap,
    '',
    'Causes to replace in each ReleaseComplete from it.',
  ),
  sentCauses: setting('TranslateSentQ931Cause', causeMap, '', 'Causes to replace in each to it.'),
  useTls: setting('UseTLS', flag, '0', 'Call it over TLS, and give it our TLS port.'),
};

const endpointSections = defineFamily('EP::', settings);

export interface EndpointProfile extends ValuesOf<typeof settings> {
  /** The section's name, as `configKey` gives it. */
  readonly key: string;
  originOf(key: string): Origin;
}

/** By `configKey`. */
export const endpointProfiles = derive(async (reader) => {
  const profiles = new Map<string, EndpointProfile>();
  const { ini } = reader;
  await forEachInSlices(await reader.get(endpointSections), ({ name, section, values }) => {
    const key = name.toLowerCase();
    profiles.set(key, { ...values, key, originOf: (setting) => ini.origin(section, setting) });
  });
  return profiles;
}, endpointSections);

/** An alias that stands as a key or a section name in the file is matched like one: without regard to case. */
export function configKey(alias: Alias): string {
  return aliasText(alias).toLowerCase();
}

/** The value for the first of `aliases` that `table` names. */
export function entryFor<Value>(table: ReadonlyMap<string, Value>, aliases: readonly Alias[]): Value | undefined {
  if (table.size === 0) return undefined;
  for (const alias of aliases) {
    const value = table.get(configKey(alias));
    if (value !== undefined) return value;
  }
  return undefined;
}
