import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** Suites that need more than Node. Each has its own `npm run test:<name>`. */
const withServers = ['chaos', 'connectors', 'deploy', 'flights', 'flink', 'package', 'ui'];

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'node',
          exclude: ['**/node_modules', 'dist', '.cache', ...withServers.map((name) => `test/${name}/**`)],
          testTimeout: 60_000,
          hookTimeout: 60_000,
          // Sharing modules between files keeps the suite short; no test changes global state.
          isolate: false,
          // By default one core is left free, which on two cores doubles the time. Many tests mostly wait.
          maxWorkers: Math.max(2, availableParallelism() - 1),
        },
      },
      ...withServers.map((name) => ({
        test: {
          name,
          include: [`test/${name}/**/*.test.ts`],
          testTimeout: 600_000,
          hookTimeout: 600_000,
          fileParallelism: false,
        },
      })),
    ],
  },
});
