import { readdir } from 'node:fs/promises';
import { expect } from 'vitest';
import { scratchDir } from './cleanup.ts';
import { colorcdn } from './terminal.ts';

export async function startDemo(...args) {
  const tmp = await scratchDir();
  return { tmp, demo: colorcdn(['demo', ...args], { env: { TMPDIR: tmp } }) };
}

export async function expectCleanStop({ demo, tmp }) {
  expect(await demo.ctrlC()).toBe(0);
  expect(demo.stderr).toBe('');
  expect(demo.stdout).not.toContain('"level":');
  expect(await readdir(tmp)).toEqual([]);
}
