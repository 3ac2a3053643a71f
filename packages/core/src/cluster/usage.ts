// What viewers have been sent, by service and five-minute interval: the counts to bill by.
import { z } from 'zod';
import { idSchema } from '../config/fields.ts';

export const USAGE_INTERVAL_MS = 5 * 60_000;
export const MAX_USAGE_ROWS = 2000;

export const startOfInterval = (ms: number): number => ms - (ms % USAGE_INTERVAL_MS);

const usageRowSchema = z.object({
  service: idSchema,
  /** A time within the interval, in milliseconds since 1970. */
  at: z.int().nonnegative(),
  bytes: z.int().nonnegative(),
  requests: z.int().nonnegative(),
});

/** `POST /usage`: rows to add. Safe to send twice: `sequence` counts up per instance, apart from that of reports. */
export const usageBatchSchema = z.object({
  node: idSchema,
  instance: idSchema,
  sequence: z.int().positive(),
  rows: z.array(usageRowSchema).max(MAX_USAGE_ROWS),
});

const figures = {
  bytes: z.number(),
  requests: z.number(),
  p95BitsPerSecond: z.number().meta({ description: 'Of five-minute rates, with idle intervals as 0' }),
};

/** `GET /v1/usage`. */
export const usageSummarySchema = z
  .object({
    from: z.number().meta({ description: 'The start of the first interval counted' }),
    to: z.number().meta({ description: 'The end of the last' }),
    ...figures,
    services: z.array(z.object({ service: idSchema, ...figures })),
  })
  .meta({ id: 'Usage' });

export type UsageRow = z.output<typeof usageRowSchema>;
export type UsageBatch = z.output<typeof usageBatchSchema>;
export type UsageSummary = z.output<typeof usageSummarySchema>;

/**
 * The lines of a CSV file, with a row for each service. An id starts with a letter or digit and holds no quote, comma or
 * semicolon, so no cell needs quoting, and a spreadsheet takes none for a formula.
 */
export function usageCsvLines({ from, to, services }: UsageSummary): string[] {
  const times = [from, to].map((ms) => new Date(ms).toISOString().replace('.000', ''));
  const rows = services.map((row) => [row.service, ...times, row.bytes, row.requests, row.p95BitsPerSecond]);
  return ['service,from,to,bytes,requests,p95BitsPerSecond', ...rows.map((row) => row.join(','))];
}
