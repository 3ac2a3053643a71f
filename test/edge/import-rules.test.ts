import { expect, it } from 'vitest';
import { whyNotInEdge } from '../../scripts/edge-layers.js';

it.each([
  ['store/store.ts', 'request/context.ts', /store may not import request/],
  ['request/life.ts', 'features/feature.ts', /request may not import features/],
  ['features/images/job.ts', 'cluster/view.ts', /features may not import cluster/],
  ['features/images/job.ts', 'features/layers/split.ts', /only features\/index.ts/],
  ['workers/pool.ts', 'features/prefetch/index.ts', /only features\/index.ts/],
  ['features/images/job.ts', 'features/feature-set.ts', /leads to the others/],
  ['utils/all.ts', 'http/fields.ts', /has no place/],
])('the import check refuses that %s imports %s', (importer, imported, reason) => {
  expect(whyNotInEdge(importer, imported)).toMatch(reason);
});
