// What the manual names exists, and what a user can type is in the manual.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { program } from '../../packages/cli/dist/program.js';
import { originAccessShape } from '../../packages/core/dist/config/origin-access.js';
import { ruleSchema } from '../../packages/core/dist/config/rules.js';
import { ERROR_STATUSES, parseConfig } from '../../packages/core/dist/index.js';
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

function anchorsOf(page: string): string[] {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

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

it.each(['controller', 'edge', 'resolver', 'rollout', 'demo'])(
  'describes every flag of colorcdn %s',
  (name) => {
    const section = textOf('docs/reference/configuration.md')
      .split(`### colorcdn ${name}\n`)[1]
      .split(/^#/m)[0];
    const { options } = program().commands.find((command) => command.name() === name);
    expect(options.map(({ long }) => long).filter((flag) => !section.includes(`\`${flag} `))).toEqual([]);
  },
);

it('describes every key of a rule and of an origin', () => {
  const keys = Object.keys({ ...ruleSchema.shape, ...originAccessShape });
  expectEach(
    keys.map((key) => ['docs/reference/rules.md', key]),
    (page, key) => textOf(page).includes(`\`${key}\` |`),
  );
});

it('gives every error code with its status, its meaning and what to do', () => {
  const rows = textOf('docs/reference/errors.md').matchAll(/^\| `([\w-]+)` \| (?:(\d+) )?\| .+ \| .+ \|$/gm);
  const listed = [...rows].map(([, code, status]) => [code, status && Number(status)]);
  expect(listed.sort()).toEqual(Object.entries(ERROR_STATUSES).sort());
});

it('shows sound configs, or sound parts of one', () => {
  const configs = PAGES.flatMap((page) => examplesIn(page, 'yaml').map((text) => [page, parse(text)]));
  const ours = configs.filter(([, config]) => !config.scrape_configs);
  expect(ours).not.toEqual([]);
  for (const [page, config] of ours) {
    expect(() => parseConfig({ sites: [{ id: 'tokyo' }], services: [], ...config }), page).not.toThrow();
  }
});
