// The other ways to install are in test/long.
import { test } from 'vitest';
import { expectWorkingDemo, freshClone, NPM_ENV, SLOW } from './kit/install.ts';
import { BUILD_CACHE, Job } from './kit/terminal.ts';

test('npm start runs the demo on a fresh clone', SLOW, async () => {
  const env = { ...NPM_ENV, ...BUILD_CACHE };
  await expectWorkingDemo(new Job(['npm', 'start'], { cwd: await freshClone(), env }));
});
