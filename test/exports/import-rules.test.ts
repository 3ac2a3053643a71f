import { expect, it } from 'vitest';
import { whyNotWithin } from '../../scripts/layers.js';

it.each([
  ['edge', 'store/store.ts', 'request/context.ts', /store may not import request/],
  ['edge', 'request/life.ts', 'features/feature.ts', /request may not import features/],
  ['edge', 'features/images/job.ts', 'cluster/view.ts', /features may not import cluster/],
  ['edge', 'features/images/job.ts', 'features/layers/split.ts', /only features\/index.ts/],
  ['edge', 'workers/pool.ts', 'features/prefetch/index.ts', /only features\/index.ts/],
  ['edge', 'features/images/job.ts', 'features/feature-set.ts', /leads to the others/],
  ['edge', 'utils/all.ts', 'http/fields.ts', /has no place/],
  ['controller', 'store/jobs.ts', 'planning/planner.ts', /store may not import planning/],
  ['resolver', 'dns/zones.ts', 'router.ts', /dns may not import router/],
  ['sim', 'schemes/scheme.ts', 'run/replay.ts', /schemes may not import run/],
])('the import check refuses that in the %s, %s imports %s', (name, importer, imported, reason) => {
  expect(whyNotWithin(name, importer, imported)).toMatch(reason);
});
