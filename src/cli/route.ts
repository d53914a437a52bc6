import { explainRoute } from '../admin/explain-route.js';
import { endpointNamed } from '../admin/lookup.js';
import { oneLine } from '../base/text.js';
import { readConfig } from '../daemon/config-source.js';
import { Gatekeeper } from '../daemon/gatekeeper.js';
import { Logger } from '../daemon/logger.js';
import { systemEnvironment } from '../daemon/process.js';
import type { Parts } from '../daemon/wiring.js';
import { parseAddress } from '../protocol/address.js';
import { aliasFromText } from '../protocol/alias.js';
import { Role } from '../protocol/h225.js';
import { configuredPrefixes } from '../zone/gateway-prefixes.js';
import { type ConfigFlags, configSource } from './options.js';

/** Offline nobody is registered, so the gateways that the file gives prefixes to, and the caller, are made up. */
function assumeRegistered(from: string, { zone, config, neighbors }: Parts): void {
  const { registrations } = zone;
  const assume = (name: string, roles: number) => {
    const alias = aliasFromText(name);
    const registration = registrations.add({ ip: '0.0.0.0', port: registrations.size });
    registration.roles = roles;
    registrations.setAliases(registration, alias ? [alias] : []);
  };
  for (const key of config.get(configuredPrefixes).byAlias.keys()) {
    if ([...registrations.named(key)].length === 0) assume(key === from.toLowerCase() ? from : key, Role.gateway);
  }
  const isPeer =
    from === 'parent' || neighbors.all.some(({ config: { name } }) => name.toLowerCase() === from.toLowerCase());
  if (!isPeer && !parseAddress(from, 0) && !endpointNamed(from, zone)) assume(from, Role.terminal);
}

/** The exit code is 0 whenever there is an explanation, a rejection's too. */
export async function route(flags: ConfigFlags, from: string, dialled: string): Promise<number> {
  const source = configSource(flags);
  const logger = new Logger();
  try {
    const { config, diagnostics } = await readConfig(source);
    logger.report(diagnostics.filter(({ severity }) => severity === 'error'));
    if (!config) return 1;
    const gatekeeper = new Gatekeeper(config, source, systemEnvironment(logger), logger);
    await gatekeeper.loadTables();
    assumeRegistered(from, gatekeeper.parts);
    const steps = await explainRoute(from, dialled, gatekeeper.parts);
    console.log(
      ['Assuming that the gateways in the file are registered, and no other endpoint is.', ...steps.map(oneLine)].join(
        '\n',
      ),
    );
    return 0;
  } finally {
    await logger.close();
  }
}
