// Reads a built version, given its folder: a release's, or the checkout.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const packagesOf = (home: string): string[] => readdirSync(join(home, 'packages'));

export const importFrom = (home: string, name: string, file = 'index.js') =>
  import(join(home, 'packages', name, 'dist', file));

export const manifestOf = (...folder: string[]) =>
  JSON.parse(readFileSync(join(...folder, 'package.json'), 'utf8'));

/** The text of each source file, without its comments. */
export function sourcesOf(home: string): string[] {
  return packagesOf(home).flatMap((name) => {
    const dir = join(home, 'packages', name, 'src');
    return readdirSync(dir, { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts'))
      .map((file) => readFileSync(join(dir, file), 'utf8').replace(/^ *(?:\/\/|\/?\*).*$/gm, ''));
  });
}
