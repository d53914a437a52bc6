import { mechanismList } from '../auth/h235-settings.js';
import { defineSettings, derive, setting } from '../config/declare.js';
import { keyFilled, revealPassword } from '../config/passwords.js';
import type { ConfigReader } from '../config/reader.js';
import {
  checked,
  flag,
  hostAndPort,
  integer,
  list,
  oneOf,
  optional,
  seconds,
  text,
  type ValueType,
} from '../config/values.js';
import type { ClientProfile } from '../endpoint/registrar.js';
import { type HostAndPort, RAS_PORT } from '../protocol/address.js';
import { type Alias, isDialedDigits } from '../protocol/alias.js';
import { OUR_VENDOR } from '../protocol/h225.js';
import { MAX_MD5_TEXT } from '../protocol/h235/digests.js';
import { MECHANISMS } from '../protocol/h235/tokens.js';
import { callModeSettings, zoneSettings } from '../zone/settings.js';

const SECTION = 'Endpoint';
const rasHost = hostAndPort(RAS_PORT);
const parentHost: ValueType<HostAndPort | undefined> = {
  name: `${rasHost.name} or no`,
  parse: (value) => (value.toLowerCase() === 'no' ? undefined : rasHost.parse(value)),
};
const numbers = list(
  checked<Alias>('number', (value) => (isDialedDigits(value) ? { kind: 'dialedDigits', value } : undefined)),
  /[,;\s]/,
);

export const parentSettings = defineSettings(SECTION, {
  gatekeeper: setting('Gatekeeper', parentHost, 'no', 'The parent gatekeeper to register with.'),
  type: setting('Type', oneOf('Gateway', 'Terminal'), 'Gateway', 'What we register as.'),
  vendor: setting(
    'Vendor',
    oneOf('GnuGk', 'Cisco', 'Generic'),
    'GnuGk',
    "The parent's make; a Cisco gets its own data in each ARQ.",
  ),
  names: setting('H323ID', list(text(256)), '', 'Our H.323 IDs; if unset, our Name.'),
  numbers: setting('E164', numbers, '', 'Our numbers.'),
  password: setting(
    'Password',
    text(),
    '',
    'Our password at the parent, for our first H323ID. It goes in our LRQs to neighbors too.',
  ),
  keyFilled: keyFilled('With it, Password is encrypted by addpasswd.'),
  mechanisms: setting(
    'Authenticators',
    mechanismList,
    MECHANISMS.join(','),
    'The hashes by which we prove Password to the parent.',
  ),
  needsSignature: setting(
    'RequireSignedReplies',
    flag,
    '0',
    'Use H.235.1 alone, and take only confirmations that the parent has signed.',
  ),
  prefixes: setting('Prefix', numbers, '', 'The prefixes that we register as a gateway.'),
  timeToLive: setting('TimeToLive', integer('seconds', -1), '60', 'The time to live that we ask for; none if 0 or -1.'),
  retryInterval: setting(
    'RRQRetryInterval',
    seconds(1, 3600),
    '3',
    'The wait after a failed registration. It doubles, up to 128 times.',
  ),
  admissionTimeout: setting('ARQTimeout', seconds(1, 120), '2', 'How long to wait for the answer to an ARQ or an LRQ.'),
  unregisterOnReload: setting(
    'UnregisterOnReload',
    flag,
    '0',
    'Register anew at every reload, not only when this section has changed.',
  ),
  discover: setting('Discovery', flag, '1', 'Send a GRQ before registering.'),
  useAlternates: setting('UseAlternateGK', flag, '1', "Move to the parent's alternates when it fails or redirects us."),
  gatekeeperId: setting(
    'GatekeeperIdentifier',
    optional(text(128)),
    '',
    'Register only with a gatekeeper of this name.',
  ),
  endpointId: setting('EndpointIdentifier', optional(text(128)), '', 'The endpoint identifier that we ask for.'),
  forwardAddress: setting('ForwardDestIp', flag, '1', "Put a caller's destination address in our ARQ."),
  usesNatSocket: setting(
    'EnableGnuGkNATTraversal',
    flag,
    '1',
    'Keep a connection open to a parent that finds us behind a NAT.',
  ),
  natRetryInterval: setting('NATRetryInterval', seconds(1), '60', 'The wait before that connection is opened again.'),
  natKeepAliveInterval: setting('NATKeepaliveInterval', seconds(1), '20', 'How often it is refreshed.'),
  usesH46018: setting('EnableH46018', flag, '0', 'Offer the parent H.460.18 instead.'),
  withoutH46023: setting('DisableH.460.23', flag, '1', 'Accepted from GnuGk.', {
    noEffect: 'no release of GnuGk has read it, and a child runs no STUN test',
  }),
  useTls: setting('UseTLS', flag, '0', 'Call the parent over TLS, and offer it our TLS port.'),
});

