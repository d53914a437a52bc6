import { OperatorError } from '../../base/errors.js';
import type { ConfigPart } from '../../config/config.js';
import { defineSettings, derive, setting } from '../../config/declare.js';
import type { Origin } from '../../config/diagnostics.js';
import { keyFilled, revealPassword } from '../../config/passwords.js';
import type { ConfigReader } from '../../config/reader.js';
import {
  checked,
  flag,
  integer,
  list,
  milliseconds,
  optional,
  type PortRange,
  port,
  portRange,
  text,
  type ValueType,
} from '../../config/values.js';
import { type HostAndPort, isHostName } from '../../protocol/address.js';
import { parseIp } from '../../protocol/ip.js';

type Service = 'auth' | 'acct';

interface ServerEntry {
  readonly host: string;
  /** 0 is the section's default. */
  readonly ports: Record<Service, number>;
  readonly secret: string;
}

export interface RadiusServer extends HostAndPort {
  readonly secret: string;
}

export interface RadiusOptions {
  readonly servers: readonly RadiusServer[];
  readonly localInterface: string | undefined;
  readonly localPorts: PortRange | undefined;
  readonly timeoutMs: number;
  readonly idCacheMs: number;
  readonly socketIdleMs: number;
  readonly transmissions: number;
  readonly roundRobin: boolean;
  readonly requireSignature: boolean;
  readonly appendCisco: boolean;
  readonly useDialledNumber: boolean;
  readonly keyFilled: number | undefined;
}

const hostOf = (name: string): string | undefined => parseIp(name) ?? (isHostName(name) ? name : undefined);

const serverEntry: ValueType<ServerEntry> = {
  name: 'HOST[:AUTH_PORT[:ACCT_PORT[:SECRET]]]',
  parse(entry) {
    const [, name = '', auth = '', acct = '', secret = ''] =
      /^(\[.*?\]|[^:]*)(?::([^:]*)(?::([^:]*)(?::(.*))?)?)?$/.exec(entry) ?? [];
    const host = hostOf(name);
    if (host !== undefined && [auth, acct].every((digits) => /^\d*$/.test(digits) && Number(digits) <= 65535)) {
      return { host, ports: { auth: Number(auth), acct: Number(acct) }, secret };
    }
    // Even its start may be the rest of a secret that holds a separator.
    throw new OperatorError(`expected ${serverEntry.name} in each entry; a secret here has no space, "," or ";"`);
  },
};

const SHARED = {
  servers: setting('Servers', list(serverEntry, /[;,\s]/), '', 'The RADIUS servers, in the order to ask them.'),
  secret: setting('SharedSecret', text(), '', 'The secret for servers that have none in Servers.'),
  keyFilled: keyFilled("If set, this section's passwords are encrypted, with this padding."),
  localInterface: setting(
    'LocalInterface',
    optional(checked('IP address or name', hostOf)),
    '',
    'The address to send from, and to give as NAS-IP-Address.',
  ),
  localPorts: setting('RadiusPortRange', optional(portRange), '', 'The UDP ports to send from.'),
  timeoutMs: setting('RequestTimeout', milliseconds(1), '2000', 'How long to wait after each transmission.'),
  idCacheMs: setting(
    'IdCacheTimeout',
    milliseconds(0),
    '9000',
    'How long a packet identifier rests before its next use.',
  ),
  socketIdleMs: setting('SocketDeleteTimeout', milliseconds(0), '60000', 'How long an unused socket stays open.'),
  transmissions: setting(
    'RequestRetransmissions',
    integer('transmissions', 1, 100),
    '2',
    'How often a request is sent to each server; 1 is once.',
  ),
  roundRobin: setting('RoundRobinServers', flag, '1', 'Ask every server once before any is asked again.'),
  appendCisco: setting('AppendCiscoAttributes', flag, '1', "Send Cisco's H.323 attributes."),
  useDialledNumber: setting('UseDialedNumber', flag, '0', 'Called-Station-Id is the number before rewriting.'),
};

const AUTH = {
  defaultPort: setting('DefaultAuthPort', port(1), '1812', 'The port of servers that have none in Servers.'),
  requireSignature: setting(
    'RequireMessageAuthenticator',
    flag,
    '0',
    'Drop replies that have no Message-Authenticator.',
  ),
};

const ACCT = {
  defaultPort: setting('DefaultAcctPort', port(1), '1813', 'The port of servers that have none in Servers.'),
};

export interface RadiusSection extends ConfigPart<RadiusOptions> {
  /** Adds errors for what a section must have once a rule uses its module. */
  require(reader: ConfigReader, rule: Origin): Promise<void>;
}

/** The settings that every RADIUS module has in its own section. */
export function radiusSection(section: string, service: Service): RadiusSection {
  const shared = defineSettings(section, SHARED);
  const own = service === 'auth' ? defineSettings(section, AUTH) : defineSettings(section, ACCT);
  const load = async (reader: ConfigReader): Promise<RadiusOptions> => {
    const { servers, secret: stored, ...options } = await reader.get(shared);
    const { defaultPort, requireSignature = false } = await reader.get<{
      defaultPort: number;
      requireSignature?: boolean;
    }>(own);
    const fallback = await revealPassword(reader, section, 'SharedSecret', stored, options.keyFilled);
    const complete = ({ host, ports, secret }: ServerEntry) => ({
      host,
      port: ports[service] || defaultPort,
      secret: secret || fallback,
    });
    return { ...options, requireSignature, servers: servers.map(complete) };
  };
  const part: RadiusSection = {
    ...derive(load, shared, own),
    async require(reader, rule) {
      const { servers } = await reader.get(part);
      const isSet = (key: string) => reader.entries(section, key).some(({ value }) => /[^;,\s]/.test(value));
      const bare = servers.findIndex(({ secret }) => secret === '');
      // A setting that is there and unreadable has its own error already.
      if (!isSet('Servers')) reader.diagnostics.add('error', rule, `${section} needs Servers in [${section}]`);
      if (bare >= 0 && !isSet('SharedSecret')) {
        reader.diagnostics.add(
          'error',
          rule,
          `${section} needs SharedSecret in [${section}], or a secret in entry ${bare + 1} of Servers`,
        );
      }
    },
  };
  return part;
}
