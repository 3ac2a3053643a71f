// The first promise, for programs that import the packages. After a rename, keep the old name in `deprecated.ts`.
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { describeReleases, TSC } from '../kit/released.ts';
import { Job, ROOT } from '../kit/terminal.ts';
import { importFrom, manifestOf, packagesOf } from './kit/build.ts';
import { namesLost } from './kit/compare.ts';

/** Its own members and those that it inherits, with nothing of `Object` or `Function`. */
function membersOf(owner: object | undefined): string[] {
  if (!owner || owner === Object.prototype || owner === Function.prototype) return [];
  return [...Object.getOwnPropertyNames(owner), ...membersOf(Object.getPrototypeOf(owner))];
}

/** Each value with its kind, and each member of a class, such as `Metrics.prototype.render`. */
async function valuesOf(home: string, name: string): Promise<string[]> {
  return Object.entries(await importFrom(home, name)).flatMap(([key, value]) => {
    const isClass = typeof value === 'function' && String(value).startsWith('class');
    const members = isClass
      ? [...membersOf(value), ...membersOf(value.prototype).map((each) => `prototype.${each}`)]
      : [];
    return [`${key}: ${typeof value}`, ...members.map((member) => `${key}.${member}`)];
  });
}

/** The types and interfaces of a source file, and the names in its lists of exports, which may be types. */
function typesOf(file: string): string[] {
  const text = readFileSync(file, 'utf8');
  const all = (pattern: RegExp) => [...text.matchAll(pattern)].map(([, found]) => found);
  return [
    ...all(/^export (?:type|interface) (\w+)/gm),
    ...all(/^export (?:type )?\{([^}]+)\}/gm).flatMap((list) => list.match(/\w+(?=\s*(?:,|$))/g)),
    ...all(/^export (?:type )?\* from '(.+)'/gm).flatMap((path) => typesOf(join(dirname(file), path))),
  ];
}

describeReleases('the packages', (home) => {
  it('export every value, with the methods of each class', async () => {
    for (const name of packagesOf(home))
      expect(namesLost(await valuesOf(home, name), await valuesOf(ROOT, name)), name).toEqual([]);
  });

  it('export every type', async () => {
    const cwd = await scratchDir();
    const lines = packagesOf(home).map((name) => {
      const types = new Set(typesOf(join(home, 'packages', name, 'src/index.ts')));
      const entry = JSON.stringify(join(ROOT, 'packages', name, 'dist/index.js'));
      return `export type { ${[...types].map((type) => `${type} as ${name}${type}`)} } from ${entry};`;
    });
    expect(lines.join()).toContain('EdgeOptions');
    writeFileSync(join(cwd, 'program.mts'), lines.join('\n'));

    const tsc = new Job([TSC, '--noEmit', '--skipLibCheck', '--module', 'nodenext', 'program.mts'], { cwd });
    expect([await tsc.ended, tsc.stdout]).toEqual([0, '']);
  });

  it('have every entry point and npm script', () => {
    const namesIn = (root: string) =>
      ['.', ...packagesOf(root).map((name) => `packages/${name}`)].flatMap((folder) => {
        const { name, bin, exports, scripts } = manifestOf(root, folder);
        return Object.keys({ ...bin, ...exports, ...scripts }).map((key) => `${name} ${key}`);
      });
    expect(namesLost(namesIn(home), namesIn(ROOT))).toEqual([]);
  });
});
