import { defineRules, defineSettings, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import {
  alias,
  checked,
  expected,
  flag,
  integer,
  list,
  oneOf,
  optional,
  splitList,
  type ValueType,
} from '../config/values.js';
import type { Alias, AliasKind } from '../protocol/alias.js';
import { Role } from '../protocol/h225.js';
import { ROUTED_MODE } from '../zone/settings.js';

const FILTER_KINDS = {
  h323id: 'h323_ID',
  dialeddigits: 'dialedDigits',
  url: 'url_ID',
  transport: 'transportID',
  email: 'email_ID',
  partynumber: 'partyNumber',
} as const;

export interface AliasFilter {
  /** A `Role` bit. */
  readonly role: number;
  readonly kinds: readonly AliasKind[];
}

const role = oneOf('terminal', 'gateway', 'mcu', 'gatekeeper');
const filterKind = oneOf('h323id', 'dialeddigits', 'url', 'transport', 'email', 'partynumber');

const aliasFilters: ValueType<AliasFilter[]> = {
  name: 'ENDPOINT_TYPE;ALIAS_TYPE,...',
  joinRepeatsWith: '\n',
  parse: (text) =>
    splitList(text, /\n/).map((line) => {
      const [type = '', ...kinds] = splitList(line);
      if (kinds.length === 0) expected(aliasFilters.name, line);
      return { role: Role[role.parse(type)], kinds: kinds.map((kind) => FILTER_KINDS[filterKind.parse(kind)]) };
    }),
};

const url = checked('URL of at most 512 ASCII characters', (text) => (/^[ -~]{1,512}$/.test(text) ? text : undefined));

export const registrationSettings = defineSettings('RasSrv::RRQFeatures', {
  acceptId: setting('AcceptEndpointIdentifier', flag, '1', 'Let an endpoint choose its identifier in a full RRQ.'),
  gatewayPrefixes: setting('AcceptGatewayPrefixes', flag, '1', 'Route by the prefixes that a gateway announces.'),
  mcuPrefixes: setting('AcceptMCUPrefixes', flag, '1', 'Route by the prefixes that an MCU announces.'),
  overwrite: setting('OverwriteEPOnSameAddress', flag, '0', 'Let an RRQ take an alias from the endpoint that has it.', {
    caution: (on) => (on ? "anyone who may register can take over another endpoint's calls" : undefined),
  }),
  pollCount: setting(
    'IRQPollCount',
    integer('IRQs', 0, 1000),
    '1',
    'IRQs, a minute apart or less behind a NAT, before an expired endpoint is dropped.',
  ),
  dynamicIp: setting(
    'SupportDynamicIP',
    flag,
    '0',
    'Let an endpoint that knows its identifier register again from a new address.',
  ),
  accountLink: setting('AccHTTPLink', optional(url), '', 'A link to billing information, sent in the RCF.'),
  aliasFilters: setting(
    'AliasTypeFilter',
    aliasFilters,
    '',
    'The alias types that one type of endpoint may register; one line for each.',
  ),
});

export const leaseSettings = defineSettings(MAIN, {
  timeToLive: setting(
    'TimeToLive',
    integer('seconds', -1),
    '-1',
    'How long a registration lasts without a keep-alive; -1 is for ever.',
  ),
  shortBehindNat: setting(
    'EnableTTLRestrictions',
    flag,
    '1',
    'Behind a NAT, it lasts no longer than H46018KeepAliveInterval.',
  ),
});

export const admissionSettings = defineSettings('RasSrv::ARQFeatures', {
  routeToGatekeeper: setting(
    'ArjReasonRouteCallToGatekeeper',
    flag,
    '1',
    'In routed mode, refuse to let an endpoint answer a call that bypassed us.',
  ),
});

export const disengageSettings = defineSettings(ROUTED_MODE, {
  removeCall: setting(
    'RemoveCallOnDRQ',
    flag,
    '1',
    'A DRQ ends a routed call, without waiting for its ReleaseComplete.',
  ),
  sendRelease: setting(
    'SendReleaseCompleteOnDRQ',
    flag,
    '0',
    'Send both endpoints a ReleaseComplete when a DRQ ends their call.',
  ),
});

/** By `configKey`. */
export const assignedAliases = defineRules('RasSrv::AssignedAlias', {
  form: ['ALIAS', 'ALIAS,...'],
  description: 'More aliases for the endpoint that registers this one.',
  create: () => new Map<string, Alias[]>(),
  add(table, { key, value }) {
    table.set(key.toLowerCase(), [...(table.get(key.toLowerCase()) ?? []), ...list(alias, /[,;\s]/).parse(value)]);
  },
});
