// These install from the registry, by way of npm's cache. Each works on a copy of the checkout, so that no build
// runs under the other tests' feet.
import { existsSync } from 'node:fs';
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDir } from './kit/cleanup.ts';
import { Job, ROOT } from './kit/terminal.ts';

const SLOW = { timeout: 400_000 };
const NPM_ENV = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };

const run = (cwd, ...command) => new Job(command, { cwd, env: NPM_ENV }).output();

/** A repository of the files as they are now, with nothing installed or built. */
async function freshClone() {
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
async function expectWorkingDemo(demo) {
  const [, player, playlist] = await demo.prints(/Player +(\S+)\n +Playlist +(\S+)\n/, 240_000);
  expect(await (await fetch(playlist)).text()).toContain('#EXTM3U');
  expect((await fetch(`${player}hls.js`, { method: 'HEAD' })).status).toBe(200);
  const [, page] = await demo.prints(/Operator +([^#]+)#/);
  for (const file of ['', 'ui/page.js', 'ui/hls.js'])
    expect((await fetch(page + file, { method: 'HEAD' })).status).toBe(200);
  await demo.ctrlC();
  expect(demo.stdout).toContain('Stopped.');
}

test(
  'npm start runs the demo on a fresh clone, as does the tarball of npm pack elsewhere',
  SLOW,
  async () => {
    const [clone, project] = [await freshClone(), await scratchDir()];
    await expectWorkingDemo(new Job(['npm', 'start'], { cwd: clone, env: NPM_ENV }));

    const tarball = await run(clone, 'npm', 'pack', '--silent', '--pack-destination', project);
    await run(project, 'npm', 'install', '--prefix', project, `./${tarball.trim()}`);
    await expectWorkingDemo(new Job([join(project, 'node_modules/.bin/colorcdn'), 'demo'], { cwd: project }));
  },
);

test('a global install from a git URL runs the demo', SLOW, async () => {
  const [clone, prefix] = [await freshClone(), await scratchDir()];
  await run(prefix, 'npm', 'install', '--global', '--prefix', prefix, `git+file://${clone}`);
  await expectWorkingDemo(new Job([join(prefix, 'bin/colorcdn'), 'demo'], { cwd: prefix }));
});
