import { z } from 'zod';
import { type Freshness, freshnessSchema } from '../http/freshness.ts';
import { kindSchema } from '../http/object-kind.ts';

/** What edges tell each other about an object, beyond its header fields. */
export const factsSchema = z.object({
  kind: kindSchema,
  freshness: freshnessSchema,
  /** From `versionOf`. Without one, all slices must come from a single response. */
  version: z.string().optional(),
  /** The newest purge that the object is known to have outlived. */
  purgeSeq: z.number(),
  /** What lifetime rules need to know of the fetch from the origin. Format 1 has none. */
  arrival: z.object({ age: z.number(), credentials: z.enum(['none', 'fields', 'authorization']) }).optional(),
});

/** All of a stored response but its body. This is the JSON in every slice file. */
export const headSchema = factsSchema.extend({
  service: z.string(),
  /** The cache key. That of a derived object goes on with `DERIVED_MARK` and a name. */
  target: z.string(),
  varies: z.array(z.string()),
  variant: z.string(),
  status: z.int(),
  headers: z.record(z.string(), z.string()),
  /** Under which the origin has sent the very same bytes. */
  otherEtags: z.array(z.string()).optional(),
  /** Absent until the end of a body whose length was not announced. */
  length: z.int().optional(),
  /** When its age was 0, on this machine's clock. */
  bornAt: z.number(),
  /** In a service with rules: the host that it was fetched for, and the rule that made its key's query. */
  host: z.string().optional(),
  query: z.object({ keep: z.array(z.string()).optional(), drop: z.array(z.string()).optional() }).optional(),
});

type StoredHead = z.output<typeof headSchema>;

export interface Head extends StoredHead {
  /** Present where `withRules` has changed the head. It is neither stored nor sent to peers. */
  ruled?:
    | {
        replaced: Pick<StoredHead, 'freshness' | 'bornAt'>;
        /** Whether the lifetime is a rule's. */
        hasLifetime: boolean;
      }
    | undefined;
}

/**
 * Every head that is kept comes from here. V8 gives each copy that a spread makes a shape of its own, and then has to
 * search for every field that a hit reads.
 */
export function copyHead(head: Head, changes?: Partial<Head>): Head {
  const { service, target, varies, variant, status, headers, otherEtags, length, bornAt } = head;
  const { kind, version, purgeSeq, arrival, host, query, ruled } = head;
  const freshness = copyFreshness(changes?.freshness ?? head.freshness);
  const copy = {
    service,
    target,
    varies,
    variant,
    status,
    headers,
    otherEtags,
    length,
    bornAt,
    freshness,
    kind,
    version,
    purgeSeq,
    arrival,
    host,
    query,
    ruled,
  } satisfies Record<keyof Head, unknown>;
  return changes ? Object.assign(copy, changes, { freshness }) : copy;
}

function copyFreshness(freshness: Freshness): Freshness {
  const { lifetime, whileRevalidating, ifError, ifUnreachable, basis, unchangedFor, isPublic } = freshness;
  return {
    lifetime,
    whileRevalidating,
    ifError,
    ifUnreachable,
    basis,
    unchangedFor,
    isPublic,
  } satisfies Record<keyof Freshness, unknown>;
}

/** No request's target can hold it, so nobody can ask for a derived object. */
export const DERIVED_MARK = '\n';

export const isDerivedKey = (key: string): boolean => key.includes(DERIVED_MARK);
export const isDerived = (head: Head | undefined): boolean => head !== undefined && isDerivedKey(head.target);

/** Milliseconds since the lifetime ended; negative while it lasts. */
export function staleness({ bornAt, freshness }: Head, now: number): number {
  return now - bornAt - freshness.lifetime;
}

/** Without a lifetime, an answer may well be meant only for whoever asked. */
export const mayBePersonal = ({ freshness }: Head): boolean => freshness.lifetime === 0;
