// What the manual names exists.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { program } from '../../packages/cli/dist/program.js';
import { parseConfig } from '../../packages/core/dist/index.js';
import { anchorOf } from '../../scripts/reference/markdown.js';
import { ROOT } from '../kit/terminal.ts';
import { examplesIn, findAll, PAGES, proseOf, textOf } from './pages.ts';

const SOURCE_FOLDERS = [
  'test',
  'scripts',
  ...readdirSync(join(ROOT, 'packages')).map((name) => `packages/${name}/src`),
];
const FILES = SOURCE_FOLDERS.flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true }).map((path) => `/${folder}/${path}`),
);

const anchorsOf = (page: string) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, text]) => anchorOf(text));

function leadsSomewhere(page: string, link: string): boolean {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor));
}

/** The words of a command line that name no command, or no flag of that command. */
function unknownWords(line: string): string[] {
  const words = line.split(/\s+/);
  let command = program();
  while (command.commands.length > 0 && /^[a-z]/.test(words[0] ?? '')) {
    const word = words.shift();
    command = command.commands.find((each) => each.name() === word);
    if (!command) return [word];
  }
  const flags = command.options.map(({ long }) => long);
  return words.filter((word) => word.startsWith('--') && !flags.includes(word));
}

function expectEach(found: [string, string][], holds: (page: string, text: string) => boolean) {
  expect(found).not.toEqual([]);
  expect(found.filter(([page, text]) => !holds(page, text))).toEqual([]);
}

it('lists every page in the index', () => {
  expectEach(
    PAGES.filter((page) => !page.endsWith('README.md')).map((page) => [page, relative('docs', page)]),
    (_, link) => textOf('docs/README.md').includes(`](${link})`),
  );
});

it('links to pages and headings that exist', () => {
  expectEach(findAll(/\]\((?!https?:)([^)]+)\)/g, proseOf), leadsSomewhere);
});

it('names source files that exist', () => {
  expectEach(findAll(/`([a-z][\w-]*\/[\w/.-]+\.[tj]s)`/g), (_, path) =>
    FILES.some((file) => file.endsWith(`/${path}`)),
  );
});

it('names npm scripts that exist', () => {
  const { scripts } = JSON.parse(textOf('package.json'));
  expectEach(findAll(/npm run ([\w:]+)/g), (_, name) => name in scripts);
});

it('names commands and flags that exist', () => {
  const joined = (page: string) => textOf(page).replaceAll('\\\n', '');
  expectEach(
    findAll(/(?:^|`|\| )colorcdn ([a-z][^`#|\n]*)/gm, joined),
    (_, line) => unknownWords(line).length === 0,
  );
});

it('shows sound configs, or sound parts of one', () => {
  const configs = PAGES.flatMap((page) => examplesIn(page, 'yaml').map((text) => [page, parse(text)]));
  const ours = configs.filter(([, config]) => !config.scrape_configs);
  expect(ours).not.toEqual([]);
  for (const [page, config] of ours) {
    expect(() => parseConfig({ sites: [{ id: 'tokyo' }], services: [], ...config }), page).not.toThrow();
  }
});
