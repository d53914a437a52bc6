import { OperatorError } from '../../../base/errors.js';
import { oneLine } from '../../../base/text.js';
import type { ReloadScope } from '../../context.js';
import { statusAccess } from '../access.js';
import { type Command, type Reply, SyntaxProblem } from '../command.js';
import { versionLines } from '../formats.js';

const SCOPES = new Map<string, ReloadScope>([
  ['', 'Full'],
  ['epconfig', 'EP'],
  ['authconfig', 'Auth'],
  ['acctconfig', 'Acct'],
  ['capconfig', 'CapacityControl'],
]);

export const keptOldConfig = (errors: readonly string[]): Reply => [
  ...errors.map(oneLine),
  'Error: the old config stays in force',
];

export const daemonCommands: readonly Command[] = [
  {
    names: ['Version', 'v'],
    help: 'Show the version and the time since the start.',
    run: (_, { hub }) => versionLines(hub.uptime),
  },
  {
    names: ['Reload', 'rl'],
    arguments: '[EpConfig|AuthConfig|AcctConfig|CapConfig]',
    help: 'Read the config file again, or only some of its sections.',
    async run(text, { daemon }) {
      const scope = SCOPES.get(text.toLowerCase());
      if (!scope) throw new SyntaxProblem();
      const errors = await daemon.reload(scope);
      // Success is announced to every client, this one included.
      return errors.length > 0 ? keptOldConfig(errors) : [];
    },
  },
  {
    names: ['Shutdown'],
    help: 'Stop the gatekeeper.',
    run(_, { daemon, config }) {
      if (!config.get(statusAccess).allowShutdown) return ['Shutdown not allowed!'];
      daemon.shutDown();
      return [];
    },
  },
  {
    names: ['SetLog'],
    arguments: 'FILE',
    help: 'Write the log to another file.',
    run(file, { daemon }) {
      daemon.log.switchTo(file);
      return [`Logging to the file '${oneLine(file)}'`];
    },
  },
  {
    names: ['RotateLog'],
    help: 'Rename the log file, and start a new one.',
    run(_, { daemon }) {
      try {
        daemon.log.rotate();
        return ['Log file rotation succeeded'];
      } catch (error) {
        if (error instanceof OperatorError) return [`Log file rotation failed: ${oneLine(error.message)}`];
        throw error;
      }
    },
  },
];
