import type { AcctModule } from '../module.js';
import { sqlAcct } from './sql-acct.js';

export const SQL_ACCT_MODULES: readonly AcctModule[] = [sqlAcct];
