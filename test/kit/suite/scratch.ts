// The temporary folder of a whole run. It is in memory where possible: on a disk, one test's install can hold up
// another's fsync for seconds.
import { chmodSync, mkdtempSync, readFileSync, rmSync, statfsSync } from 'node:fs';
import { freemem, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';

const MEMORY = '/dev/shm';
const NEEDED_BYTES = 6 * 2 ** 30;

function fitsInMemory(): boolean {
  if (process.platform !== 'linux') return false;
  const mounts = readFileSync('/proc/mounts', 'utf8').split('\n');
  const mount = mounts.findLast((line) => line.includes(` ${MEMORY} tmpfs rw`));
  // Installed programs must run from it.
  if (!mount || mount.includes('noexec')) return false;
  const { bavail, bsize } = statfsSync(MEMORY);
  return Math.min(bavail * bsize, freemem(), process.constrainedMemory() || Infinity) >= NEEDED_BYTES;
}

export default function setUp(project: TestProject): () => void {
  const dir = mkdtempSync(join(fitsInMemory() ? MEMORY : tmpdir(), 'colorcdn-'));
  // Containers run as another user.
  chmodSync(dir, 0o755);
  project.provide('scratchDir', dir);
  project.provide('diskDir', tmpdir());
  return () => rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
}
