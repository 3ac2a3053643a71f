import { hash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { namesIn } from './fields.ts';

/** Fills never carry a viewer's value of these, except for Origin, which counts only where cors.ts says so. */
const CONSTANT = new Set(['accept-encoding', 'origin', 'range']);
const CASELESS = new Set(['accept-language', 'accept-charset']);

/** The request fields that choose between the variants of a URL. */
export function varyingNames(vary: string | undefined, ignored: readonly string[] = []): string[] {
  return [...new Set(namesIn(vary))]
    .filter((name) => !CONSTANT.has(name) && !name.startsWith('cmcd-'))
    .filter((name) => !ignored.some((other) => other.toLowerCase() === name))
    .sort();
}

/** Equal for two requests if and only if they may share a response. A hash, since it may cover cookies. */
export function variantOf(names: readonly string[], request: IncomingHttpHeaders): string {
  if (names.length === 0) return '';
  const values = names.map((name) => {
    const value = Object.hasOwn(request, name) ? request[name]?.toString() : undefined;
    const members = value?.split(',').map((member) => member.trim());
    return [name, CASELESS.has(name) ? members?.map((member) => member.toLowerCase()) : members];
  });
  return hash('sha1', JSON.stringify(values), 'base64url');
}