/** The clear text of a password for another gatekeeper. */
export async function peerPassword(
  reader: ConfigReader,
  section: string,
  key: string,
  stored: string,
  filler: number | undefined,
): Promise<string> {
  const password = await revealPassword(reader, section, key, stored, filler);
  if (password.length > MAX_MD5_TEXT)
    reader.diagnostics.add(
      'error',
      reader.origin(section, key),
      `${key}: H.235 allows at most ${MAX_MD5_TEXT} characters`,
    );
  return password;
}

/** `profile` is undefined if we have no parent, and `password` is empty if we have none. */
export const parentProfile = derive<{ readonly profile: ClientProfile | undefined; readonly password: string }>(
  async (reader) => {
    const settings = await reader.get(parentSettings);
    const password = await peerPassword(reader, SECTION, 'Password', settings.password, settings.keyFilled);
    const { gatekeeper, discover, gatekeeperId, endpointId, retryInterval, useAlternates, timeToLive } = settings;
    if (!gatekeeper) return { profile: undefined, password };
    const warn = (key: string, message: string) =>
      reader.diagnostics.add('warning', reader.origin(SECTION, key), message);
    if (!(await reader.get(callModeSettings)).routed)
      warn('Gatekeeper', 'calls from the parent cannot arrive without GKRouted=1');
    const isGateway = settings.type === 'Gateway';
    if (!isGateway && settings.prefixes.length > 0) warn('Prefix', 'Prefix has no effect with Type=Terminal');
    const supportedPrefixes = settings.prefixes.map((prefix) => ({ prefix }));
    const role = isGateway
      ? { gateway: { protocol: [{ kind: 'voice' as const, value: { supportedPrefixes } }] } }
      : { terminal: {} };
    const names = settings.names.length > 0 ? settings.names : [(await reader.get(zoneSettings)).name];
    const { needsSignature } = settings;
    const mechanisms = settings.mechanisms.filter((one) => !needsSignature || one === 'H.235.1');
    if (needsSignature && (!password || mechanisms.length === 0)) {
      const message = 'RequireSignedReplies needs a Password, and H.235.1 in Authenticators';
      reader.diagnostics.add('error', reader.origin(SECTION, 'RequireSignedReplies'), message);
    }
    const user = names[0]?.slice(0, MAX_MD5_TEXT);
    return {
      password,
      profile: {
        login: password && user && mechanisms.length > 0 ? { user, password, mechanisms, needsSignature } : undefined,
        ...{ gatekeeper, discover, gatekeeperId, endpointId, retryInterval, useAlternates },
        type: { vendor: OUR_VENDOR, gatekeeper: {}, ...role, mc: false, undefinedNode: false },
        aliases: [...names.map((value): Alias => ({ kind: 'h323_ID', value })), ...settings.numbers],
        timeToLive: timeToLive > 0 ? timeToLive : undefined,
      },
    };
  },
  parentSettings,
);
