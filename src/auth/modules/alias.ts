import { defineRules } from '../../config/declare.js';
import { type AliasRule, aliasAuthenticator, parseAliasRule } from '../alias-authenticator.js';
import type { AuthModule } from '../module.js';

const rules = defineRules<Map<string, AliasRule>>('RasSrv::RRQAuth', {
  form: ['ALIAS or default', 'allow, deny, sigip:IP[:PORT] or sigaddr:REGEX, joined by &'],
  description: 'For AliasAuth: from which call signal address an alias may be registered.',
  create: () => new Map(),
  add(table, entry, reader) {
    const key = entry.key.toLowerCase();
    if (table.has(key))
      reader.diagnostics.add('warning', entry, `${entry.key} is ignored here: an earlier line has this alias`);
    else table.set(key, parseAliasRule(entry.value));
  },
});

export const aliasAuth: AuthModule = {
  name: 'AliasAuth',
  events: ['RRQ'],
  config: [rules],
  create({ config }) {
    const table = config.get(rules);
    return aliasAuthenticator((alias) => table.get(alias.toLowerCase()));
  },
};
