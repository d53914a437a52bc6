import { defineChain } from '../auth/chain-rules.js';
import type { ConfigPart } from '../config/config.js';
import { defineSettings, setting } from '../config/declare.js';
import { seconds } from '../config/values.js';
import type { AcctModule } from './module.js';
import { capacityAcct } from './modules/capacity.js';
import { fileAcct } from './modules/file.js';
import { statusAcct } from './modules/status.js';
import { ACCT_EVENTS } from './record.js';
import { httpAcct } from './remote/http-acct.js';
import { radAcct } from './remote/rad-acct.js';
import { syslogAcct } from './remote/syslog-acct.js';
import { sqlAcct } from './sql/sql-acct.js';
import { timestampSettings } from './variables.js';

const MODULES: readonly AcctModule[] = [fileAcct, statusAcct, capacityAcct, sqlAcct, radAcct, syslogAcct, httpAcct];

export const acctRules = defineChain({
  section: 'Gatekeeper::Acct',
  description: `Where each event is recorded, in order: ${MODULES.map(({ name }) => name).join(', ')}.`,
  modules: MODULES,
  events: ACCT_EVENTS,
  lackedEvents: ['reject', 'mediafail'],
});

export const updateSettings = defineSettings('CallTable', {
  interval: setting(
    'AcctUpdateInterval',
    seconds(0),
    '0',
    'The time between the update events of a connected call; 0 for none.',
  ),
});

export const acctConfig: readonly ConfigPart<unknown>[] = [
  acctRules,
  updateSettings,
  timestampSettings,
  ...MODULES.flatMap(({ config }) => config),
];
