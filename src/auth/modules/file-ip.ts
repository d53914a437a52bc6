import { OperatorError } from '../../base/errors.js';
import { forEachInSlices } from '../../base/eventually.js';
import { startsWithPattern } from '../../base/prefix-trie.js';
import { defineRules, defineSettings, derive, setting } from '../../config/declare.js';
import { type IniEntry, parseIni } from '../../config/ini.js';
import { readStoredText } from '../../config/ini-edit.js';
import type { ConfigReader } from '../../config/reader.js';
import { allowOr, splitList, text } from '../../config/values.js';
import { NetworkTable } from '../../protocol/network-table.js';
import { type AuthModule, fail, next, OK } from '../module.js';
import { networkOrAny } from './networks.js';

const SECTION = 'FileIPAuth';

interface Access {
  /** As written. */
  readonly network: string;
  readonly allows: boolean;
  /** What it may call; empty for anything. */
  readonly prefixes: readonly string[];
}

const verdict = allowOr('reject', 'deny', 'forbid');

function addAccess(table: NetworkTable<Access>, entry: IniEntry, reader: ConfigReader): void {
  const [word = '', ...prefixes] = splitList(entry.value.replace(/\s+(?:#|\/\/).*$/, ''));
  const access = { network: entry.key, allows: verdict.parse(word), prefixes };
  if (table.open(networkOrAny.parse(entry.key), () => access) !== access)
    reader.diagnostics.add('warning', entry, `${entry.key} is ignored here: an earlier line has this network`);
}

const options = defineSettings(SECTION, {
  include: setting('include', text(), '', 'A file whose own [FileIPAuth] section has more lines.'),
});

const ownLines = defineRules<NetworkTable<Access>>(SECTION, {
  form: ['IP, NETWORK or any', 'allow or reject[;PREFIX,...]'],
  description: 'Which addresses may send requests, and what they may call. The smallest network counts.',
  create: (reader) => reader.get(options).then(() => new NetworkTable()),
  add: addAccess,
});

async function includedLines(path: string, reader: ConfigReader): Promise<readonly IniEntry[]> {
  try {
    const section = (await parseIni(path, (await readStoredText(path)).text, reader.diagnostics)).section(SECTION);
    if (!section) throw new OperatorError(`${path} has no [${SECTION}] section`);
    return section.entries;
  } catch (error) {
    if (!(error instanceof OperatorError)) throw error;
    reader.diagnostics.add('error', reader.origin(SECTION, 'include'), `include: ${error.message}`);
    return [];
  }
}

const accessTable = derive(
  async (reader) => {
    const table = await reader.get(ownLines);
    const { include } = await reader.get(options);
    const lines = include === '' ? [] : await includedLines(include, reader);
    await forEachInSlices(lines, (entry) => reader.attempt(entry, () => addAccess(table, entry, reader)));
    return table;
  },
  options,
  ownLines,
);

export const fileIpAuth: AuthModule = {
  name: SECTION,
  events: ['GRQ', 'RRQ', 'ARQ', 'LRQ', 'Setup', 'SetupUnreg'],
  usualEvents: ['GRQ', 'RRQ', 'LRQ', 'Setup'],
  config: [accessTable],
  create: ({ config }) => ({
    check({ from, call }) {
      const access = config.get(accessTable).closest(from.ip);
      if (!access) return next('no line has its address');
      if (!access.allows) return fail(`${access.network} is rejected`);
      if (access.prefixes.length === 0 || !call || call.answering) return OK;
      const { calledNumber } = call;
      const mayCall = access.prefixes.some((prefix) => startsWithPattern(calledNumber, prefix));
      return mayCall ? OK : fail(`${access.network} may not call ${calledNumber}`);
    },
  }),
};
