#!/usr/bin/env node
import { OperatorError } from '../base/errors.js';
import { exitWith } from './exit.js';
import { storePassword } from './store-password.js';

const USAGE = 'usage: addpasswd CONFIG SECTION KEYNAME PASSWORD';

// No flags are parsed: a password may start with a dash.
await exitWith('addpasswd', async () => {
  const [file, section, key, password, ...extra] = process.argv.slice(2);
  if (section === undefined && (file === '-h' || file === '--help')) {
    console.log(USAGE);
    return 0;
  }
  if (file === undefined || section === undefined || key === undefined || password === undefined || extra.length > 0)
    throw new OperatorError(USAGE);
  return storePassword(file, section, key, password);
});
