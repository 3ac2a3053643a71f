import { Buffer } from 'node:buffer';
import type { PathNames } from './glob.ts';

const NEEDS_DECODING = /[%\x80-\xff]/;
/** It starts with a slash, and has no escape, no empty name and no name that starts with a dot. */
const NORMAL = /^(?:\/[^/.%\x80-\xff][^/%\x80-\xff]*)+$/;

/** The names of `namesOfPath`, each after a slash. */
export const normalizePath = (path: string): string =>
  NORMAL.test(path) ? path : `/${namesOfPath(path).join('/')}`;

/** Decodes a path as UTF-8, merges its slashes and resolves its dots, as nginx does before it picks a location. */
export function namesOfPath(path: string): PathNames {
  const given = (NEEDS_DECODING.test(path) ? percentDecode(path) : path).split('/');
  const names: string[] = [];
  for (const name of given) {
    if (name === '..') names.pop();
    else if (name !== '' && name !== '.') names.push(name);
  }
  // A folder's path ends in an empty name.
  if (/^\.{0,2}$/.test(given.at(-1) ?? '')) names.push('');
  return names;
}

/** Each character of a request target stands for one byte. */
export function percentDecode(path: string): string {
  const bytes = path.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}
