// The released version, built from the repository's history, for tests of upgrades and of fleets that mix releases.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const COMMIT = 'f7e9fe199bdf0a4281b047ee1030bc377e63ffd2';
const PACKAGES = ['core', 'runtime', 'edge', 'controller', 'resolver', 'sim', 'cli'];
const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
/** From here, the release finds its libraries among the checkout's. */
const CACHE = join(CHECKOUT, 'node_modules/.cache/colorcdn-released');
const TSC = join(CHECKOUT, 'node_modules/.bin/tsc');

const run = promisify(execFile);

/** For `describe.skipIf`: false without git, and in a shallow clone or a copy that has no history. */
export const hasRelease = spawnSync('git', ['cat-file', '-e', COMMIT], { cwd: CHECKOUT }).status === 0;

/** The release's `colorcdn` command, to pass to a `ServiceProcess`. The first call in a checkout builds it. */
export async function releasedProgram(): Promise<string> {
  const home = join(CACHE, COMMIT);
  if (!existsSync(home)) await install(home);
  return join(home, 'bin/colorcdn.js');
}

/** Test workers that come at once each build a copy. The first to finish renames its own into place. */
async function install(home: string): Promise<void> {
  await mkdir(CACHE, { recursive: true });
  const draft = await mkdtemp(`${home}-`);
  try {
    await unpackRelease(draft, ['bin', 'packages', 'package.json', 'tsconfig.json']);
    await build(draft);
    await rename(draft, home).catch((error) => existsSync(home) || Promise.reject(error));
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

/** Copies some of the release's files and folders into `dir`. */
export async function unpackRelease(dir: string, paths: string[]): Promise<void> {
  const archive = join(dir, 'source.tar');
  await run('git', ['archive', '--output', archive, COMMIT, ...paths], { cwd: CHECKOUT });
  await run('tar', ['-xf', archive], { cwd: dir });
  await rm(archive);
}

/** Types are not checked, since those of the checkout's libraries may have moved on. */
async function build(dir: string): Promise<void> {
  const scope = join(dir, 'node_modules/@colorcdn');
  await mkdir(scope, { recursive: true });
  for (const name of PACKAGES) {
    await symlink(`../../packages/${name}`, join(scope, name));
    await run(TSC, ['--noCheck', '--declaration', 'false'], { cwd: join(dir, 'packages', name) });
  }
}
