import { coloringSchema } from '@colorcdn/core';
import { z } from 'zod';

const { colors, refine, lruShare, originCost } = coloringSchema.shape;

/** The settings that shape a plan. Those left out stay as in the config. */
export const dryRunRequestSchema = z.strictObject({
  colors: colors.unwrap().exactOptional(),
  refine: refine.unwrap().exactOptional(),
  lruShare: lruShare.unwrap().exactOptional(),
  originCost: originCost.unwrap().exactOptional(),
});

const outlookSchema = z.object({
  estimate: z.object({ hops: z.number(), originShare: z.number() }),
  taggedContents: z.int(),
  lruShare: z.number(),
});

export const effectSchema = z.object({
  before: outlookSchema.optional().meta({ description: 'The plan in force, on the counts so far' }),
  after: outlookSchema,
  movedShare: z
    .number()
    .meta({ description: 'The part of the tagged bytes that would be new to their nodes' }),
});

export type DryRunRequest = z.output<typeof dryRunRequestSchema>;
export type DryRunEffect = z.output<typeof effectSchema>;
