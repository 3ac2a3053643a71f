import { z } from 'zod';

const weight = z.number().min(0).max(1000);

/**
 * Only their ratios matter. The paper weighs all three alike, but the time that a stored byte saves is its requests
 * times its slowness, whatever the size of its object.
 */
export const gtsfdWeightsSchema = z
  .strictObject({
    size: weight.default(0).describe("The weight of a slice's size"),
    requests: weight.default(1).describe('The weight of how often it is asked for'),
    slowness: weight.default(1).describe('The weight of how slow it was to fetch'),
  })
  .refine(({ size, requests, slowness }) => size + requests + slowness > 0, 'must have a weight above 0');

export type GtsfdWeights = z.output<typeof gtsfdWeightsSchema>;
