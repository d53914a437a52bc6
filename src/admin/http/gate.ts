import { createHmac, randomBytes } from 'node:crypto';
import type { AdminContext } from '../context.js';
import { judgeAddress, type StatusAccess, statusAccess } from '../status/access.js';
import { checkPassword, delayRejection } from '../status/login.js';
import { HttpError } from './errors.js';

const MAX_REMEMBERED = 1000;
/** Addresses that have not logged in before, and wait for a check. */
const MAX_NEWCOMERS = 32;
const MAX_WAITING_PER_ADDRESS = 64;

export const FORBIDDEN = 'the rule in [GkStatus::Auth] does not let this address in';

const unauthorized = (message: string) =>
  new HttpError(401, message, { 'WWW-Authenticate': 'Basic realm="nodegk", charset="UTF-8"' });

/** RFC 7617. */
function readBasic(header: string | undefined): { user: string; password: Buffer } | undefined {
  const pair = Buffer.from(/^Basic +([A-Za-z\d+/]+=*)$/i.exec(header ?? '')?.[1] ?? '', 'base64');
  const colon = pair.indexOf(':');
  return colon < 0 ? undefined : { user: pair.toString('utf8', 0, colon), password: pair.subarray(colon + 1) };
}

/**
 * Applies the status port's rules to a request. A right password is remembered for its address until the next reload.
 * An address's requests pass in single file, the remembered ones too: if those overtook a wrong one, a guesser could
 * tell right from wrong without waiting for either PBKDF2 or DelayReject.
 */
export class Gate {
  readonly #key = randomBytes(32);
  /** For each config: by address, the digests of the logins that were right. */
  readonly #remembered = new WeakMap<StatusAccess, Map<string, Set<string>>>();
  readonly #queues = new Map<string, { last: Promise<unknown>; length: number }>();
  /** One PBKDF2 at a time: files and logs need the other threads of the pool. */
  #lastCheck: Promise<unknown> = Promise.resolve();

  constructor(private readonly context: Pick<AdminContext, 'config' | 'clock' | 'log' | 'limits'>) {}

  /** Resolves to the user's name, or to "" if the address needs none. Rejects with an HttpError. */
  async admit(ip: string, authorization: string | undefined): Promise<string> {
    const access = this.context.config.get(statusAccess);
    const verdict = judgeAddress(access, ip);
    if (verdict === 'allow') return '';
    if (verdict === 'forbid') throw new HttpError(403, FORBIDDEN);
    const login = readBasic(authorization);
    if (!login) throw unauthorized('a user and a password from [GkStatus::Auth] are needed');
    const isRight = await this.#inQueue(ip, access, () => this.#verify(ip, login.user, login.password, access));
    if (!isRight) throw unauthorized('the user or the password is wrong');
    // A reload may have come meanwhile.
    return access === this.context.config.get(statusAccess) ? login.user : this.admit(ip, authorization);
  }

  async #inQueue(ip: string, access: StatusAccess, verify: () => Promise<boolean>): Promise<boolean> {
    const queue = this.#queues.get(ip) ?? { last: Promise.resolve(), length: 0 };
    const isNewcomer = queue.length === 0 && !this.#remembered.get(access)?.has(ip);
    if (queue.length >= MAX_WAITING_PER_ADDRESS || (isNewcomer && this.#queues.size >= MAX_NEWCOMERS)) {
      this.context.limits.reached('WaitingLogins', `an HTTP request from ${ip} is refused`);
      throw new HttpError(429, 'too many passwords are waiting to be checked', { 'Retry-After': '1' });
    }
    this.#queues.set(ip, queue);
    queue.length++;
    const result = queue.last.then(verify);
    queue.last = result.catch(() => undefined);
    try {
      return await result;
    } finally {
      if (--queue.length === 0) this.#queues.delete(ip);
    }
  }

  async #verify(ip: string, user: string, password: Buffer, access: StatusAccess): Promise<boolean> {
    const { context } = this;
    if (!context.limits.allowsLogin(ip))
      throw new HttpError(429, 'too many wrong passwords have come from this address', { 'Retry-After': '60' });
    const remembered = this.#remembered.get(access) ?? new Map<string, Set<string>>();
    this.#remembered.set(access, remembered);
    const digest = createHmac('sha256', this.#key).update(`${user.toLowerCase()}:`).update(password).digest('base64');
    if (remembered.get(ip)?.has(digest)) return true;
    const check = this.#lastCheck.then(() => checkPassword(access, { service: 'HTTP', ip, user, password }, context));
    this.#lastCheck = check.catch(() => undefined);
    if (!(await check)) {
      await delayRejection(access, context.clock);
      return false;
    }
    remembered.set(ip, (remembered.get(ip) ?? new Set<string>()).add(digest));
    if (remembered.size > MAX_REMEMBERED) remembered.delete(remembered.keys().next().value ?? '');
    return true;
  }
}
