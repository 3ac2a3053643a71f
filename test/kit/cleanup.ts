// Whatever the kit starts ends with the test that started it, or with the file if a `beforeAll` did.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeEach } from 'vitest';

type Cleanup = () => unknown;

const ofFile: Cleanup[] = [];
let current = ofFile;

beforeEach(({ onTestFinished }) => {
  const ofTest: Cleanup[] = [];
  current = ofTest;
  onTestFinished(() => {
    current = ofFile;
    return runAll(ofTest);
  });
});
afterAll(() => runAll(ofFile));

/** Newest first. One that throws doesn't stop the rest. */
async function runAll(cleanups: Cleanup[]): Promise<void> {
  try {
    await cleanups.pop()?.();
  } finally {
    if (cleanups.length > 0) await runAll(cleanups);
  }
}

export function atEnd(cleanup: Cleanup): void {
  current.push(cleanup);
}

export async function scratchDir(): Promise<string> {
  const dir = await mkdtemp(join(tmpdir(), 'colorcdn-test-'));
  atEnd(() => rm(dir, { recursive: true, force: true }));
  return dir;
}
