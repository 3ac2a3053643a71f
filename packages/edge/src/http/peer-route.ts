import { z } from 'zod';

/** A request that has passed this many edges goes straight to the origin. */
export const MAX_HOPS = 32;

/** Where a request from a peer stands on its way. */
export const routeSchema = z.object({
  service: z.string(),
  leg: z.enum(['holder', 'origin']),
  /**
   * The rank of the fill that asks. A request waits only for fills of a lower rank, and starts only such fills,
   * so no circle of edges can wait for each other, whatever plans they hold.
   */
  rank: z.number(),
  passed: z.array(z.string()).max(MAX_HOPS),
  hint: z.string().optional(),
  /** The viewer's name for the service, which rules may go by. */
  host: z.string().optional(),
  /** The version whose other slices the asker holds. A different copy must be checked with the origin. */
  version: z.string().optional(),
  /** The `reachOf` the viewer's Range. Edges ask each other for whole slices, which would hide it. */
  reach: z.number().optional().catch(undefined),
  /** Instead of an answer, the asker wants the URL removed here and on the rest of the way. */
  invalidate: z.boolean().optional(),
});

export type PeerRoute = z.output<typeof routeSchema>;
