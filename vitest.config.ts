import { defineConfig } from 'vitest/config';
import { SlowestFirst } from './test/kit/suite/order.ts';

const LONG = 'test/long/**/*.test.ts';

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'long' ? [LONG] : ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts'],
    exclude: mode === 'long' ? [] : [LONG],
    testTimeout: 30_000,
    hookTimeout: 60_000,
    // One more than the cores of a small machine, since many tests wait for heartbeats and players.
    maxWorkers: 3,
    sequence: { sequencer: SlowestFirst },
    // Node loads the built packages and the libraries itself, once for all the files of a worker.
    server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
    isolate: false,
    setupFiles: ['test/kit/suite/each-file.ts'],
    globalSetup: ['test/kit/suite/scratch.ts'],
  },
}));
