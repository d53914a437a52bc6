import type { AuthModule, DirectoryModule } from '../module.js';
import { h350Directory } from './h350-directory.js';
import { h350PasswordAuth } from './h350-password-auth.js';
import { radAliasAuth } from './rad-alias-auth.js';
import { radAuth } from './rad-auth.js';

export const REMOTE_AUTH_MODULES: readonly AuthModule[] = [radAuth, radAliasAuth, h350PasswordAuth];
export const REMOTE_DIRECTORIES: readonly DirectoryModule[] = [h350Directory];
