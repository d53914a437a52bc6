import { LIMIT_NAMES } from '../../../net/limits.js';
import type { Command } from '../command.js';

export const limitsCommand: Command = {
  names: ['PrintLimits'],
  help: 'Show how often each limit was reached, and count the internal errors.',
  run: (_, { limits, lobby, daemon }) => [
    'Limits',
    ...LIMIT_NAMES.map((name) => `${name}: ${limits.timesReached(name)}`),
    `Pending connections: ${lobby.size}`,
    `Internal errors: ${daemon.log.faultCount}`,
    ';',
  ],
};
