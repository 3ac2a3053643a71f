// A row is the outcomes of one service, site or origin, under a name that says which.
import { commonestCauses, type Outcomes, outcomesSchema, WAIT_BOUNDS_MS } from '@colorcdn/core';
import { z } from 'zod';

export const rowsSchema = z.array(z.tuple([z.string(), outcomesSchema]));
export type Rows = z.output<typeof rowsSchema>;

export const originRow = (service: string, url: string): string => `origin:${service}:${url}`;
/** One service at one site. */
export const localRow = (service: string, site: string): string => `local:${service}:${site}`;
/** The viewers that a site's edges had no room for. They belong to no service. */
export const turnedAwayRow = (site: string): string => localRow('', site);
export const isLocalRow = (name: string): boolean => name.startsWith('local:');

export const NO_OUTCOMES: Outcomes = { requests: 0, errors: 0, clientErrors: 0, waits: [], causes: [] };

export function addOutcomes(one: Outcomes, other: Outcomes): Outcomes {
  const causes = new Map(one.causes);
  for (const [cause, count] of other.causes) causes.set(cause, (causes.get(cause) ?? 0) + count);
  const [longer, shorter] = one.waits.length > other.waits.length ? [one, other] : [other, one];
  return {
    requests: add(one.requests, other.requests),
    errors: add(one.errors, other.errors),
    clientErrors: add(one.clientErrors, other.clientErrors),
    waits: longer.waits.map((count, bucket) => add(count, shorter.waits[bucket] ?? 0)),
    causes: commonestCauses(causes).map(([cause, count]) => [cause, add(count, 0)]),
  };
}

/** A sum must still pass the schema when it is read back. */
const add = (one: number, other: number): number => Math.min(one + other, Number.MAX_SAFE_INTEGER);

/** Sums those of one name. */
export function sumRows(rows: Rows): Map<string, Outcomes> {
  const sums = new Map<string, Outcomes>();
  for (const [name, outcomes] of rows) {
    const sum = sums.get(name);
    sums.set(name, sum ? addOutcomes(sum, outcomes) : outcomes);
  }
  return sums;
}

const waitSchema = z.number().nullable();

export const figuresSchema = z.object({
  requests: z.number(),
  errors: z.number().meta({ description: 'Answered with 5xx, broken off, or not answered' }),
  errorRate: z.number(),
  clientErrors: z.number().meta({ description: 'Answered with 4xx' }),
  p50Ms: waitSchema.meta({ description: 'Half of the requests had their first byte within this time' }),
  p95Ms: waitSchema.meta({ description: 'The same for 95%' }),
});

export function figuresOf(outcomes = NO_OUTCOMES): z.output<typeof figuresSchema> {
  const { requests, errors, clientErrors } = outcomes;
  return {
    requests,
    errors,
    // A body may break off long after its request was counted.
    errorRate: errors / Math.max(requests, errors, 1),
    clientErrors,
    p50Ms: waitOf(outcomes, 0.5),
    p95Ms: waitOf(outcomes, 0.95),
  };
}

function waitOf({ requests, waits }: Outcomes, share: number): number | null {
  let served = 0;
  for (const [bucket, count] of waits.entries()) {
    served += count;
    if (served >= share * requests) return WAIT_BOUNDS_MS[bucket] ?? null;
  }
  return null;
}
