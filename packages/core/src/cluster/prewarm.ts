import { z } from 'zod';
import { idSchema, rateSchema } from '../config/fields.ts';
import { withoutTokens } from '../urls/tokens.ts';

const MAX_URLS = 1000;

/** A signed URL's token is no part of the object's name, and the job and the audit log would show it. */
const urlSchema = z
  .string()
  .max(8192)
  .regex(/^(?:\/|https?:\/\/)/i, 'must be a path or an http(s) URL')
  .overwrite((url) => withoutTokens(url) || '/');

export const prewarmRequestSchema = z
  .strictObject({
    service: idSchema.describe('The service whose objects are fetched'),
    urls: z
      .array(urlSchema)
      .min(1)
      .max(MAX_URLS)
      .optional()
      .describe("Paths, or URLs of the service's hosts"),
    playlist: urlSchema
      .optional()
      .describe('An HLS master or media playlist, or a DASH manifest. Every rendition is filled'),
    rate: rateSchema
      .default('20MB')
      .describe(
        'Bytes a second into all holders together, at least `100kB`. A fetch counts as 16 KiB or more',
      ),
  })
  .refine(({ urls, playlist }) => urls || playlist, 'give urls, a playlist or both');

/** On an edge's listener. The controller posts a signed task there. */
export const PREWARM_PATH = '/_colorcdn/prewarm';
/** Holds the controller's constant proof, for an edge of protocol 1. */
export const PREWARM_FIELD = 'colorcdn-prewarm';

export const prewarmTaskSchema = z.object({
  /** Name a slice's holders, bring a slice into the cache, or return a whole playlist. */
  action: z.enum(['locate', 'fill', 'read']),
  service: idSchema,
  target: z.string().max(8192).startsWith('/'),
  /** Of the URL, if that named one. Rules may go by it. */
  host: z.string().max(300).optional(),
  slice: z.int().nonnegative(),
});

export const prewarmAnswerSchemas = {
  locate: z.object({ holders: z.array(idSchema) }),
  /** `bytes` is 0 for a slice that was there already. */
  fill: z.object({ bytes: z.int().nonnegative(), isLast: z.boolean() }),
  read: z.object({ base64: z.string() }),
};

export type PrewarmRequest = z.output<typeof prewarmRequestSchema>;
export type PrewarmTask = z.output<typeof prewarmTaskSchema>;
export type PrewarmAnswer<Action extends PrewarmTask['action']> = z.output<
  (typeof prewarmAnswerSchemas)[Action]
>;
