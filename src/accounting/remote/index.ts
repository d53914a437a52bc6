import type { AcctModule } from '../module.js';
import { httpAcct } from './http-acct.js';
import { radAcct } from './rad-acct.js';
import { syslogAcct } from './syslog-acct.js';

export const REMOTE_ACCT_MODULES: readonly AcctModule[] = [radAcct, syslogAcct, httpAcct];
