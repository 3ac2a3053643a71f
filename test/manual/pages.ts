import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../kit/terminal.ts';

const FENCED = /^```(\w*)\n(.*?)^```$/gms;

/** The paths of the manual's pages, from the root. */
export const PAGES = [
  ...readdirSync(ROOT).filter((name) =>
    ['README.md', 'CONTRIBUTING.md', 'CHANGELOG.md', 'SECURITY.md'].includes(name),
  ),
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.md'))
    .map((path) => `docs/${path}`),
];

export const textOf = (page: string) => readFileSync(join(ROOT, page), 'utf8');

export const proseOf = (page: string) => textOf(page).replace(FENCED, '');

export function blocksIn(page: string): { language: string; text: string }[] {
  return [...textOf(page).matchAll(FENCED)].map(([, language, text]) => ({ language, text }));
}

export function examplesIn(page: string, language: string): string[] {
  return blocksIn(page)
    .filter((block) => block.language === language)
    .map(({ text }) => text);
}

/** Each match of a pattern's first group, with its page. */
export function findAll(pattern: RegExp, read = textOf): [page: string, found: string][] {
  return PAGES.flatMap((page) => [...read(page).matchAll(pattern)].map((match) => [page, match[1]]));
}
