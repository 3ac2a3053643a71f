// How resolvers learn the challenges of an ACME order, and how nodes get the certificates.
import { z } from 'zod';
import { certificateNameSchema, MAX_CERTIFICATES } from '../config/acme.ts';
import { idSchema } from '../config/fields.ts';
import { stampsSchema } from './protocol.ts';

/** At one time. This many TXT records for one name still fit a plain UDP response. */
export const MAX_CHALLENGES = 6;

/** The text of a TXT record: a SHA-256 in base64url (RFC 8555, 8.4). */
const proofSchema = z.string().regex(/^[\w-]{43}$/);

export const challengesSchema = z.object({
  challenges: z.array(z.object({ name: certificateNameSchema, proof: proofSchema })).max(MAX_CHALLENGES),
});

/** `GET /stamps`, as resolvers read it. While `rollCall` is set, they answer it each second. */
export const resolverNewsSchema = stampsSchema.extend({ rollCall: z.boolean().optional() });

/** `POST /roll-call`: what a resolver serves now. The reply has the challenges that it should serve. */
export const rollCallAnswerSchema = challengesSchema.extend({
  instance: idSchema,
  configVersion: z.int().nonnegative(),
});

/** Both `cert`, which is the whole chain, and `key` are PEM. */
export const keyPairSchema = z.object({ cert: z.string(), key: z.string() });

/** What `GET /certificates` holds under its seal. A name has no `pair` until its first is issued. */
export const certificateBundleSchema = z
  .array(z.object({ name: certificateNameSchema, pair: keyPairSchema.optional() }))
  .max(MAX_CERTIFICATES);

export type Challenge = z.output<typeof challengesSchema>['challenges'][number];
export type RollCallAnswer = z.output<typeof rollCallAnswerSchema>;
export type KeyPair = z.output<typeof keyPairSchema>;
export type CertificateBundle = z.output<typeof certificateBundleSchema>;
