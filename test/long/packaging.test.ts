import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { expectWorkingDemo, freshClone, NPM_ENV, run, SLOW } from '../kit/install.ts';
import { describeWith } from '../kit/programs.ts';
import { Job, ROOT } from '../kit/terminal.ts';

describeWith(['helm'], 'a fresh clone', () => {
  test(
    'npm start compiles it and runs the demo, as does the tarball of npm run release elsewhere',
    SLOW,
    async () => {
      const [clone, project] = [await freshClone(), await scratchDir()];
      await expectWorkingDemo(new Job(['npm', 'start'], { cwd: clone, env: NPM_ENV }));

      expect(await run(clone, 'npm', 'run', 'release')).toMatch(/demo has played \d\d+ files/);
      const release = join(clone, 'release');
      const checked = await run(release, 'sha256sum', '--check', 'SHA256SUMS');
      const [tarball, chart] = [...checked.matchAll(/^(.*): OK$/gm)].map(([, name]) => name);
      expect(chart).toMatch(/^colorcdn-chart-/);
      await run(project, 'npm', 'install', '--prefix', project, join(release, tarball));
      await expectWorkingDemo(
        new Job([join(project, 'node_modules/.bin/colorcdn'), 'demo'], { cwd: project }),
      );

      await writeFile(join(clone, 'CHANGELOG.md'), '## 0.0.1\n');
      await expect(run(clone, 'node', 'scripts/release.js')).rejects.toThrow(
        /CHANGELOG.md has the version 0.0.1.*Commit these first/s,
      );
    },
  );
});

test('a global install from a git URL runs the demo, and has the systemd units', SLOW, async () => {
  const [clone, prefix] = [await freshClone(), await scratchDir()];
  await run(prefix, 'npm', 'install', '--global', '--prefix', prefix, `git+file://${clone}`);
  await expectWorkingDemo(new Job([join(prefix, 'bin/colorcdn'), 'demo'], { cwd: prefix }));
  const unitsIn = (root: string) => readdir(join(root, 'deploy/systemd'));
  expect(await unitsIn(join(prefix, 'lib/node_modules/colorcdn'))).toEqual(await unitsIn(ROOT));
});
