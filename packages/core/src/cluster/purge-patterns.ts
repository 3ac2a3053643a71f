// Edges match a purge's text literally. What an operator meant as a pattern must not purge nothing without a word.
import { InputError, quote } from '../input/errors.ts';
import type { PurgeRequest } from './purge.ts';

const TRAILING_STAR = /(?:\*\*\/)?\*\*?$/;
/** Not a star within a name, such as M*A*S*H. */
const WILDCARD = /\/\*|\*[/.*]/;
const PATTERN_LIKE = /\*|\{[^{}]*,[^{}]*\}|\[\w-\w\]/;

/** The purge that was meant, and what its sender should know. Throws an InputError for a pattern that none can match. */
export function interpretPurge(asked: PurgeRequest): { purge: PurgeRequest; warnings: string[] } {
  const { service, path, prefix, tag } = asked;
  if (tag !== undefined) {
    const isOdd = /[*\s]/.test(tag);
    return { purge: asked, warnings: isOdd ? [`${quote(tag)} is taken as one tag, letter for letter`] : [] };
  }
  const text = path ?? prefix ?? '';
  const stem = text.replace(TRAILING_STAR, '');
  const [beforeQuery = ''] = stem.split('?');
  if (WILDCARD.test(beforeQuery)) {
    throw new InputError(
      `purge: ${quote(text)}: a "*" can stand only at the end. Purge a prefix or a tag, or write %2A for a star in a name`,
    );
  }
  const purge: PurgeRequest = stem === text ? asked : { service, prefix: stem };
  const warnings = [
    stem !== text && `${quote(text)} is taken as the prefix ${quote(stem)}`,
    PATTERN_LIKE.test(beforeQuery) && `${quote(stem)} is taken letter for letter, and not as a pattern`,
    purge.path?.endsWith('/') &&
      `${quote(text)} is one URL. To purge all that is below it, give it as a prefix`,
    purge.prefix === '/' && `this purges all of service "${service}", so expect a rush on its origins`,
  ];
  return { purge, warnings: warnings.filter((warning) => typeof warning === 'string') };
}
