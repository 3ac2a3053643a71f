// Puts conda-forge's kubectl in node_modules/.bin, unless one on the PATH is new enough. Debian's is not.
import { spawnSync } from 'node:child_process';
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './workspace.js';

const PACKAGE = 'kubernetes-client>=1.27';
const PREFIX = join(root, 'node_modules/.cache/kubectl');
const LINK = join(root, 'node_modules/.bin/kubectl');
const INSTALL_TIMEOUT_MS = 180_000;

function hasKustomize5() {
  const { stdout } = spawnSync('kubectl', ['version', '--client'], { encoding: 'utf8' });
  return Number(/Kustomize Version: v(\d+)/.exec(stdout ?? '')?.[1]) >= 5;
}

function install() {
  const args = ['create', '-qy', '-p', PREFIX, '--override-channels', '-c', 'conda-forge', PACKAGE];
  const { status } = spawnSync('micromamba', args, { stdio: ['ignore', 2, 2], timeout: INSTALL_TIMEOUT_MS });
  if (status !== 0) return false;
  rmSync(LINK, { force: true });
  symlinkSync(join(PREFIX, 'bin/kubectl'), LINK);
  return true;
}

if (!hasKustomize5() && !install()) {
  console.error('Some tests need kubectl 1.27 or later. Install it, or micromamba, which can fetch it.');
}
