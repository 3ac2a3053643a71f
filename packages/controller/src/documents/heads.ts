// What the API's thread knows of the two large documents.
import { z } from 'zod';
import type { StoredDocument } from '../store/store.ts';

export const planSummarySchema = z.object({
  version: z.int(),
  createdAt: z.number(),
  fit: z.object({ k: z.number(), theta: z.number() }),
  separators: z.array(z.number()),
  estimate: z.object({ hops: z.number(), originShare: z.number() }),
  lruShare: z.number().optional(),
  taggedContents: z.int(),
  restoredFrom: z.int().optional().meta({ description: 'The earlier plan that this one repeats' }),
  paused: z.boolean().default(false),
  pinned: z.boolean().default(false),
});

const planHeadSchema = z.object({
  summary: planSummarySchema,
  colors: z.array(z.tuple([z.string(), z.int()])),
  /** The asking site, its neighbor, and the estimated part of the delivered bytes that come back over their link. */
  loads: z.array(z.tuple([z.string(), z.string(), z.number()])).optional(),
  /** Stands for the config and the nodes that the plan was made for. */
  basis: z.string(),
  /** Stands for all that an edge acts on. It is the stamp that edges see. */
  substance: z.string().optional(),
  /** False until the first recolor. */
  usesDemand: z.boolean(),
  /** The position of the last report that the plan was made for. */
  through: z.int().optional(),
});

const demandHeadSchema = z.object({
  /** The position of the last report in the demand, so that none is folded twice. */
  through: z.int(),
});

export type PlanSummary = z.output<typeof planSummarySchema>;
export type Hold = Partial<Pick<PlanSummary, 'paused' | 'pinned'>>;
export type PlanHead = z.output<typeof planHeadSchema>;
export type DemandHead = z.output<typeof demandHeadSchema>;

export const planHeadOf = ({ head }: { head: string }): PlanHead => planHeadSchema.parse(JSON.parse(head));
export const demandHeadOf = ({ head }: StoredDocument): DemandHead =>
  demandHeadSchema.parse(JSON.parse(head));
