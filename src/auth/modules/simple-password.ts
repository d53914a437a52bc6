import { defineRules, defineSettings } from '../../config/declare.js';
import type { IniEntry } from '../../config/ini.js';
import { decryptPassword, keyFilled, passwordSettings } from '../../config/passwords.js';
import type { ConfigReader } from '../../config/reader.js';
import { shownKey } from '../../config/shown-key.js';
import type { AuthModule } from '../module.js';
import { passwordAuthenticator, passwordOptions } from '../password-authenticator.js';
import { AUTH_EVENTS } from '../request.js';

const SECTION = 'SimplePasswordAuth';
/** The manual's addpasswd example writes there. */
const OLD_SECTION = 'Password';

const options = defineSettings(SECTION, {
  keyFilled: keyFilled('Pads the key that addpasswd encrypts with; if unset, as in [Gatekeeper::Main].'),
  ...passwordOptions,
  passwordTimeout: {
    ...passwordOptions.passwordTimeout,
    noEffect: 'the passwords of this section are always in memory',
  },
});
const oldOptions = defineSettings(OLD_SECTION, { keyFilled: keyFilled('As in [SimplePasswordAuth].') });

function passwordLines(section: string, own: typeof oldOptions, description: string) {
  const add = ({ byUser, filler }: Passwords, entry: IniEntry, reader: ConfigReader) => {
    if (byUser.has(entry.key))
      reader.diagnostics.add('warning', entry, `${shownKey(entry)} is ignored here: an earlier line has this user`);
    else byUser.set(entry.key, entry.value === '' ? '' : decryptPassword(entry.value, entry.key, filler).toString());
  };
  return defineRules<Passwords>(section, {
    form: ['USER', 'PASSWORD'],
    description,
    create: async (reader) => ({
      byUser: new Map(),
      filler: (await reader.get(own)).keyFilled ?? (await reader.get(passwordSettings)).keyFilled ?? 0,
    }),
    add,
  });
}

interface Passwords {
  /** The name is part of the cipher's key, so its case matters. */
  readonly byUser: Map<string, string>;
  readonly filler: number;
}

const current = passwordLines(SECTION, options, 'A user and a password, as addpasswd writes them.');
const old = passwordLines(OLD_SECTION, oldOptions, 'More users for SimplePasswordAuth.');

export const simplePasswordAuth: AuthModule = {
  name: SECTION,
  events: AUTH_EVENTS,
  config: [options, current, oldOptions, old],
  create(context) {
    const [first, second] = [context.config.get(current).byUser, context.config.get(old).byUser];
    return {
      ...passwordAuthenticator((user) => first.get(user) ?? second.get(user), context.config.get(options), context),
      describe: () => [`Users: ${first.size + second.size}`],
    };
  },
};
