import { defineSqlSection, querySetting } from '../../backends/sql/section.js';
import type { ConfigPart } from '../../config/config.js';
import { defineSettings, setting } from '../../config/declare.js';
import { integer } from '../../config/values.js';
import { zoneSettings } from '../../zone/settings.js';
import { aliasAuthenticator } from '../alias-authenticator.js';
import { cached } from '../lookup-cache.js';
import type { AuthContext, Authenticator, AuthModule } from '../module.js';
import { passwordAuthenticator, passwordOptions } from '../password-authenticator.js';
import { AUTH_EVENTS, type AuthEvent } from '../request.js';

interface Lookup {
  readonly name: string;
  readonly events: readonly AuthEvent[];
  /** What the query gives for an alias. */
  readonly subject: string;
  readonly config: readonly ConfigPart<unknown>[];
  /** What stands for an empty value or a NULL. */
  readonly ifEmpty: string | undefined;
  create(find: ReturnType<typeof cached<string>>, context: AuthContext): Authenticator;
}

/** A module that asks the database for one value for each alias. */
function lookupModule({ name, events, subject, config: parts, ifEmpty, create }: Lookup): AuthModule {
  const section = defineSqlSection(name, {
    query: querySetting('Query', ['1', '2', 'u', 'g'], `Gives the ${subject} of the alias %1 at the gatekeeper %2.`),
  });
  const settings = defineSettings(name, {
    cacheTime: setting(
      'CacheTimeout',
      integer('seconds', -(2 ** 31)),
      '0',
      `How long to keep a ${subject}; if negative, until a reload.`,
    ),
  });
  return {
    name,
    events,
    config: [section, settings, ...parts],
    require: (reader, rule) => section.require(reader, rule, ['query']),
    create(context) {
      const { config, databases, clock } = context;
      const pool = databases.poolFor(section, config).warmUp();
      const { query } = config.get(section).queries;
      const gatekeeper = config.get(zoneSettings).name;
      const ask = async (alias: string) => {
        const result =
          query && (await pool.run(query, (variable) => (variable === '1' || variable === 'u' ? alias : gatekeeper)));
        const value = result?.rows[0]?.[0];
        return value === '' ? ifEmpty : value;
      };
      return {
        ...create(cached(ask, config.get(settings).cacheTime, clock), context),
        describe: () => pool.describe(),
      };
    },
  };
}

const options = defineSettings('SQLPasswordAuth', {
  checkId: passwordOptions.checkId,
  notOffered: passwordOptions.notOffered,
});

export const sqlPasswordAuth = lookupModule({
  name: 'SQLPasswordAuth',
  events: AUTH_EVENTS,
  subject: 'password',
  config: [options],
  ifEmpty: undefined,
  create: (find, context) => passwordAuthenticator(find, context.config.get(options), context),
});

export const sqlAliasAuth = lookupModule({
  name: 'SQLAliasAuth',
  events: ['RRQ'],
  subject: 'rule',
  config: [],
  ifEmpty: 'deny',
  create: (find) => aliasAuthenticator(find),
});
