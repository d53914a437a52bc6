import { capacityLines } from '../../../auth/modules/capacity.js';
import { oneLine } from '../../../base/text.js';
import type { Command, Reply } from '../command.js';

const infoReply = (module: string, lines: readonly string[] | undefined): Reply =>
  (lines ? [...lines, ';'] : [`${module} module not found`]).map(oneLine);

export const moduleCommands: readonly Command[] = [
  {
    names: ['GetAuthInfo', 'gai'],
    arguments: 'MODULE',
    help: "Show an authentication module's counts and servers.",
    run: (module, { auth }) => infoReply(module, auth.describe(module)),
  },
  {
    names: ['GetAcctInfo', 'gci'],
    arguments: 'MODULE',
    help: "Show an accounting module's counts and servers.",
    run: (module, { accounting }) => infoReply(module, accounting.describe(module)),
  },
  {
    names: ['PrintCapacityControlRules', 'printcc'],
    help: 'List the [CapacityControl] rules, with their calls.',
    run: (_, { auth, config }) => [...capacityLines(config.current, auth.volumes), ';'].map(oneLine),
  },
];
