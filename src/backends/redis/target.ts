import { OperatorError } from '../../base/errors.js';
import type { ValueType } from '../../config/values.js';
import { type HostAndPort, parseHostAndPort } from '../../protocol/address.js';

export interface Login {
  readonly username: string | undefined;
  readonly password: string | undefined;
}

export interface RedisTarget extends Login {
  readonly tls: boolean;
  /** The server, or the sentinels. */
  readonly hosts: readonly HostAndPort[];
  /** The name under which the sentinels know the server. */
  readonly master: string | undefined;
  readonly sentinelPassword: string | undefined;
  readonly database: number;
}

const FORM = 'redis[s]://[[USER]:PASSWORD@]HOST[:PORT][/DB], or redis[s]+sentinel://...HOST[:PORT],.../MASTER[/DB]';
const PARTS =
  /^redis(s?)(\+sentinel)?:\/\/(?:(?:([^:]*):)?(.*)@)?([^/?@]+)(?:\/([^?]*))?(?:\?sentinelPassword=(.+))?$/is;

function readTarget(text: string): RedisTarget | undefined {
  const [, secure, sentinel, user, password, list = '', path = '', sentinelPassword] = PARTS.exec(text) ?? [];
  const named = list.split(',').map((host) => parseHostAndPort(host, sentinel ? 26_379 : 6379));
  const hosts = named.flatMap((host) => host ?? []);
  const segments = path.split('/').filter(Boolean);
  const master = sentinel && segments.shift();
  const [database = '0', ...extra] = segments;
  const fits = sentinel ? master !== undefined : hosts.length === 1 && sentinelPassword === undefined;
  if (!fits || hosts.length < named.length || extra.length > 0 || !/^\d{1,5}$/.test(database)) return undefined;
  const plain = (part: string | undefined) => (part ? decodeURIComponent(part) : undefined);
  return {
    ...{ hosts, master, tls: Boolean(secure), database: Number(database) },
    ...{ username: plain(user), password: plain(password), sentinelPassword: plain(sentinelPassword) },
  };
}

/** An error leaves the text out, as it may hold a password. */
export const redisUrl: ValueType<RedisTarget> = {
  name: 'Redis URL',
  parse(text) {
    const target = attempt(text);
    if (!target) throw new OperatorError(`expected ${FORM}`);
    return target;
  },
};

function attempt(text: string): RedisTarget | undefined {
  try {
    return readTarget(text);
  } catch (error) {
    if (error instanceof URIError) return undefined;
    throw error;
  }
}
