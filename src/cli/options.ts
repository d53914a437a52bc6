import { existsSync } from 'node:fs';
import type { Argv } from 'yargs';
import { OperatorError } from '../base/errors.js';
import { MAIN, type Override } from '../config/reader.js';
import { type ConfigSource, fileSource, textSource } from '../daemon/config-source.js';
import { LOG_FILE } from '../daemon/log-settings.js';
import { ROUTED_MODE } from '../zone/settings.js';

const DEFAULT_FILE = 'gatekeeper.ini';

/** A flag that is given twice means its last value. */
export const valued = (describe: string, alias?: string) =>
  ({
    describe,
    alias,
    type: 'string',
    requiresArg: true,
    coerce: (value: string | string[]) => [value].flat().at(-1),
  }) as const;

/** The flags that say which config to read, and override parts of it. */
export function configOptions<T>(yargs: Argv<T>) {
  return yargs.options({
    config: valued(`The config file (default: ./${DEFAULT_FILE})`, 'c'),
    section: valued(`The section to read in place of [${MAIN}]`, 's'),
    interface: valued('The IP address to listen on (Home)', 'i'),
    timetolive: valued('Seconds that a registration lasts (TimeToLive)', 'l'),
    bandwidth: valued('Total bandwidth, in 100 bit/s (TotalBandwidth)', 'b'),
    direct: { alias: 'd', type: 'boolean', describe: 'Endpoints signal to each other' },
    routed: { alias: 'r', type: 'count', describe: 'Route call signalling; -rr is --h245routed' },
    h245routed: { type: 'boolean', describe: 'Route call signalling and H.245' },
    output: valued('The log file', 'o'),
    trace: { alias: 't', type: 'count', describe: 'Log more; up to -ttttt' },
  });
}

export type ConfigFlags = Awaited<ReturnType<typeof configOptions<object>>['argv']>;

function overridesOf(flags: ConfigFlags): Override[] {
  const routeH245 = flags.h245routed || flags.routed > 1;
  const routed = routeH245 || flags.routed > 0;
  if (routed && flags.direct) throw new OperatorError('-d cannot be combined with -r or -rr');
  const mode = (on: boolean) => (routed || flags.direct ? String(Number(on)) : undefined);
  const given: [flag: string, section: string, key: string, value: string | undefined][] = [
    ['-i', MAIN, 'Home', flags.interface],
    ['-l', MAIN, 'TimeToLive', flags.timetolive],
    ['-b', MAIN, 'TotalBandwidth', flags.bandwidth],
    ['-t', MAIN, 'TraceLevel', flags.trace > 0 ? String(flags.trace) : undefined],
    ['-o', LOG_FILE, 'Filename', flags.output],
    ['-r', ROUTED_MODE, 'GKRouted', mode(routed)],
    ['-rr', ROUTED_MODE, 'H245Routed', mode(routeH245)],
  ];
  return given.flatMap(([flag, section, key, value]) => {
    // An unset shell variable must not quietly mean "every address".
    if (value === '') throw new OperatorError(`${flag} needs a value`);
    return value === undefined ? [] : [{ flag, section, key, value }];
  });
}

/** With `fileIsOptional`, having neither -c nor a file in this directory gives the defaults. */
export function configSource(flags: ConfigFlags, fileIsOptional = false): ConfigSource {
  const isAbsent = fileIsOptional && flags.config === undefined && !existsSync(DEFAULT_FILE);
  const source = isAbsent ? textSource(DEFAULT_FILE, undefined) : fileSource(flags.config ?? DEFAULT_FILE);
  return { ...source, mainSection: flags.section, overrides: overridesOf(flags) };
}
