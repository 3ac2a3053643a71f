import { z } from 'zod';

export const prefetchSchema = z.strictObject({
  /** How many segments, or slices of a media file, are fetched ahead of a viewer. */
  segments: z.int().min(0).max(32).default(3),
  /** How many of the pages that a served page links to are fetched. */
  links: z.int().min(0).max(400).default(0),
});
