#!/usr/bin/env node
import yargs from 'yargs';
import { OperatorError } from '../base/errors.js';
import { VERSION } from '../base/version.js';
import { check } from './check.js';
import { listCommands } from './commands.js';
import { decodeLines, LAYERS } from './decode.js';
import { demo } from './demo.js';
import { exitWith } from './exit.js';
import { configOptions, valued } from './options.js';
import { route } from './route.js';
import { run, runOptions } from './run.js';
import { listSettings } from './settings.js';
import { storePassword } from './store-password.js';

const word = { type: 'string', demandOption: true } as const;

await exitWith('nodegk', async () => {
  // yargs only chooses the command, so that its failure handler sees nothing but usage errors.
  let chosen: () => number | Promise<number> = () => 0;
  const choose = (command: typeof chosen) => {
    chosen = command;
  };
  await yargs(process.argv.slice(2))
    .scriptName('nodegk')
    .parserConfiguration({
      'parse-positional-numbers': false,
      'camel-case-expansion': false,
      'boolean-negation': false,
      'dot-notation': false,
    })
    .command(['run', '$0'], 'Run the gatekeeper', runOptions, (flags) => choose(() => run(flags)))
    .command('check', 'Report what is wrong with a config file', configOptions, (flags) => choose(() => check(flags)))
    .command(
      'route <number>',
      'Explain how a config routes a number, without starting',
      (command) =>
        configOptions(command)
          .positional('number', word)
          .option('from', valued('The caller: an alias, an IP address, a neighbor, or "parent"')),
      (flags) => choose(() => route(flags, flags.from ?? 'caller', flags.number)),
    )
    .command(
      'settings',
      'List every setting',
      (command) =>
        command.options({
          json: { type: 'boolean', describe: 'As JSON' },
          markdown: { type: 'boolean', describe: 'As the reference page', conflicts: 'json' },
        }),
      (flags) => choose(() => listSettings(flags.json ? 'json' : flags.markdown ? 'markdown' : 'text')),
    )
    .command(
      'commands',
      'List the commands of the status port',
      (command) => command.option('markdown', { type: 'boolean', describe: 'As the reference page' }),
      (flags) => choose(() => listCommands(flags.markdown === true)),
    )
    .command(
      'decode <layer>',
      'Turn each line of hex on standard input into a line of JSON',
      (command) => command.positional('layer', { choices: LAYERS, demandOption: true }),
      (flags) => choose(() => decodeLines(flags.layer)),
    )
    .command(
      'addpasswd <file> <section> <name> <password>',
      'Store a password in a config file',
      (command) =>
        command
          .positional('file', word)
          .positional('section', word)
          .positional('name', word)
          .positional('password', word),
      (flags) => choose(() => storePassword(flags.file, flags.section, flags.name, flags.password)),
    )
    .command('demo', 'Make a call between two built-in endpoints, and show it', {}, () => choose(demo))
    .strict()
    .version(`nodegk ${VERSION}`)
    .help()
    .alias('help', 'h')
    .wrap(100)
    .exitProcess(false)
    .fail((message, error) => {
      throw new OperatorError(`${(message ?? error.message).replace(/\s*\n\s*/g, ' ')} (see nodegk --help)`);
    })
    .parseAsync();
  return chosen();
});
