import { OperatorError } from '../../../base/errors.js';
import { oneLine } from '../../../base/text.js';
import { parseAddress, RAS_PORT } from '../../../protocol/address.js';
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
    names: ['MaintenanceMode', 'mm'],
    arguments: '[ALTERNATE_IP[:PORT]|OFF]',
    help: 'Accept nothing new, and send each endpoint away once its calls are over.',
    async run(text, { alternates: { maintenance }, hub, log }) {
      const word = text.toUpperCase();
      const alternate = parseAddress(text, RAS_PORT);
      if (!alternate && !['', 'ON', 'OFF'].includes(word)) throw new SyntaxProblem();
      if (word === 'OFF') maintenance.end();
      else await maintenance.begin(alternate);
      log.info(`maintenance mode is ${word === 'OFF' ? 'off' : 'on'}`);
      hub.announce(`MaintenanceMode ${word === 'OFF' ? 'OFF' : 'ON'} ${alternate ? text : ''}`.trim());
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
