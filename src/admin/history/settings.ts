import { defineSettings, setting } from '../../config/declare.js';
import { integer } from '../../config/values.js';

export const historySettings = defineSettings('Http', {
  calls: setting(
    'HistoryCalls',
    integer('calls', 0, 1_000_000),
    '4000',
    'The calls whose messages are kept for the console. Failed ones can count on half the room. 0 keeps none.',
  ),
  megabytes: setting(
    'HistoryMegabytes',
    integer('MiB', 1, 2048),
    '32',
    'The memory that those calls may take, shared out in the same way.',
  ),
});
