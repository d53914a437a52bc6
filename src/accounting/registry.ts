import { defineChain } from '../auth/chain-rules.js';
import type { ConfigPart } from '../config/config.js';
import { defineSettings, setting } from '../config/declare.js';
import { seconds } from '../config/values.js';
import type { AcctModule } from './module.js';
import { capacityAcct } from './modules/capacity.js';
import { fileAcct } from './modules/file.js';
import { statusAcct } from './modules/status.js';
import { ACCT_EVENTS } from './record.js';
import { REMOTE_ACCT_MODULES } from './remote/index.js';
import { SQL_ACCT_MODULES } from './sql/index.js';
import { timestampSettings } from './variables.js';

const MODULES: readonly AcctModule[] = [
  fileAcct,
  statusAcct,
  capacityAcct,
  ...SQL_ACCT_MODULES,
  ...REMOTE_ACCT_MODULES,
];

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
