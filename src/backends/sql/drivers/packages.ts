import { createRequire } from 'node:module';

/** The package's main file, without loading it. Undefined if it is not installed. */
export function locatePackage(name: string): string | undefined {
  try {
    return createRequire(import.meta.url).resolve(name);
  } catch {
    return undefined;
  }
}
