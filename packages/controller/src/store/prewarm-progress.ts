import { z } from 'zod';

export const prewarmProgressSchema = z.object({
  objects: z.int(),
  warmed: z.int(),
  failed: z.int(),
  skipped: z.int().meta({ description: 'URLs in playlists that are outside the service' }),
  bytes: z.int().meta({ description: 'Brought into the holders, each copy counted' }),
  missed: z.array(z.string()).optional().meta({ description: 'Holders that were down, and got nothing' }),
  failures: z.array(z.object({ target: z.string(), reason: z.string() })),
});

export type PrewarmProgress = z.output<typeof prewarmProgressSchema>;
