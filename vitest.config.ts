import { defineConfig } from 'vitest/config';

/** The state file needs better-sqlite3, which may have to be compiled. */
const SERVICES = ['test/services/**/*.test.ts', 'test/state/**/*.test.ts'];

export default defineConfig({
  test: {
    projects: [
      { test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: SERVICES, testTimeout: 30_000 } },
      {
        test: { name: 'services', include: SERVICES, testTimeout: 300_000, hookTimeout: 300_000 },
      },
    ],
  },
});
