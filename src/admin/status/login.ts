import type { Clock } from '../../base/clock.js';
import { refusePassword } from '../../config/passwords.js';
import type { AdminContext } from '../context.js';
import type { StatusAccess } from './access.js';
import type { StatusConnection } from './connection.js';
import { HIDE_INPUT, SHOW_INPUT } from './telnet.js';

const ATTEMPTS = 3;
const LOCKED_OUT = '\r\nToo many wrong passwords: try again in a minute.';

export interface Attempt {
  /** For the log. */
  readonly service: string;
  readonly ip: string;
  readonly user: string;
  readonly password: Buffer;
}

/** Logs and counts a wrong one. */
export async function checkPassword(
  access: StatusAccess,
  { service, ip, user, password }: Attempt,
  { log, limits }: Pick<AdminContext, 'log' | 'limits'>,
): Promise<boolean> {
  const check = access.users.get(user.toLowerCase());
  if (await (check ?? refusePassword)(password)) return true;
  limits.noteFailedLogin(ip);
  // A name that is not a user's may be a password typed too early.
  log.warn(`${service}: wrong password from ${ip} for ${check ? user : 'an unknown user'}`);
  return false;
}

export async function delayRejection({ rejectDelay }: StatusAccess, clock: Clock): Promise<void> {
  if (rejectDelay > 0) await new Promise<void>((resolve) => clock.after(1000 * rejectDelay, resolve));
}

/** Resolves to the user's name, or to undefined if the client does not get in. */
export async function logIn(
  connection: StatusConnection,
  access: StatusAccess,
  gatekeeperName: string,
  context: Pick<AdminContext, 'clock' | 'log' | 'limits'>,
): Promise<string | undefined> {
  const { clock, limits } = context;
  const { ip } = connection.stream.remote;
  const isLockedOut = () => {
    if (limits.allowsLogin(ip)) return false;
    connection.write(LOCKED_OUT);
    return true;
  };
  const timer = clock.after(1000 * (access.loginTimeout + ATTEMPTS * access.rejectDelay), () => connection.close());
  try {
    for (let attempt = 0; attempt < ATTEMPTS && !isLockedOut(); attempt++) {
      connection.write(`\r\n${gatekeeperName} login: `);
      const user = (await connection.nextLine())?.toString().trim();
      if (user === undefined) return undefined;
      connection.write(Buffer.concat([HIDE_INPUT, Buffer.from('Password: ')]));
      const password = await connection.nextLine();
      if (!password) return undefined;
      connection.write(Buffer.concat([SHOW_INPUT, Buffer.from('\r\n')]));
      if (isLockedOut()) return undefined;
      if (await checkPassword(access, { service: 'status port', ip, user, password }, context)) return user;
      await delayRejection(access, clock);
    }
    return undefined;
  } finally {
    timer.cancel();
  }
}
