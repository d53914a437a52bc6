import type { AuthModule, DirectoryModule } from '../module.js';
import { sqlAssignedAliases, sqlAssignedGatekeepers } from './directories.js';
import { sqlAliasAuth, sqlPasswordAuth } from './lookups.js';
import { sqlAuth } from './sql-auth.js';

export const SQL_AUTH_MODULES: readonly AuthModule[] = [sqlPasswordAuth, sqlAliasAuth, sqlAuth];
export const SQL_DIRECTORIES: readonly DirectoryModule[] = [sqlAssignedAliases, sqlAssignedGatekeepers];
