// The pages that `npm run docs` writes.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { parseSize } from '../../packages/core/dist/index.js';
import { DEFAULT_MEMORY_BYTES } from '../../packages/edge/dist/options.js';
import { DEFAULT_MAX_CONNECTIONS } from '../../packages/edge/dist/transport/limits.js';
import { configKeysPage } from '../../scripts/reference/config-keys.js';
import { errorCodesPage } from '../../scripts/reference/error-codes.js';
import { flagsPage } from '../../scripts/reference/flags.js';
import { metricsPage } from '../../scripts/reference/metrics.js';
import { generatedPages } from '../../scripts/reference/pages.js';
import { routesPage } from '../../scripts/reference/routes.js';
import { ROOT } from '../kit/terminal.ts';
import { textOf } from './pages.ts';

it('has pages that say what the code says', async () => {
  for (const [path, text] of Object.entries(await generatedPages()))
    expect(textOf(path), `${path} is out of date; run: npm run docs`).toBe(text);
});

it('lists every metric that the source spells out, also one that only some flag turns on', () => {
  const names = readdirSync(join(ROOT, 'packages')).flatMap((name) =>
    readdirSync(join(ROOT, 'packages', name, 'src'), { recursive: true, encoding: 'utf8' })
      .filter((path) => path.endsWith('.ts'))
      .flatMap((path) => textOf(`packages/${name}/src/${path}`).match(/(?<=')colorcdn_\w+(?=')/g) ?? []),
  );
  const page = textOf('docs/reference/metrics.md');
  expect(names).toContain('colorcdn_edge_workers');
  expect(names.filter((name) => !page.includes(`| \`${name}\` |`))).toEqual([]);
});

it('gives the defaults that the edge sets itself', () => {
  const defaultOf = (flag: string) =>
    textOf('docs/reference/flags.md').split(`| \`${flag}\` | \``)[1].split('`')[0];
  expect(parseSize(defaultOf('--memory <SIZE>'))).toBe(DEFAULT_MEMORY_BYTES);
  expect(Number(defaultOf('--max-connections <N>'))).toBe(DEFAULT_MAX_CONNECTIONS);
});

it("takes a key's type, limits and default from its schema", () => {
  const widths = z.array(z.int().min(1).max(8192)).max(16).describe('The widths');
  const fit = z.enum(['cover', 'fill']).default('fill').describe('The fit');
  const page = configKeysPage(z.object({ images: z.object({ widths, fit }).describe('Images') }));
  expect(page).toContain(
    '| `widths` | list of up to 16 whole numbers from 1 to 8,192 | required | The widths |',
  );
  expect(page).toContain('| `fit` | `cover` or `fill` | `fill` | The fit |');
});

const programWith = (flag: string) =>
  new Command('colorcdn').addCommand(new Command('edge').description('run an edge').option(flag));
const route = { security: [], responses: { 204: {} } };

it.each([
  [
    'The config key sites[].color',
    () => configKeysPage(z.object({ sites: z.array(z.object({ color: z.int() })).describe('The sites') })),
  ],
  ['colorcdn edge --fast', () => flagsPage(programWith('--fast'))],
  ['The route GET /v1/new', () => routesPage({ paths: { '/v1/new': { get: route } }, components: {} })],
  ['The metric colorcdn_edge_new', () => metricsPage([{ name: 'colorcdn_edge_new', labels: [], help: ' ' }])],
  ['The error code too-new', () => errorCodesPage({ 'too-new': { status: 400, remedy: 'Wait' } })],
])('refuses to write a page while this has no description: %s', (name, write) => {
  expect(write).toThrow(`${name} has no description`);
});
