import { z } from 'zod';

export const layersSchema = z.strictObject({
  allocation: z
    .enum(['static', 'dynamic', 'mixed'])
    .default('mixed')
    .describe("How the images' room is divided between their lower and upper layers"),
});

export type Allocation = z.output<typeof layersSchema>['allocation'];
