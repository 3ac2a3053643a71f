import { z } from 'zod';

export const prefetchSchema = z.strictObject({
  segments: z
    .int()
    .min(0)
    .max(32)
    .default(3)
    .describe('How many segments, or slices of a media file, are fetched ahead of a viewer'),
  links: z
    .int()
    .min(0)
    .max(400)
    .default(0)
    .describe('How many of the pages that a served page links to are fetched'),
});
