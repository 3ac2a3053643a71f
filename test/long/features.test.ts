// A feature is one folder and one line: either can be added or taken away in a copy of the edge's source.
import { execFile } from 'node:child_process';
import { cp, mkdir, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { ROOT } from '../kit/terminal.ts';
import { examplesIn } from '../manual/pages.ts';

const FEATURES = 'packages/edge/src/features';
const TIMEOUT_MS = 120_000;

const names = (await readdir(join(ROOT, FEATURES), { withFileTypes: true }))
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);

/** Resolves with the compiler's complaints, after `change` has had the features' folder and the text of their list. */
async function compileAfter(change: (folder: string, list: string) => Promise<string>): Promise<string> {
  const copy = await scratchDir();
  for (const path of [
    'tsconfig.json',
    'packages/edge/package.json',
    'packages/edge/tsconfig.json',
    'packages/edge/src',
  ])
    await cp(join(ROOT, path), join(copy, path), { recursive: true });
  await symlink(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const list = join(copy, FEATURES, 'index.ts');
  await writeFile(list, await change(join(copy, FEATURES), await readFile(list, 'utf8')));
  const tsc = promisify(execFile)(join(ROOT, 'node_modules/.bin/tsc'), ['--noEmit'], {
    cwd: join(copy, 'packages/edge'),
  });
  return tsc.then(
    () => '',
    (error) => `${error.message}${error.stdout}`,
  );
}

it.each(names)('the edge compiles without the feature %s', { timeout: TIMEOUT_MS }, async (name) => {
  const complaints = await compileAfter(async (folder, list) => {
    await rm(join(folder, name), { recursive: true });
    return list.replace(`  import('./${name}/index.ts'),\n`, '');
  });
  expect(complaints).toBe('');
});

it('the edge compiles with the feature of CONTRIBUTING.md', { timeout: TIMEOUT_MS }, async () => {
  const [entry, line] = examplesIn('CONTRIBUTING.md', 'ts');
  const complaints = await compileAfter(async (folder, list) => {
    await mkdir(join(folder, 'server-timing'));
    await writeFile(join(folder, 'server-timing/index.ts'), entry);
    return list.replace('];', `${line}];`);
  });
  expect(complaints).toBe('');
});
