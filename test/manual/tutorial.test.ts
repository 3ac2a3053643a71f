// The tutorial, typed into one shell from top to bottom. Only the ports are changed.
import { symlink } from 'node:fs/promises';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { openPage } from '../kit/browser.ts';
import { scratchDir } from '../kit/cleanup.ts';
import { freePort } from '../kit/ports.ts';
import { describeWith } from '../kit/programs.ts';
import { Job, ROOT } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { blocksIn } from './pages.ts';

const PORTS = /\b(?:9000|8700|8081|8082)\b/g;
const PROMPT = '<ready>';
const PATIENCE_MS = 45_000;

/** Each block of commands, with the output that the page shows after it. */
const steps = blocksIn('docs/start/tutorial.md').flatMap(({ language, text }, at, blocks) => {
  const next = blocks[at + 1];
  return language === 'sh' ? [{ commands: text, shown: next?.language === 'text' && next.text }] : [];
});

/** `...` stands for the rest of a value, or for any lines if it is alone on its own. */
function patternOf(shown: string): RegExp {
  const literal = shown.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
  return new RegExp(`^${literal.replace(/^(?:\\\.){3}$/gm, '[^]*').replace(/(?:\\\.){3}/g, '.*')}$`);
}

describeWith(['ffmpeg', 'chromium'], 'the tutorial', () => {
  const ports = {};
  let shell: Job;
  let page: Page;

  async function run(commands: string): Promise<string> {
    shell.stdout = '';
    shell.type(`${commands.replace(PORTS, (port) => ports[port])}\necho '${PROMPT}'\n`);
    return (await shell.prints(new RegExp(`^([^]*)${PROMPT}\n`), PATIENCE_MS))[1];
  }

  /** Follows the page up to the step that has these words, and returns that step's output. */
  async function followTo(words: string): Promise<string> {
    const { commands, shown } = steps.shift();
    const output = await run(commands);
    if (shown) expect(output, commands).toMatch(patternOf(shown));
    return commands.includes(words) ? output : followTo(words);
  }

  /** Stands in for the reader's five seconds. */
  async function edgesHaveOnePlan(): Promise<boolean> {
    const { nodes } = JSON.parse(await run(`colorcdn nodes list --json || echo '{ "nodes": [] }'`));
    const colored = nodes.filter(({ color }) => color !== null);
    if (colored.length < 2) return false;
    const { version } = JSON.parse(await run('colorcdn plan show --json'));
    return colored.every(({ planVersion }) => planVersion === version);
  }

  beforeAll(async () => {
    for (const port of [9000, 8700, 8081, 8082]) ports[port] = await freePort();
    const checkout = await scratchDir();
    for (const name of ['bin', 'node_modules']) await symlink(join(ROOT, name), join(checkout, name));
    shell = new Job(['bash', '-e', '-O', 'expand_aliases'], { cwd: checkout, env: { no_proxy: '*' } });
    page = await openPage();
    await followTo('colorcdn controller');
    await until('both edges have the plan', edgesHaveOnePlan, PATIENCE_MS);
  }, 120_000);

  it('shows a miss, a hit, and a hit at a peer', async () => {
    expect(await followTo('cache-status')).toContain('osaka-1');
  });

  it('plays the film on the operator page, also while the panels above push it out of view', async () => {
    const link = await followTo('&play=');
    await page.goto(link.trim());
    const video = page.frameLocator('#player iframe').locator('video');
    await until(
      'the film plays',
      () => video.evaluate(({ currentTime }: HTMLVideoElement) => currentTime > 1),
      PATIENCE_MS,
    );
    expect(await page.locator('#player tbody').innerText()).toMatch(/1\.ts\s+tokyo-1\s*→\s*osaka-1/);
  }, 90_000);

  it('saves over 90% of the traffic', async () => {
    await followTo('origin.log');
    const onThePage = async () =>
      /traffic saved\s+9\d\.\d%/.test(await page.locator('#traffic .view').innerText());
    const inTheTerminal = async () => /^total .* \d\.\d%$/m.test(await run('colorcdn stats show'));
    await until('both show the saving', async () => (await onThePage()) && inTheTerminal(), PATIENCE_MS);
  }, 90_000);

  it('serves the new file after a purge', async () => {
    expect(await followTo('colorcdn purge')).toMatch(/^state +done$/m);
  });

  it('takes the config again, and stops', async () => {
    expect(await followTo('config set')).toContain('in force');
    await followTo('kill');
    expect(steps).toEqual([]);
    expect(await run('jobs -r')).toBe('');
  }, 90_000);
});
