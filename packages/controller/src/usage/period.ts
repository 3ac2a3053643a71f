// The time that a question about usage covers. All of it is in UTC.
import { InputError, startOfInterval, USAGE_INTERVAL_MS } from '@colorcdn/core';
import { z } from 'zod';

const KEPT_MONTHS = 13;
/** In 1973. A smaller number is a year, or counts seconds. */
const LEAST_MS = 1e11;
const MOST_MS = Date.UTC(10_000, 0);
/** A query's unescaped plus sign arrives as a space. */
const ISO_TIME = /^(\d{4}-\d\d)(?:(-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)(Z|[-+ ]\d\d:\d\d)?)?)?$/i;
const TIME_RULE =
  'must be a time such as 2026-03, 2026-03-31 or 2026-03-31T18:00Z, or milliseconds since 1970';

/** Whole intervals, without the one that starts at `to`. */
export interface BillingPeriod {
  from: number;
  to: number;
}

function startOfMonth(ms: number, monthsBack = 0): number {
  const date = new Date(ms);
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() - monthsBack);
}

/** Whole months are kept, so that the oldest can still be billed. */
export const keptFrom = (now: number): number => startOfMonth(now, KEPT_MONTHS);

function parseTime(text: string): number {
  if (/^\d+$/.test(text)) {
    const ms = Number(text);
    return ms === 0 || (ms >= LEAST_MS && ms < MOST_MS) ? ms : NaN;
  }
  const [, month, day = '-01', time = '00:00', zone = 'Z'] = ISO_TIME.exec(text) ?? [];
  // `Date.parse` would take February 30 for a day in March.
  if (!z.iso.date().safeParse(month + day).success) return NaN;
  return Date.parse(`${month}${day}T${time}${zone.replace(' ', '+').toUpperCase()}`);
}

/** An empty text gives no time. */
export const timeSchema = z
  .string()
  .refine((text) => text === '' || !Number.isNaN(parseTime(text)), TIME_RULE)
  .transform((text) => (text === '' ? undefined : parseTime(text)));

/** Widens what was asked for to whole intervals, and leaves out the future and what is no longer kept. */
export function periodOf(asked: Partial<BillingPeriod>, now: number): BillingPeriod {
  const { to = Infinity, from = startOfMonth(asked.to === undefined ? now : to - 1) } = asked;
  if (from >= to) throw new InputError('query: from: must be before "to", which is not part of the time');
  const present = startOfInterval(now) + USAGE_INTERVAL_MS;
  const limited = (ms: number) => Math.min(Math.max(ms, keptFrom(now)), present);
  return {
    from: limited(startOfInterval(from)),
    to: limited(Math.ceil(to / USAGE_INTERVAL_MS) * USAGE_INTERVAL_MS),
  };
}
