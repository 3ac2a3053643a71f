import { type Coloring, coloringSchema, parseInput, parseSize } from '@colorcdn/core';
import { type Parser, refuse } from '../input/values.ts';

const MAX_ORIGINS = 16;

export interface Capacity {
  amount: number;
  unit: 'contents' | 'bytes';
}

const numberIn = (text: string) =>
  /^\s*(\d+\.?\d*|\.\d+)(e-?\d+)?\s*$/i.test(text) ? Number(text) : Number.NaN;

function number(wanted: string, accepts: (value: number) => boolean): Parser<number> {
  return (text, place) => {
    const value = numberIn(text);
    return Number.isFinite(value) && accepts(value) ? value : refuse(text, place, wanted);
  };
}

export const parseAmount = number('a number, 0 or more', () => true);
export const parseShare = number('a share from 0 to below 1', (value) => value < 1);

export const wholeNumber = (least: number, most: number) =>
  number(
    `a whole number from ${least} to ${most}`,
    (value) => value % 1 === 0 && value >= least && value <= most,
  );

/** A flag for a key of `coloring` takes what the config takes. */
export function coloringValue<Key extends keyof Coloring>(key: Key): Parser<Coloring[Key]> {
  return (text, place) => {
    const value = text.trim() === '' || Number.isNaN(Number(text)) ? text.toLowerCase() : Number(text);
    return parseInput(coloringSchema.shape[key], value, place) as Coloring[Key];
  };
}

export const parseGamma: Parser<{ k: number; theta: number }> = (text, place) => {
  const [k = 0, theta = 0, ...rest] = text.split(',').map(numberIn);
  if (rest.length === 0 && [k, theta].every((value) => value > 0 && value < Infinity)) return { k, theta };
  return refuse(text, place, 'K,THETA with both above 0, such as 0.475,170.6067');
};

export const parseOrigins: Parser<string[]> = (text, place) => {
  const sites = text.split(',').map((site) => site.trim());
  if (sites.length <= MAX_ORIGINS && !sites.includes('')) return sites;
  return refuse(text, place, `a list of up to ${MAX_ORIGINS} sites, separated by commas`);
};

export const parseSimCapacity: Parser<Capacity> = (text, place) => {
  const count = numberIn(text);
  if (Number.isSafeInteger(count)) return { amount: count, unit: 'contents' };
  const bytes = Number.isNaN(count) ? parseSize(text) : undefined;
  if (bytes !== undefined) return { amount: bytes, unit: 'bytes' };
  return refuse(text, place, 'a count of contents, or a size with a unit such as 512MiB');
};

/** `tokyo=3,osaka=2` */
export function bySite<Value>(parse: Parser<Value>): Parser<Map<string, Value>> {
  return (text, place) => {
    const values = new Map<string, Value>();
    for (const pair of text.split(',')) {
      const [, site, value = ''] = /^\s*(.+?)\s*=([^=]*)$/.exec(pair) ?? [];
      if (site === undefined) refuse(pair, place, 'SITE=VALUE');
      if (values.has(site)) refuse(pair, place, 'the only value for its site');
      values.set(site, parse(value, place));
    }
    return values;
  };
}
