// A day of outcomes. The open period is written with each report, and a closed one is never changed again.
import { z } from 'zod';
import { TOTAL_ROW } from '../store/stats.ts';
import { figuresOf, figuresSchema, isLocalRow, type Rows, rowsSchema, sumRows } from './rows.ts';

const PERIOD_MS = 5 * 60_000;
const DAY_MS = 24 * 3600_000;
/** Of a closed period. */
const MAX_ROWS = 60;

export const periodSchema = z.object({ at: z.number(), rows: rowsSchema });
export type HealthPeriod = z.output<typeof periodSchema>;

export const pointSchema = figuresSchema.extend({ from: z.number(), to: z.number() });

/** Takes and returns the open period, followed by the one that was closed last. */
export function withOutcomes(periods: HealthPeriod[], added: Rows, now: number): HealthPeriod[] {
  const rows = added.filter(([name]) => !isLocalRow(name));
  if (rows.length === 0) return periods;
  const [open, ...closed] = periods;
  const at = now - (now % PERIOD_MS);
  // Another controller's clock may be a little ahead.
  if (open && at <= open.at && open.at <= at + PERIOD_MS)
    return [{ at: open.at, rows: [...sumRows([...open.rows, ...rows])] }, ...closed];
  return open ? [{ at, rows }, close(open)] : [{ at, rows }];
}

/** Keeps the total, then the rows with the highest error rates, then the busiest. */
function close({ at, rows }: HealthPeriod): HealthPeriod {
  const rank = ([name, outcomes]: Rows[number]) => (name === TOTAL_ROW ? 2 : figuresOf(outcomes).errorRate);
  const kept = rows.toSorted((a, b) => rank(b) - rank(a) || b[1].requests - a[1].requests).slice(0, MAX_ROWS);
  return { at, rows: kept.map(([name, outcomes]) => [name, { ...outcomes, causes: [] }]) };
}

/** Oldest first, each once, and only those of the last day. */
export function dayOf(periods: readonly HealthPeriod[], now: number): HealthPeriod[] {
  const byTime = new Map(periods.map((period) => [period.at, period]));
  return [...byTime.values()]
    .filter(({ at }) => at >= now - DAY_MS && at <= now + PERIOD_MS)
    .sort((a, b) => a.at - b.at);
}

export function pointsOf(periods: HealthPeriod[], row: string): z.output<typeof pointSchema>[] {
  return periods.flatMap(({ at, rows }) => {
    const [, outcomes] = rows.find(([name]) => name === row) ?? [];
    return outcomes ? [{ from: at, to: at + PERIOD_MS, ...figuresOf(outcomes) }] : [];
  });
}
