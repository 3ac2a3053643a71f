// What edges add to the HTTP between them. Readers drop keys that they don't know, so that neighboring releases
// work together during an upgrade.
import { createHmac } from 'node:crypto';
import { z } from 'zod';
import { uncacheableReasonSchema } from '../http/freshness.ts';
import { factsSchema } from '../store/head.ts';

export const HEALTH_PATH = '/_colorcdn/health';
/** Answers with the purges after the one in `PURGE_SEQ_FIELD`. */
export const PURGES_PATH = '/_colorcdn/purges';
export const PURGE_SEQ_FIELD = 'colorcdn-purge-seq';
export const PEER_FIELD = 'colorcdn-peer';
export const ROUTE_FIELD = 'colorcdn-route';
export const NOTE_FIELD = 'colorcdn-note';
/** A request that has passed this many edges goes straight to the origin. */
export const MAX_HOPS = 32;

const routeSchema = z.object({
  service: z.string(),
  leg: z.enum(['holder', 'origin']),
  /**
   * The rank of the fill that asks. A request waits only for fills of a lower rank, and starts only such fills,
   * so no circle of edges can wait for each other, whatever plans they hold.
   */
  rank: z.number(),
  passed: z.array(z.string()).max(MAX_HOPS),
  hint: z.string().optional(),
  /** The version whose other slices the asker holds. A different copy must be checked with the origin. */
  version: z.string().optional(),
  /** Instead of an answer, the asker wants the URL removed here and on the rest of the way. */
  invalidate: z.boolean().optional(),
});

/** On every answer to a peer. One without it is a refusal, and the asker goes around the peer. */
const noteSchema = z.object({
  /** `age` is in milliseconds, where the Age field would lose up to a second at each hop. */
  object: factsSchema.extend({ age: z.number() }).optional(),
  unshared: uncacheableReasonSchema.optional().catch('private'),
  /** The peer could not get an answer from the origin. */
  failed: z.boolean().optional(),
});

export type PeerRoute = z.output<typeof routeSchema>;
export type PeerNote = z.output<typeof noteSchema>;

/** What edges of protocol 1 send and expect in `PEER_FIELD`. Later ones sign each request. */
export function peerProof(clusterToken: string): string {
  return createHmac('sha256', clusterToken).update('colorcdn peer').digest('base64url');
}

export const parseRoute = (field: unknown): PeerRoute | undefined => parseField(routeSchema, field);
export const parseNote = (field: unknown): PeerNote | undefined => parseField(noteSchema, field);

function parseField<Value>(schema: z.ZodType<Value>, field: unknown): Value | undefined {
  try {
    return typeof field === 'string' ? schema.parse(JSON.parse(field)) : undefined;
  } catch {
    return undefined;
  }
}
