// The kinds of values in an MPD's attributes.
import { InputError, quote } from '../input/errors.ts';
import type { Segment } from './listing.ts';

const DURATION = /^P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$/;
const UNIT_SECONDS = [365 * 86_400, 30 * 86_400, 86_400, 3600, 60, 1];

type Text = string | null | undefined;

export function secondsOf(text: Text): number | undefined {
  if (!text) return undefined;
  const parts = DURATION.exec(text.trim());
  const seconds = UNIT_SECONDS.reduce((sum, unit, at) => sum + unit * Number(parts?.[at + 1] ?? 0), 0);
  if (!parts || !Number.isFinite(seconds)) throw new InputError(`${quote(text)} is not a duration`);
  return seconds;
}

/** Media times outgrow a double's 53 bits. */
export function integerOf(text: Text): bigint | undefined {
  if (!text) return undefined;
  if (!/^ {0,32}-?\d{1,20} {0,32}$/.test(text)) throw new InputError(`${quote(text)} is not a whole number`);
  return BigInt(text);
}

export function rangeOf(text: Text): Segment['range'] {
  if (!text) return undefined;
  const [, first, last] = /^ {0,32}(\d{1,15})-(\d{0,15}) {0,32}$/.exec(text) ?? [];
  if (!first || Number(last || first) < Number(first))
    throw new InputError(`${quote(text)} is not a byte range`);
  return { start: Number(first), end: last ? Number(last) + 1 : Infinity };
}

/** Fills in identifiers such as `$Number%05d$`. */
export function expand(template: string, values: Record<string, string | bigint | undefined>): string {
  return template.replace(/\$(\w*)(?:%0(\d{1,2})d)?\$/g, (whole, name: string, width = '0') => {
    if (!name) return '$';
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    if (value === undefined) throw new InputError(`${quote(whole)} has no value here`);
    return String(value).padStart(Number(width), '0');
  });
}
