import type { ConfigPart } from '../config/config.js';
import { defineChain } from './chain-rules.js';
import { h235Settings, mechanismSettings } from './h235-settings.js';
import type { AuthModule, DirectoryModule } from './module.js';
import { aliasAuth } from './modules/alias.js';
import { capacityAuth } from './modules/capacity.js';
import { fileIpAuth } from './modules/file-ip.js';
import { prefixAuth } from './modules/prefix.js';
import { simplePasswordAuth } from './modules/simple-password.js';
import { h350Directory } from './remote/h350-directory.js';
import { h350PasswordAuth } from './remote/h350-password-auth.js';
import { radAliasAuth } from './remote/rad-alias-auth.js';
import { radAuth } from './remote/rad-auth.js';
import { AUTH_EVENTS } from './request.js';
import { sqlAssignedAliases, sqlAssignedGatekeepers } from './sql/directories.js';
import { sqlAliasAuth, sqlPasswordAuth } from './sql/lookups.js';
import { sqlAuth } from './sql/sql-auth.js';

const MODULES: readonly AuthModule[] = [
  simplePasswordAuth,
  aliasAuth,
  fileIpAuth,
  prefixAuth,
  capacityAuth,
  sqlPasswordAuth,
  sqlAliasAuth,
  sqlAuth,
  radAuth,
  radAliasAuth,
  h350PasswordAuth,
];

export const DIRECTORIES: readonly DirectoryModule[] = [sqlAssignedAliases, sqlAssignedGatekeepers, h350Directory];

export const authRules = defineChain({
  section: 'Gatekeeper::Auth',
  description: `The checks on each request, in order: ${MODULES.map(({ name }) => name).join(', ')}.`,
  modules: MODULES,
  events: AUTH_EVENTS,
  lackedEvents: ['IRR', 'RAI'],
  formerNames: { mysqlpasswordauth: 'SQLPasswordAuth', mysqlaliasauth: 'SQLAliasAuth' },
});

export const authConfig: readonly ConfigPart<unknown>[] = [
  ...[authRules, mechanismSettings, h235Settings],
  ...[...MODULES, ...DIRECTORIES].flatMap(({ config }) => config),
];
