import type { Eventually } from '../../../base/eventually.js';
import { oneLine } from '../../../base/text.js';
import type { IniEdit } from '../../../config/ini-edit.js';
import { type Command, type CommandContext, type Reply, SyntaxProblem, splitWord, wholeNumber } from '../command.js';
import { keptOldConfig } from './daemon.js';
import { listEndpoints } from './endpoints.js';

async function edit(change: IniEdit, success: string, { daemon }: CommandContext): Promise<Reply> {
  const errors = await daemon.editConfig(change);
  return errors.length > 0 ? keptOldConfig(errors) : [oneLine(success)];
}

function* showConfig(text: string, { config }: CommandContext): Generator<string> {
  const { ini } = config.current;
  const [section, key] = splitWord(text);
  if (section === '') yield* ['Config sections', ...ini.sections.map(({ name }) => oneLine(`[${name}]`))];
  else if (key !== '') yield oneLine(ini.entries(section, key)[0]?.value ?? '');
  else {
    yield oneLine(`Section [${section}]`);
    for (const entry of ini.section(section)?.entries ?? []) yield oneLine(`${entry.key}=${entry.value}`);
  }
  yield ';';
}

const SUBCOMMANDS = new Map<string, (text: string, context: CommandContext) => Eventually<Reply>>(
  Object.entries({
    trc(text: string, { daemon: { log } }: CommandContext) {
      if (text === '+' || text === '-') log.level = Math.max(log.level + Number(`${text}1`), 0);
      else if (text !== '') log.level = wholeNumber(text);
      return [`Trace Level is now ${log.level}`];
    },
    cfg: showConfig,
    set(text: string, context: CommandContext) {
      const [section, rest] = splitWord(text);
      const [key, value] = splitWord(rest);
      if (value === '') throw new SyntaxProblem();
      return edit({ section, key, value }, value, context);
    },
    remove(text: string, context: CommandContext) {
      const [section, key] = splitWord(text);
      if (section === '') throw new SyntaxProblem();
      return key === ''
        ? edit({ section }, `Remove section ${section}`, context)
        : edit({ section, key }, `Remove ${key} in section ${section}`, context);
    },
    printrm: (text: string, context: CommandContext) =>
      listEndpoints('AllRemoved', [...context.hub.removed], text !== '', context),
  }),
);

export const debugCommand: Command = {
  names: ['Debug'],
  arguments: 'trc [+|-|N] | cfg [SECTION [KEY]] | set SECTION KEY VALUE | remove SECTION [KEY] | printrm [verbose]',
  help: "Set the log's trace level, read or change the config file, or list the endpoints last unregistered.",
  run(text, context) {
    const [name, rest] = splitWord(text);
    const subcommand = SUBCOMMANDS.get(name.toLowerCase());
    if (!subcommand) throw new SyntaxProblem();
    return subcommand(rest, context);
  },
};
