// How long media stays fresh when its origin states no lifetime. An encoder that restarts writes new bytes under the
// old names, so only what has long been left alone is trusted. The rest is revalidated, which costs a 304.
import { parseHttpDate } from './dates.ts';
import type { Fields } from './fields.ts';

const HOUR_MS = 3600_000;
export const DAY_MS = 24 * HOUR_MS;
/** The lifetime of whatever may still be changing. */
export const RECHECK_MS = 5000;
export const SHARE_OF_TIME_UNMODIFIED = 0.1;
/** Where each check is a whole fetch. */
const SHARE_WITHOUT_VALIDATOR = 0.5;
const LONGEST_MS = { media: DAY_MS, index: 60_000 };
/** A weekly show leaves its playlist alone for a week, and an init segment is as old as its channel's run. */
const SETTLED_AFTER_MS = { segment: HOUR_MS, manifest: 14 * DAY_MS };

/** What is known of an object besides its fields. */
export interface Evidence {
  /** A playlist or an init segment: a stale copy spoils the whole stream. */
  isManifest: boolean;
  /** For how many milliseconds the origin has been seen to give the same answer. */
  unchangedFor: number;
}

export function mediaLifetime(
  kind: keyof typeof LONGEST_MS,
  headers: Fields,
  { isManifest, unchangedFor }: Evidence,
): number {
  const quiet = Math.max(unchangedFor, timeUnmodified(headers) ?? 0);
  const trusted = (share: number) => Math.min(LONGEST_MS[kind], Math.max(RECHECK_MS, quiet * share));
  if (!isManifest && !headers.etag && !headers['last-modified']) return trusted(SHARE_WITHOUT_VALIDATOR);
  const isSettled = quiet >= SETTLED_AFTER_MS[isManifest ? 'manifest' : 'segment'];
  return isSettled ? trusted(SHARE_OF_TIME_UNMODIFIED) : RECHECK_MS;
}

/** By the origin's clock. Negative for a Last-Modified in the future. */
export function timeUnmodified({ date, 'last-modified': modified }: Fields): number | undefined {
  const [now, then] = [parseHttpDate(date), parseHttpDate(modified)];
  return now === undefined || then === undefined ? undefined : now - then;
}
