import { defineConfig } from 'vitest/config';
import { SlowestFirst } from './test/kit/suite/order.ts';

const LONG = 'test/long/**/*.test.ts';
const BAD_DAY = 'test/chaos/day.test.ts';
/** A third of the suite's CPU time, which a slow machine can't fit into CI's ten minutes. */
const NOT_IN_CI = [
  'test/cluster/{agreement,controllers,cooperation,failures,operations}.test.ts',
  'test/deploy/running.test.ts',
];

function projectsFor(mode: string) {
  if (mode === 'long') return [{ name: 'long', include: [LONG] }];
  const exclude = [LONG, BAD_DAY, ...(mode === 'ci' ? NOT_IN_CI : [])];
  const retry = mode === 'ci' ? 1 : 0;
  return [
    { name: 'suite', include: ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts'], exclude, retry },
    // Its cluster takes every core of a small machine, so it runs alone, after the rest.
    { name: 'chaos', include: [BAD_DAY], sequence: { groupOrder: 1 } },
  ];
}

export default defineConfig(({ mode }) => ({
  test: {
    projects: projectsFor(mode).map((test) => ({ extends: true, test })),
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
