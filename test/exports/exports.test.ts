// A program written against the released version must still find all that it imports. Never take a name off the
// list: after a rename, keep the old name in the package's `deprecated.ts`.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import released from './released.json' with { type: 'json' };

const root = fileURLToPath(new URL('../..', import.meta.url));
const packages = Object.entries(released);
const entryOf = (name: string) => join(root, 'packages', name, 'dist/index.js');

/** `path` is a name, or a class's member such as `Metrics.prototype.render`. Getters are not called. */
function has(exports: object, path: string): boolean {
  const keys = path.split('.');
  const owner = keys.slice(0, -1).reduce((parent, key) => parent?.[key], exports);
  return keys.at(-1) in (owner ?? {});
}

it.each(packages)('%s exports every released value and method', async (name, { values }) => {
  const exports = await import(entryOf(name));

  expect(values.filter((path) => !has(exports, path))).toEqual([]);
});

it('the packages export every released type', async () => {
  const dir = await scratchDir();
  const lines = packages.map(([name, { types }]) => {
    const names = types.map((type) => `${type} as ${name}${type}`);
    return `export type { ${names.join(', ')} } from ${JSON.stringify(entryOf(name))};`;
  });
  writeFileSync(join(dir, 'program.mts'), lines.join('\n'));

  const flags = ['--noEmit', '--skipLibCheck', '--module', 'nodenext'];
  const tsc = join(root, 'node_modules/.bin/tsc');
  const { status, stdout } = spawnSync(tsc, [...flags, 'program.mts'], { cwd: dir, encoding: 'utf8' });

  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});
