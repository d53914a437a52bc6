import { setting, type ValuesOf } from '../../config/declare.js';
import { revealPassword } from '../../config/passwords.js';
import type { ConfigReader } from '../../config/reader.js';
import { checked, oneOf, optional, text } from '../../config/values.js';
import { MAX_NAME_BYTES } from './message.js';
import { User } from './user.js';

/** RFC 3414, 11.2. */
const SHORTEST_PASSWORD = 8;

const userName = checked(`name of up to ${MAX_NAME_BYTES} bytes`, (name) =>
  Buffer.byteLength(name) <= MAX_NAME_BYTES ? name : undefined,
);

/** The same settings for our agent and, with a prefix, for a device. `purpose` completes "The community ...". */
export function credentialSettings(prefix: string, purpose: string) {
  return {
    community: setting(`${prefix}Community`, text(), '', `The community ${purpose}.`),
    user: setting(`${prefix}User`, optional(userName), '', `The SNMPv3 user ${purpose}.`),
    authProtocol: setting(
      `${prefix}AuthProtocol`,
      oneOf('MD5', 'SHA', 'SHA-224', 'SHA-256', 'SHA-384', 'SHA-512'),
      'SHA-256',
      "The digest that signs the user's messages.",
    ),
    authPassword: setting(`${prefix}AuthPassword`, text(), '', "The user's authentication password; required."),
    privProtocol: setting(
      `${prefix}PrivProtocol`,
      oneOf('AES', 'AES-256', 'AES-256-C'),
      'AES',
      "The cipher of the user's messages.",
    ),
    privPassword: setting(`${prefix}PrivPassword`, text(), '', 'With this password, every message must be encrypted.'),
  };
}

export interface Credentials {
  readonly community: Buffer | undefined;
  readonly user: User | undefined;
}

/** No diagnostic repeats a secret. */
export async function readCredentials(
  reader: ConfigReader,
  section: string,
  prefix: string,
  values: ValuesOf<ReturnType<typeof credentialSettings>>,
): Promise<Credentials> {
  const community = values.community === '' ? undefined : Buffer.from(values.community);
  const refuse = (key: string, problem: string) =>
    reader.diagnostics.add('error', reader.origin(section, prefix + key), `${prefix}${key}: ${problem}`);
  if (values.user === undefined) {
    if (values.authPassword || values.privPassword) refuse('User', 'there is a password, but no user');
    return { community, user: undefined };
  }
  const password = async (key: string, stored: string) => {
    const clear = await revealPassword(reader, section, prefix + key, stored, undefined);
    if (stored !== '' && clear.length < SHORTEST_PASSWORD)
      refuse(key, `expected at least ${SHORTEST_PASSWORD} characters`);
    return clear;
  };
  if (values.authPassword === '') refuse('User', `needs ${prefix}AuthPassword`);
  const user = await User.create({
    name: values.user,
    authProtocol: values.authProtocol,
    authPassword: await password('AuthPassword', values.authPassword),
    privProtocol: values.privProtocol,
    privPassword: await password('PrivPassword', values.privPassword),
  });
  return { community, user };
}
