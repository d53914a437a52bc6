import { defineSettings, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { text } from '../config/values.js';
import { missingDriver } from './sqlite.js';

export const stateSettings = defineSettings(MAIN, {
  directory: setting(
    'StateDirectory',
    text(),
    '',
    "Where registrations, calls and undelivered records outlive the process; if unset, systemd's StateDirectory.",
    { needsRestart: true, caution: missingDriver },
  ),
});
