import { existsSync } from 'node:fs';
import { STATUS_AUTH } from '../admin/status/access.js';
import { OperatorError } from '../base/errors.js';
import { Diagnostics } from '../config/diagnostics.js';
import type { StoredText } from '../config/encoding.js';
import { parseIni } from '../config/ini.js';
import { editIni, readStoredText, writeStoredText } from '../config/ini-edit.js';
import { encryptPassword, hashPassword } from '../config/passwords.js';
import { MAIN } from '../config/reader.js';
import { integer } from '../config/values.js';

const NEW_FILE: StoredText = { text: '', encoding: 'utf-8', byteOrderMark: false };
/** A user of such a name would be read as the option. */
const STATUS_OPTIONS = /^(rule|default|regex|shutdown|delayreject|logintimeout)$/i;

/** A status port password is hashed. Any other has to be recovered, so it is only encrypted, as GnuGk does it. */
export async function storePassword(file: string, section: string, key: string, password: string): Promise<number> {
  const isStatusUser = section.toLowerCase() === STATUS_AUTH.toLowerCase();
  if (/^keyfilled$/i.test(key) || (isStatusUser && STATUS_OPTIONS.test(key)))
    throw new OperatorError(`${key} is an option of [${section}], and cannot be a name`);
  if (password === '') throw new OperatorError('the password is empty');
  const stored = existsSync(file) ? await readStoredText(file) : NEW_FILE;
  const ini = await parseIni(file, stored.text, new Diagnostics());
  const filled = [section, MAIN].flatMap((name) => ini.entries(name, 'KeyFilled')).find((entry) => entry.value !== '');
  const value = isStatusUser
    ? await hashPassword(password)
    : encryptPassword(password, key, integer('KeyFilled', 0).parse(filled?.value ?? '0'));
  await writeStoredText(file, { ...stored, text: editIni(stored.text, { section, key, value }) });
  console.log(`Setting: [${section}] ${key}=${value}`);
  return 0;
}
