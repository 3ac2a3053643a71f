import { z } from 'zod';

const MAX_WIDTHS = 16;
const MAX_WIDTH_PIXELS = 8192;

export const imagesSchema = z.strictObject({
  widths: z
    .array(z.int().min(1).max(MAX_WIDTH_PIXELS))
    .min(1)
    .max(MAX_WIDTHS)
    .describe('The widths in pixels that `?w=` may ask for, in any order'),
});
