// What a process tells the controller of its own health, for GET /v1/status.
import { z } from 'zod';
import { httpUrlSchema, idSchema } from '../config/fields.ts';

/** A wait for the first byte counts under the first of these that it doesn't exceed, or else under the last. */
export const WAIT_BOUNDS_MS = [1, 5, 10, 25, 50, 100, 250, 500, 1000, 2000, 5000, 15_000, 60_000] as const;
export const MAX_CAUSES = 8;
export const MAX_HEALTH_ROWS = 4000;
export const MAX_REPORTED_CERTIFICATES = 8;
export const MAX_REPORTED_NAME = 200;
/** With nothing to count, a process still reports this often. */
export const IDLE_HEALTH_EVERY_MS = 20_000;

const count = z.number().min(0).max(Number.MAX_SAFE_INTEGER);
const name = z.string().max(MAX_REPORTED_NAME);
/** Within what a Date can hold. */
const time = z.number().min(-1e15).max(1e15);

/** How some requests ended. */
export const outcomesSchema = z.object({
  requests: count,
  /** Answered with 5xx, broken off, or not answered. */
  errors: count,
  /** Answered with 4xx. */
  clientErrors: count,
  /** How many waited for up to each of `WAIT_BOUNDS_MS`. Zeros at the end may be left out. */
  waits: z.array(count).max(WAIT_BOUNDS_MS.length),
  /** Of both kinds of error. That of a 4xx starts with its status. */
  causes: z.array(z.tuple([name, count])).max(MAX_CAUSES),
});

export const certificateTermSchema = z.object({ name, validFrom: time, validTo: time });

/** `POST /health`: what has happened since the last one. Safe to send twice: `sequence` counts up per instance. */
export const healthReportSchema = z.object({
  role: z.enum(['edge', 'resolver', 'controller']),
  /** An edge's id, or another process's host and port. */
  name,
  site: idSchema.optional(),
  instance: idSchema,
  sequence: z.int().positive(),
  /**
   * Viewers' requests for a service, or with `origin`, the edge's own requests to that origin. Without a service,
   * the viewers that it has turned away for want of room, before it knew what they wanted.
   */
  outcomes: z
    .array(outcomesSchema.extend({ service: idSchema.optional(), origin: httpUrlSchema.optional() }))
    .max(MAX_HEALTH_ROWS),
  /** Those that end soonest. */
  certificates: z.array(certificateTermSchema).max(MAX_REPORTED_CERTIFICATES),
});

export type Outcomes = z.output<typeof outcomesSchema>;
export type CertificateTerm = z.output<typeof certificateTermSchema>;
export type HealthReport = z.output<typeof healthReportSchema>;

/** The commonest first. */
export function commonestCauses(causes: Iterable<[string, number]>): Outcomes['causes'] {
  return [...causes].sort(([, a], [, b]) => b - a).slice(0, MAX_CAUSES);
}
