import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { link } from './link.js';
import type { Module, Source } from './model.js';
import { parseModule } from './parse.js';

export interface ModuleSources {
  readonly stem: string;
  readonly main: Source;
  readonly topics: readonly Source[];
}

function sourcesIn(directory: string): Source[] {
  const names = existsSync(directory) ? readdirSync(directory).filter((name) => name.endsWith('.asn')) : [];
  return names.sort().map((name) => {
    const file = join(directory, name);
    return { file, text: readFileSync(file, 'utf8') };
  });
}

/** Each NAME.asn in `directory` is a module. The files in a folder NAME beside it continue that module. */
export function readModules(directory: string): ModuleSources[] {
  return sourcesIn(directory).map((main) => {
    const stem = basename(main.file, '.asn');
    return { stem, main, topics: sourcesIn(join(directory, stem)) };
  });
}

/** Throws a CompileError. */
export function loadModules(sources: readonly ModuleSources[]): Module[] {
  const modules = sources.map(({ stem, main, topics }) => parseModule(stem, main, topics));
  link(modules);
  return modules;
}
