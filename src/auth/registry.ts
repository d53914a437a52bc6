import type { ConfigPart } from '../config/config.js';
import { defineChain } from './chain-rules.js';
import { h235Settings, mechanismSettings } from './h235-settings.js';
import type { AuthModule, DirectoryModule } from './module.js';
import { aliasAuth } from './modules/alias.js';
import { capacityAuth } from './modules/capacity.js';
import { fileIpAuth } from './modules/file-ip.js';
import { prefixAuth } from './modules/prefix.js';
import { simplePasswordAuth } from './modules/simple-password.js';
import { REMOTE_AUTH_MODULES, REMOTE_DIRECTORIES } from './remote/index.js';
import { AUTH_EVENTS } from './request.js';
import { SQL_AUTH_MODULES, SQL_DIRECTORIES } from './sql/index.js';

const MODULES: readonly AuthModule[] = [
  simplePasswordAuth,
  aliasAuth,
  fileIpAuth,
  prefixAuth,
  capacityAuth,
  ...SQL_AUTH_MODULES,
  ...REMOTE_AUTH_MODULES,
];

export const DIRECTORIES: readonly DirectoryModule[] = [...SQL_DIRECTORIES, ...REMOTE_DIRECTORIES];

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
