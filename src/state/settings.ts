import { locatePackage } from '../backends/sql/drivers/packages.js';
import { defineSettings, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { text } from '../config/values.js';

/** npm goes on without an optional package that it can neither download nor compile. */
export function missingDriver(): string | undefined {
  return locatePackage('better-sqlite3')
    ? undefined
    : 'nothing is kept, as the package better-sqlite3 is not installed';
}

export const stateSettings = defineSettings(MAIN, {
  directory: setting(
    'StateDirectory',
    text(),
    '',
    "Where registrations, calls and undelivered records outlive the process; if unset, systemd's StateDirectory.",
    { needsRestart: true, caution: missingDriver },
  ),
});
