// A response that no cache may keep past some moment, such as the end of a token.
import { fieldIn } from './fields.ts';

/** A Cache-Control value, parted at the number of its max-age. */
export interface MaxAge {
  before: string;
  seconds: number;
  after: string;
}

/** Removes Cache-Control from `fields` if it has a max-age, and returns it. */
export function takeMaxAge(fields: string[]): MaxAge | undefined {
  const at = fields.findIndex((text, index) => index % 2 === 0 && text === 'cache-control');
  const [, before, seconds, after = ''] =
    /^(.*?\bmax-age=)(\d+)(.*)$/.exec(at < 0 ? '' : (fields[at + 1] as string)) ?? [];
  if (before === undefined) return undefined;
  fields.splice(at, 2);
  return { before, seconds: Number(seconds), after };
}

/** The value for a response of this `age` that ends by `expires`, in seconds since 1970. */
export function maxAgeUntil({ before, seconds, after }: MaxAge, age: number, expires: number): string {
  const left = Math.max(0, Math.floor(expires - Date.now() / 1000));
  return before + Math.min(seconds, age + left) + after;
}

export function limitMaxAge(fields: string[], expires: number): void {
  const maxAge = takeMaxAge(fields);
  if (maxAge) fields.push('cache-control', maxAgeUntil(maxAge, Number(fieldIn(fields, 'age')) || 0, expires));
}
