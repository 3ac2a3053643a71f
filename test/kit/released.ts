// The released versions, built from the repository's history, for tests of upgrades and of fleets that mix releases.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe } from 'vitest';
import { ROOT } from './terminal.ts';

/** Oldest first. With a line here, test/promises holds today's code to that release. */
const COMMITS = {
  '0.1.0': 'f7e9fe199bdf0a4281b047ee1030bc377e63ffd2',
};

const [FIRST] = Object.values(COMMITS);
/** From here, a release finds its libraries among the checkout's. */
const CACHE = join(ROOT, 'node_modules/.cache/colorcdn-releases');
const BUILD_TIMEOUT_MS = 240_000;

export const TSC = join(ROOT, 'node_modules/.bin/tsc');

const run = promisify(execFile);

/** For `describe.skipIf`: false without git, and in a shallow clone or a copy that has no history. */
export const hasRelease = spawnSync('git', ['cat-file', '-e', FIRST], { cwd: ROOT }).status === 0;

/** A suite for each release. `home` is laid out like the checkout, and is built before the suite's own hooks run. */
export function describeReleases(name: string, suite: (home: string) => void): void {
  for (const [version, commit] of Object.entries(COMMITS)) {
    describe.skipIf(!hasRelease)(`${name} of ${version} (needs git and its history)`, () => {
      beforeAll(() => install(commit), BUILD_TIMEOUT_MS);
      suite(join(CACHE, commit));
    });
  }
}

/** The first release's `colorcdn` command, to pass to a `ServiceProcess`. The first call in a checkout builds it. */
export async function releasedProgram(): Promise<string> {
  await install(FIRST);
  return join(CACHE, FIRST, 'bin/colorcdn.js');
}

/** Test workers that come at once each build a copy. The first to finish renames its own into place. */
async function install(commit: string): Promise<void> {
  const home = join(CACHE, commit);
  if (existsSync(home)) return;
  await mkdir(CACHE, { recursive: true });
  const draft = await mkdtemp(`${home}-`);
  try {
    await unpackRelease(draft, ['bin', 'packages', 'package.json', 'tsconfig.json'], commit);
    await build(draft);
    await rename(draft, home).catch((error) => existsSync(home) || Promise.reject(error));
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

/** Copies some of a release's files and folders into `dir`. */
export async function unpackRelease(dir: string, paths: string[], commit = FIRST): Promise<void> {
  const archive = join(dir, 'source.tar');
  await run('git', ['archive', '--output', archive, commit, ...paths], { cwd: ROOT });
  await run('tar', ['-xf', archive], { cwd: dir });
  await rm(archive);
}

/** Types are not checked, since those of the checkout's libraries may have moved on. */
async function build(dir: string): Promise<void> {
  const scope = join(dir, 'node_modules/@colorcdn');
  await mkdir(scope, { recursive: true });
  for (const name of await readdir(join(dir, 'packages'))) {
    await symlink(`../../packages/${name}`, join(scope, name));
    await run(TSC, ['--noCheck', '--declaration', 'false'], { cwd: join(dir, 'packages', name) });
  }
}
