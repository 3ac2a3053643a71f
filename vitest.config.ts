import { defineConfig } from 'vitest/config';
import { ClosingLine } from './test/kit/suite/closing-line.ts';
import { SlowestFirst } from './test/kit/suite/order.ts';

const tests = (...globs: string[]) => globs.map((glob) => `${glob}.test.ts`);

/** Many processes whose heartbeats must be on time, or a compiler that takes every core. */
const HEAVY = tests(
  'test/cluster/{agreement,controllers,cooperation,failures,operations}',
  'test/deploy/{machines,released,running}',
  'test/long/**/*',
  'test/promises/{services,stored-state}',
);
/** These need the machine to themselves. A live player stalls when its encoder gets no CPU. */
const ALONE = tests('test/chaos/day', 'test/edge/live', 'test/deploy/helm');
/** The packages' own tests, less the two slowest, and the edge's main paths. */
const QUICK = {
  include: tests('packages/*/test/**/*', 'test/edge/{basics,http-caching,peers,purge,ranges}'),
  exclude: tests('packages/controller/test/{loop,page}'),
};

/** The groups of a full run, one after the other. Each has as many workers as two cores can carry. */
const GROUPS = [
  {
    name: 'suite',
    include: tests('packages/*/test/**/*', 'test/**/*'),
    exclude: [...HEAVY, ...ALONE],
    // One more than the cores, since many tests wait for heartbeats and players.
    maxWorkers: 3,
  },
  { name: 'heavy', include: HEAVY, maxWorkers: 2 },
  { name: 'alone', include: ALONE, maxWorkers: 1 },
];

export default defineConfig(({ mode }) => ({
  test: {
    projects: (mode === 'quick' ? [{ name: 'quick', ...QUICK, maxWorkers: 3 }] : GROUPS).map(
      (group, groupOrder) => ({ extends: true, test: { ...group, sequence: { groupOrder } } }),
    ),
    reporters: ['default', new ClosingLine()],
    testTimeout: 180_000,
    hookTimeout: 180_000,
    sequence: { sequencer: SlowestFirst },
    // Node loads the built packages and the libraries itself, once for all the files of a worker.
    server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
    isolate: false,
    setupFiles: ['test/kit/suite/each-file.ts'],
    globalSetup: ['test/kit/suite/scratch.ts'],
  },
}));
