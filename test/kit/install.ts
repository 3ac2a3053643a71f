// Installs come from the registry, by way of npm's cache. Each works on a copy of the checkout, so that no build
// runs under the other tests' feet.
import { existsSync } from 'node:fs';
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { expect } from 'vitest';
import { scratchDir } from './cleanup.ts';
import { Job, ROOT } from './terminal.ts';

export const SLOW = { timeout: 600_000 };
export const NPM_ENV = {
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};

export const run = (cwd, ...command) => new Job(command, { cwd, env: NPM_ENV }).output();

/** A repository of the files as they are now, with nothing installed or built. */
export async function freshClone() {
  const clone = await scratchDir();
  const listed = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of listed.split('\0').filter((file) => file && existsSync(join(ROOT, file)))) {
    await cp(join(ROOT, file), join(clone, file));
  }
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  await run(clone, 'git', 'init');
  await run(clone, 'git', 'add', '.');
  await run(clone, 'git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '-m', 'Copy');
  return clone;
}

/** Reaching the tour takes a plan, so the controller's worker file has been found as well. */
export async function expectWorkingDemo(demo) {
  const [, player, playlist] = await demo.prints(/Player +(\S+)\n +Playlist +(\S+)\n/, 240_000);
  expect(await (await fetch(playlist)).text()).toContain('#EXTM3U');
  expect((await fetch(`${player}hls.js`, { method: 'HEAD' })).status).toBe(200);
  const [, page] = await demo.prints(/Operator +([^#]+)#/);
  for (const file of ['', 'ui/page.js', 'ui/hls.js'])
    expect((await fetch(page + file, { method: 'HEAD' })).status).toBe(200);
  await demo.ctrlC();
  expect(demo.stdout).toContain('Stopped.');
}
