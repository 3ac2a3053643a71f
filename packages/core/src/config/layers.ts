import { z } from 'zod';

export const layersSchema = z.strictObject({
  /** How the room that progressive JPEGs have is divided between their lower and upper layers. */
  allocation: z.enum(['static', 'dynamic', 'mixed']).default('mixed'),
});

export type Allocation = z.output<typeof layersSchema>['allocation'];
