import { OperatorError } from '../base/errors.js';
import { defineFamily, defineRules, defineSettings, derive, setting } from '../config/declare.js';
import type { Origin } from '../config/diagnostics.js';
import type { IniEntry } from '../config/ini.js';
import { keyFilled } from '../config/passwords.js';
import type { ConfigReader } from '../config/reader.js';
import {
  alias,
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
import { type HostAndPort, RAS_PORT } from '../protocol/address.js';
import { MAX_MD5_TEXT } from '../protocol/h235/digests.js';
import type { Signer } from '../protocol/h235/signing.js';
import { natStandards } from '../zone/nat.js';
import { prefixRules } from '../zone/prefix-rules.js';
import { ROUTED_MODE, zoneSettings } from '../zone/settings.js';
import { DestinationFilter } from './destination-filter.js';
import { parentProfile, peerPassword } from './parent-config.js';

const hopCount = optional(integer('hops', 0, 255));
const forwarding = oneOf('always', 'never', 'depends');
const rasHost = hostAndPort(RAS_PORT);

export const locationSettings = defineSettings('RasSrv::LRQFeatures', {
  timeout: setting('NeighborTimeout', seconds(1, 120), '2', 'How long to wait for the neighbors, all tries together.'),
  tries: setting('SendRetries', integer('tries', 0, 100), '2', 'How often an LRQ is sent in that time; at least once.'),
  hopCount: setting('ForwardHopCount', hopCount, '', 'How many gatekeepers our LRQs may pass.'),
  acceptForwarded: setting('AcceptForwardedLRQ', flag, '1', 'Accept an LRQ that a neighbor passes on for another.'),
  forwardResponse: setting(
    'ForwardResponse',
    flag,
    '0',
    'Have the answer to an LRQ that we pass on come back through us.',
  ),
  forwarding: setting(
    'ForwardLRQ',
    forwarding,
    'depends',
    'Pass on LRQs; "depends" does so if the hop count is over 1.',
  ),
  alwaysForward: setting('AlwaysForwardLRQ', flag, '0', 'The old spelling of ForwardLRQ=always.'),
  acceptStrangers: setting('AcceptNonNeighborLRQ', flag, '0', 'Answer LRQs from anyone.', {
    caution: (on) => (on ? 'anyone can find out which aliases are registered' : undefined),
  }),
  acceptAnyAnswer: setting('AcceptNonNeighborLCF', flag, '0', 'Accept the answer to our LRQ from any address.', {
    caution: (on) => (on ? 'anyone who guesses a sequence number can divert a call' : undefined),
  }),
  ping: setting('SendLRQPing', flag, '0', 'Ping the neighbors, and leave out those that do not answer.'),
  pingInterval: setting('LRQPingInterval', seconds(1), '60', 'The time between pings.'),
  pingAlias: setting('PingAlias', alias, 'gatekeeper-monitoring-check', 'The alias that a ping asks for.'),
});

export const neighborCallSettings = defineSettings(ROUTED_MODE, {
  accept: setting('AcceptNeighborsCalls', flag, '1', 'Accept a Setup without an ARQ from a neighbor or the parent.', {
    spellings: ['AcceptNeighborCalls'],
  }),
});

const INHERITED = 'if unset, as in [RasSrv::LRQFeatures].';

const neighborSections = defineFamily('Neighbor::', {
  gatekeeperId: setting(
    'GatekeeperIdentifier',
    optional(text(128)),
    '',
    "The neighbor's own name; if unset, that of this section.",
  ),
  host: setting('Host', optional(rasHost), '', 'Its RAS address.'),
  password: setting('Password', text(), '', 'The password that its LRQs must prove.'),
  authUser: setting('AuthUser', optional(text()), '', 'The user that their tokens must name; if unset, any.'),
  sendPassword: setting('SendPassword', text(), '', 'The password for our LRQs to it; if unset, that of [Endpoint].'),
  sendUser: setting(
    'SendAuthUser',
    optional(text(MAX_MD5_TEXT)),
    '',
    'The user for our LRQs to it; if unset, our Name.',
  ),
  keyFilled: keyFilled('With it, the two passwords are encrypted by addpasswd.'),
  dynamic: setting('Dynamic', flag, '0', 'Look its name up again and again, not only at a reload.'),
  sendPrefixes: setting('SendPrefixes', prefixRules, '', 'What to ask it for: prefixes, alias types, or "*".'),
  sendAliases: setting('SendAliases', list(text()), '', 'Whole aliases, and ranges of numbers, to ask it for.'),
  acceptPrefixes: setting('AcceptPrefixes', prefixRules, '*', 'What it may ask us for.'),
  hopCount: setting('ForwardHopCount', hopCount, '', `The hop count of our LRQs to it; ${INHERITED}`),
  acceptForwarded: setting('AcceptForwardedLRQ', optional(flag), '', `For its LRQs; ${INHERITED}`),
  forwardResponse: setting('ForwardResponse', optional(flag), '', `For its LRQs; ${INHERITED}`),
  forwarding: setting('ForwardLRQ', optional(forwarding), '', `For its LRQs; ${INHERITED}`),
  ping: setting('SendLRQPing', optional(flag), '', `Ping it; ${INHERITED}`),
  isServer: setting('UseH46018', flag, '0', 'We are behind a NAT, and it is our H.460.18 traversal server.', {
    spellings: ['H46018Client'],
  }),
  isClient: setting(
    'H46018Server',
    flag,
    '0',
    'It is our traversal client. With AuthUser and Password, it needs no Host.',
  ),
  useTls: setting('UseTLS', flag, '0', 'Call it over TLS, and give it our TLS port.'),
});

const NEIGHBOR_TYPES = ['GnuGk', 'CiscoGk', 'ClarentGk', 'GlonetGk', 'Generic'] as const;
export type NeighborType = (typeof NEIGHBOR_TYPES)[number];

export interface NeighborConfig {
  readonly name: string;
  readonly type: NeighborType;
  readonly gatekeeperId: string;
  /** Undefined for a traversal client that may be anywhere. */
  readonly host: HostAndPort | undefined;
  /** What it is to us in H.460.18. */
  readonly traversal: 'client' | 'server' | undefined;
  readonly useTls: boolean;
  readonly dynamic: boolean;
  readonly sends: DestinationFilter;
  readonly accepts: DestinationFilter;
  readonly hopCount: number | undefined;
  readonly acceptForwarded: boolean;
  readonly forwardResponse: boolean;
  readonly forwarding: ReturnType<typeof forwarding.parse>;
  readonly ping: boolean;
  /** Empty if its LRQs need none. */
  readonly password: string;
  readonly authUser: string | undefined;
  /** For our LRQs. */
  readonly signer: Signer | undefined;
  /** The line that says what to ask it for. */
  readonly origin: Origin;
}

const neighborLines = defineRules<IniEntry[]>('RasSrv::Neighbors', {
  form: ['NAME', `${NEIGHBOR_TYPES.join('|')} or HOST[:PORT][;PREFIX,...[;PASSWORD[;DYNAMIC]]]`],
  description: 'A neighbor: its type, with the rest in [Neighbor::NAME], or all of it in one line.',
  create: () => [],
  add(lines, entry) {
    if (lines.some(({ key }) => key.toLowerCase() === entry.key.toLowerCase()))
      throw new OperatorError('this neighbor is listed twice');
    lines.push(entry);
  },
});

type Section = Awaited<ReturnType<typeof neighborSections.load>>[number];
type Declared = Partial<Section['values']> & Pick<Section['values'], 'sendPrefixes'>;

function readOneLine(entry: IniEntry): Declared {
  const [host = '', prefixes = '*', password = '', dynamic] = entry.value.split(';').map((field) => field.trim());
  // With one separator wrong, the password is in another field, so no error quotes one.
  const field = <T>(type: ValueType<T>, text: string, position: string): T => {
    try {
      return type.parse(text);
    } catch (error) {
      if (!(error instanceof OperatorError)) throw error;
      throw new OperatorError(`expected ${type.name} in the ${position} of the fields that ";" separates`);
    }
  };
  return {
    password,
    host: field(rasHost, host, 'first'),
    sendPrefixes: field(prefixRules, prefixes, 'second'),
    dynamic: field(flag, dynamic || '0', 'fourth'),
  };
}

function readSection(entry: IniEntry, section: Section | undefined, reader: ConfigReader): Declared | undefined {
  const { host, isClient, authUser, password } = section?.values ?? {};
  if (host || (isClient && authUser && password)) return section?.values;
  reader.diagnostics.add('warning', entry, `${entry.key} is left out: [Neighbor::${entry.key}] needs a Host`);
  return undefined;
}

async function readTraversal(
  { isClient, isServer }: Declared,
  entry: IniEntry,
  reader: ConfigReader,
): Promise<NeighborConfig['traversal']> {
  if (!isClient && !isServer) return undefined;
  if ((await reader.get(natStandards)).h46018) return isServer ? 'server' : 'client';
  reader.diagnostics.add(
    'warning',
    entry,
    `${entry.key} is reached without H.460.18, which needs EnableH46018=1 and GKRouted=1`,
  );
  return undefined;
}

/** `section` is undefined for the one-line form, whose password is never encrypted. */
async function readPasswords(
  own: Declared,
  section: string | undefined,
  reader: ConfigReader,
): Promise<Pick<NeighborConfig, 'password' | 'authUser' | 'signer'>> {
  const reveal = async (key: string, stored = '') =>
    section ? peerPassword(reader, section, key, stored, own.keyFilled) : stored;
  const user = own.sendUser ?? (await reader.get(zoneSettings)).name.slice(0, MAX_MD5_TEXT);
  const forIt = await reveal('SendPassword', own.sendPassword);
  const password = forIt || (await reader.get(parentProfile)).password;
  // These are the tokens that GnuGk sends for each of the two settings.
  const signer: Signer = { user, password, mechanisms: forIt ? ['GK MD5'] : ['MD5', 'CAT'] };
  return {
    password: await reveal('Password', own.password),
    authUser: own.authUser,
    signer: password && user ? signer : undefined,
  };
}

export const neighborConfigs = derive(
  async (reader) => {
    const shared = await reader.get(locationSettings);
    const sections = new Map(
      (await reader.get(neighborSections)).map((section) => [section.name.toLowerCase(), section]),
    );
    const neighbors: NeighborConfig[] = [];
    for (const entry of await reader.get(neighborLines)) {
      const type = NEIGHBOR_TYPES.find((known) => known.toLowerCase() === entry.value.toLowerCase());
      const section = sections.get(entry.key.toLowerCase());
      // A single word beside a section is a misspelt type, not a host.
      if (section && /^[a-z]+$/i.test(entry.value))
        reader.attempt(entry, () => oneOf(...NEIGHBOR_TYPES).parse(entry.value));
      if (type) sections.delete(entry.key.toLowerCase());
      const own = reader.attempt(entry, () => (type ? readSection(entry, section, reader) : readOneLine(entry)));
      if (!own) continue;
      neighbors.push({
        ...(await readPasswords(own, type && section?.section, reader)),
        name: entry.key,
        type: type ?? 'Generic',
        gatekeeperId: own.gatekeeperId ?? entry.key,
        host: own.host,
        traversal: await readTraversal(own, entry, reader),
        useTls: own.useTls ?? false,
        dynamic: own.dynamic ?? false,
        sends: await DestinationFilter.of(own.sendPrefixes, own.sendAliases),
        accepts: await DestinationFilter.of(own.acceptPrefixes ?? prefixRules.parse('*')),
        hopCount: (own.hopCount ?? shared.hopCount) || undefined,
        acceptForwarded: own.acceptForwarded ?? shared.acceptForwarded,
        forwardResponse: own.forwardResponse ?? shared.forwardResponse,
        forwarding: own.forwarding ?? (shared.alwaysForward ? 'always' : shared.forwarding),
        ping: own.ping ?? shared.ping,
        origin:
          type && section
            ? reader.origin(section.section, own.sendPrefixes.length > 0 ? 'SendPrefixes' : 'SendAliases')
            : entry,
      });
    }
    for (const { section } of sections.values()) {
      reader.diagnostics.add(
        'warning',
        reader.origin(section),
        `[${section}] is not used: [RasSrv::Neighbors] does not give its type`,
      );
    }
    return neighbors;
  },
  neighborLines,
  neighborSections,
);
