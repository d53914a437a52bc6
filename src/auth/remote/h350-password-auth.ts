import { LdapClient } from '../../backends/ldap/client.js';
import { defineSettings } from '../../config/declare.js';
import { cached } from '../lookup-cache.js';
import type { AuthModule } from '../module.js';
import { passwordAuthenticator, passwordOptions } from '../password-authenticator.js';
import { AUTH_EVENTS } from '../request.js';
import { H350, h350Settings } from './h350-settings.js';

const NAME = 'H350PasswordAuth';
const settings = defineSettings(NAME, passwordOptions);

/** H.350.2. */
const USER = 'h235IdentityEndpointID';
const PASSWORD = 'h235IdentityPassword';

export const h350PasswordAuth: AuthModule = {
  name: NAME,
  events: AUTH_EVENTS,
  // [GkH350::Settings] is declared by the directory, which is always loaded.
  config: [settings],
  async require(reader, rule) {
    const { ldap } = await reader.get(h350Settings);
    if (!ldap.baseDn) reader.diagnostics.add('error', rule, `${NAME} needs SearchBaseDN in [${H350}]`);
  },
  create(context) {
    const options = context.config.get(settings);
    const client = new LdapClient(context.config.get(h350Settings).ldap, context);
    const lookUp = async (user: string) => {
      const entries = await client.search({ attribute: USER, value: user, wanted: [PASSWORD] });
      return entries.flatMap((entry) => entry(PASSWORD))[0];
    };
    return {
      ...passwordAuthenticator(cached(lookUp, options.passwordTimeout, context.clock), options, context),
      describe: () => client.describe(),
      close: () => client.close(),
    };
  },
};
