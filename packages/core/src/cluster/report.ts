import { z } from 'zod';
import { idSchema } from '../config/fields.ts';
import { MAX_CONTENT_NAME } from '../content.ts';
import { BANDS, MAX_POSITION } from '../position.ts';

export const MAX_REPORTED_CONTENTS = 20_000;
export const MAX_SAMPLED_SLICES = 64;
/** An edge keeps a report's JSON below this, and the controller refuses more. */
export const MAX_REPORT_BYTES = 16 * 2 ** 20;

/** A report may hold millions of these, so its check ends at a wrong one. */
const amount = z.number().min(0, { abort: true }).max(Number.MAX_SAFE_INTEGER, { abort: true });

/** Where in a content its viewers were. */
export const positionsSchema = z.object({
  /** The delivered bytes that had a position. */
  bytes: amount,
  /** The highest position. */
  last: z.int().min(0).max(MAX_POSITION),
  /** For each band of positions, how many segments or slices were delivered. */
  deliveries: z.array(amount).max(BANDS),
});

/** What a node's own viewers asked of one content. Requests from peers don't count. */
export const contentCountSchema = z.object({
  content: z.string().min(1).max(MAX_CONTENT_NAME),
  requests: amount,
  /** Bytes delivered. */
  bytes: amount,
  /** A sample of the distinct slices behind those bytes, from which the content's size is estimated. */
  slices: z.array(z.tuple([amount.int(), amount])).max(MAX_SAMPLED_SLICES),
  positions: positionsSchema.optional(),
});

/** Summed over all nodes, hops = hopBytes / bytes and origin share = originBytes / bytes. */
export const trafficSchema = z.object({
  /** Requests from viewers, and the bytes delivered to them. */
  requests: amount,
  bytes: amount,
  /** Those of the requests that the node answered from each area. */
  coloredHits: amount,
  recencyHits: amount,
  /** Bytes that the node fetched, for anyone, times the cost of the links to where it fetched them. */
  hopBytes: amount,
  originBytes: amount,
});

/** `POST /reports`: what happened since the last report. Safe to send twice: `sequence` counts up per instance. */
export const reportSchema = z.object({
  node: idSchema,
  instance: idSchema,
  sequence: z.int().positive(),
  /** The node sends its usage apart, so the traffic here must not be added to that. */
  metered: z.boolean().optional(),
  contents: z.array(contentCountSchema).max(MAX_REPORTED_CONTENTS),
  services: z.array(trafficSchema.extend({ service: idSchema })).max(1000),
});

export type ContentCount = z.output<typeof contentCountSchema>;
export type Positions = z.output<typeof positionsSchema>;
export type Traffic = z.output<typeof trafficSchema>;
export type TrafficReport = z.output<typeof reportSchema>;

export function noTraffic(): Traffic {
  return { requests: 0, bytes: 0, coloredHits: 0, recencyHits: 0, hopBytes: 0, originBytes: 0 };
}
