/** Compiles asn1/ into src/protocol/generated/. Run from the root of the package. */
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { emitModule } from './emit-module.js';
import { loadModules, readModules } from './load.js';
import { CompileError } from './model.js';

const OUTPUT = 'src/protocol/generated';

function generate(): void {
  const modules = loadModules(readModules('asn1'));
  const stale = new Set(existsSync(OUTPUT) ? readdirSync(OUTPUT) : []);
  mkdirSync(OUTPUT, { recursive: true });
  for (const module of modules) {
    const name = `${module.stem}.ts`;
    const code = emitModule(module, modules, '../../per/runtime.js');
    // A file that is already right is left alone: a watcher or a test may be reading it.
    const upToDate = stale.delete(name) && readFileSync(join(OUTPUT, name), 'utf8') === code;
    if (!upToDate) writeFileSync(join(OUTPUT, name), code);
  }
  for (const name of stale) rmSync(join(OUTPUT, name));
}

try {
  generate();
} catch (error) {
  if (!(error instanceof CompileError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
