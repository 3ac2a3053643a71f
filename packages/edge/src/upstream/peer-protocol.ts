// What edges add to the HTTP between them. Readers drop keys that they don't know, so that neighboring releases
// work together during an upgrade.

import { createHmac } from 'node:crypto';
import { z } from 'zod';
import { ORIGIN_CODES } from '../http/errors.ts';
import { uncacheableReasonSchema } from '../http/freshness.ts';
import { type PeerRoute, routeSchema } from '../http/peer-route.ts';
import { factsSchema } from '../store/head.ts';

/** Answers with the purges after the one in `PURGE_SEQ_FIELD`. */
export const PURGES_PATH = '/_colorcdn/purges';
export const PEER_FIELD = 'colorcdn-peer';
export const ROUTE_FIELD = 'colorcdn-route';
export const NOTE_FIELD = 'colorcdn-note';

/** On every answer to a peer. One without it is a refusal, and the asker goes around the peer. */
const noteSchema = z.object({
  /** `age` is in milliseconds, where the Age field would lose up to a second at each hop. */
  object: factsSchema.extend({ age: z.number(), partition: z.string().optional() }).optional(),
  unshared: uncacheableReasonSchema.optional().catch('private'),
  /** The peer could not get an answer from the origin. */
  failed: z.boolean().optional(),
  /** Why not. */
  code: z.enum(ORIGIN_CODES).optional().catch(undefined),
});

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
