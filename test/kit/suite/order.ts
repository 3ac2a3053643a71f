import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Within each group of vitest.config.ts, files that keep the cores busy alternate with files that mostly wait. */
const SLOWEST = [
  'test/edge/live.test.ts',
  'test/edge/steering.test.ts',
  'packages/controller/test/loop.test.ts',
  'test/demo.test.ts',
  'test/cli.test.ts',

  'test/long/packaging.test.ts',
  'test/long/demo.test.ts',
  'test/deploy/running.test.ts',
  'test/cluster/controllers.test.ts',
  'test/cluster/cooperation.test.ts',
  'test/cluster/failures.test.ts',
  'test/cluster/agreement.test.ts',
];

/** So that no slow file runs alone at the end, even on a fresh clone, where vitest knows no times. */
export class SlowestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const first = SLOWEST.flatMap((path) => files.filter(({ moduleId }) => moduleId.endsWith(`/${path}`)));
    return [...new Set([...first, ...(await super.sort(files))])];
  }
}
