import type { Argv } from 'yargs';
import { OperatorError } from '../base/errors.js';
import { VERSION } from '../base/version.js';
import { readConfig } from '../daemon/config-source.js';
import { Gatekeeper } from '../daemon/gatekeeper.js';
import { Logger } from '../daemon/logger.js';
import { limitCoreDumps, prepareUser, systemEnvironment, tuneEngine, writePidFile } from '../daemon/process.js';
import { callModeSettings, zoneSettings } from '../zone/settings.js';
import { configOptions, configSource, valued } from './options.js';

export function runOptions<T>(yargs: Argv<T>) {
  return configOptions(yargs).options({
    pid: valued('Write the process ID to this file'),
    user: valued('Run as this user once the ports are open', 'u'),
    core: valued('The largest core dump, in bytes, or "unlimited"'),
    'log-format': { choices: ['text', 'json'] as const, default: 'text' as const, describe: 'The form of the log' },
  });
}

type RunFlags = Awaited<ReturnType<typeof runOptions<object>>['argv']>;

async function serve(flags: RunFlags, logger: Logger): Promise<number> {
  if (flags.core !== undefined && !/^(\d+|unlimited)$/.test(flags.core))
    throw new OperatorError('--core takes a number of bytes, or "unlimited"');
  const source = configSource(flags, true);
  const becomeUser = flags.user === undefined ? undefined : prepareUser(flags.user);
  const { config, diagnostics } = await readConfig(source);
  if (config) logger.start(config);
  logger.report(diagnostics);
  if (!config) return 1;
  if (config.ini.sections.length === 0)
    logger.warn(`there is no ${source.name} here and no -c, so every setting has its default`);
  if (flags.core !== undefined) limitCoreDumps(flags.core);

  tuneEngine();
  const gatekeeper = new Gatekeeper(config, source, systemEnvironment(logger), logger, diagnostics);
  process.on('SIGHUP', () => gatekeeper.reload('Full').catch((error) => logger.fault(error)));
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGQUIT']) process.on(signal, () => gatekeeper.shutDown());
  process.on('unhandledRejection', (error) => logger.fault(error));
  await gatekeeper.start(() => {
    if (flags.pid !== undefined) writePidFile(flags.pid);
    becomeUser?.();
  });
  // Each of our own callbacks catches; this is for those of a library. During the start, an exception is still fatal.
  process.on('uncaughtException', (error) => logger.fault(error));

  const title = `nodegk ${VERSION} is running as ${config.get(zoneSettings).name}, in ${config.get(callModeSettings).routed ? 'routed' : 'direct'} mode`;
  if (flags['log-format'] === 'text') console.log([title, ...gatekeeper.listening].join('\n  '));
  if (flags['log-format'] === 'json' || logger.isToFile) logger.info([title, ...gatekeeper.listening].join('; '));
  await gatekeeper.stopped;
  logger.info('stopped');
  return 0;
}

/** Resolves to the exit code once the daemon has stopped. */
export async function run(flags: RunFlags): Promise<number> {
  const logger = new Logger(flags['log-format']);
  // Timers do not keep the process alive, and there are moments when no socket does.
  const keepAlive = setInterval(() => undefined, 2 ** 30);
  try {
    return await serve(flags, logger);
  } finally {
    await logger.close();
    clearInterval(keepAlive);
  }
}
