import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';

/** The state file needs better-sqlite3, which may have to be compiled. */
const SERVICES = ['test/services/**/*.test.ts', 'test/state/**/*.test.ts'];

/** The other unit tests share their modules: loading the gatekeeper anew for each file would take longer than they do. */
const ISOLATED = readdirSync('test', { recursive: true })
  .map((path) => `test/${path}`)
  .filter((path) => path.endsWith('.test.ts') && /vi\.(mock|stubEnv)\(/.test(readFileSync(path, 'utf8')));

const unit = { testTimeout: 60_000, restoreMocks: true, maxWorkers: '100%' };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...unit,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: [...SERVICES, ...ISOLATED],
          isolate: false,
        },
      },
      { test: { ...unit, name: 'unit-isolated', include: ISOLATED, exclude: SERVICES } },
      {
        test: {
          name: 'services',
          include: SERVICES,
          testTimeout: 300_000,
          hookTimeout: 300_000,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
});
