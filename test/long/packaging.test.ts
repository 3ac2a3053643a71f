import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { expectWorkingDemo, freshClone, NPM_ENV, run, SLOW } from '../kit/install.ts';
import { Job, ROOT } from '../kit/terminal.ts';

test(
  'npm start compiles a fresh clone and runs the demo, as does the tarball of npm pack elsewhere',
  SLOW,
  async () => {
    const [clone, project] = [await freshClone(), await scratchDir()];
    await expectWorkingDemo(new Job(['npm', 'start'], { cwd: clone, env: NPM_ENV }));

    const tarball = await run(clone, 'npm', 'pack', '--silent', '--pack-destination', project);
    await run(project, 'npm', 'install', '--prefix', project, `./${tarball.trim()}`);
    await expectWorkingDemo(new Job([join(project, 'node_modules/.bin/colorcdn'), 'demo'], { cwd: project }));
  },
);

test('a global install from a git URL runs the demo, and has the systemd units', SLOW, async () => {
  const [clone, prefix] = [await freshClone(), await scratchDir()];
  await run(prefix, 'npm', 'install', '--global', '--prefix', prefix, `git+file://${clone}`);
  await expectWorkingDemo(new Job([join(prefix, 'bin/colorcdn'), 'demo'], { cwd: prefix }));
  const unitsIn = (root: string) => readdir(join(root, 'deploy/systemd'));
  expect(await unitsIn(join(prefix, 'lib/node_modules/colorcdn'))).toEqual(await unitsIn(ROOT));
});
