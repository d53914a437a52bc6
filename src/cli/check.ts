import { formatDiagnostic } from '../config/diagnostics.js';
import { readConfig } from '../daemon/config-source.js';
import { type ConfigFlags, configSource } from './options.js';

export async function check(flags: ConfigFlags): Promise<number> {
  const source = configSource(flags);
  const { config, diagnostics } = await readConfig(source);
  for (const diagnostic of diagnostics) console.log(formatDiagnostic(diagnostic));
  if (config) console.log(`${source.name} is valid`);
  return config ? 0 : 1;
}
