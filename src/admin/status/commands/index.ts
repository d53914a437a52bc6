import type { Command } from '../command.js';
import { backlogCommands } from './backlog.js';
import { callCommands } from './calls.js';
import { clusterCommands } from './cluster.js';
import { daemonCommands } from './daemon.js';
import { debugCommand } from './debug.js';
import { endpointCommands } from './endpoints.js';
import { h320Command } from './h320.js';
import { limitsCommand } from './limits.js';
import { moduleCommands } from './modules.js';
import { queueCommands } from './queues.js';
import { routingCommands } from './routing.js';
import { sessionCommands } from './sessions.js';
import { transferCommands } from './transfers.js';

export const usageOf = ({ names, arguments: form }: Command): string => [names[0], form].filter(Boolean).join(' ');

export const helpLine = (command: Command): string =>
  `${[usageOf(command), ...command.names.slice(1)].join(', ')} - ${command.help}`;

const help: Command = {
  names: ['Help', 'h'],
  help: 'List the commands.',
  run: () => ['Commands:', ...COMMANDS.map(helpLine), ';'],
};

export const COMMAND_GROUPS: Readonly<Record<string, readonly Command[]>> = {
  Endpoints: endpointCommands,
  Calls: [...callCommands, ...transferCommands],
  'Virtual queues': queueCommands,
  Routing: [...routingCommands, h320Command],
  'Authentication and accounting': [...moduleCommands, ...backlogCommands],
  Cluster: clusterCommands,
  Sessions: sessionCommands,
  'The daemon': [limitsCommand, ...daemonCommands, debugCommand, help],
};

export const COMMANDS: readonly Command[] = Object.values(COMMAND_GROUPS).flat();

const byName = new Map(
  COMMANDS.flatMap((command) => command.names.map((name) => [name.toLowerCase(), command] as const)),
);

export const findCommand = (name: string): Command | undefined => byName.get(name.toLowerCase());
