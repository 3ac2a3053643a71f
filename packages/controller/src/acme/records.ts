// What is stored of each name: its certificate, and how its last orders failed.
import { createHash } from 'node:crypto';
import { type AcmeSettings, keyPairSchema } from '@colorcdn/core';
import { z } from 'zod';

/** With doubling, a name fails at most four times in an hour, where Let's Encrypt allows five. */
const FIRST_BACKOFF_MS = 5 * 60_000;
const MAX_BACKOFF_MS = 6 * 3600_000;
const MAX_RETRY_AFTER_MS = 7 * 24 * 3600_000;
const OBSTACLE_RETRY_MS = 30_000;

const issuedSchema = keyPairSchema.extend({
  directory: z.string(),
  issuedAt: z.number(),
  validFrom: z.number(),
  validTo: z.number(),
});

const failureSchema = z.object({
  error: z.string(),
  at: z.number(),
  retryAt: z.number(),
  /** In a row, of those that reached the authority. */
  count: z.int().nonnegative(),
  /** A hash of the settings that it failed with. Others are tried at once. */
  settings: z.string(),
});

export const certificateRecordSchema = z.object({
  name: z.string(),
  issued: issuedSchema.optional(),
  failure: failureSchema.optional(),
});

export const accountSchema = z.object({
  directory: z.string(),
  keyId: z.string().optional(),
  /** The private key, as PEM. */
  key: z.string(),
});

export type Issued = z.output<typeof issuedSchema>;
export type CertificateRecord = z.output<typeof certificateRecordSchema>;
export type Account = z.output<typeof accountSchema>;
type Failure = z.output<typeof failureSchema>;

/** Why an order failed. */
export interface OrderFailure {
  error: string;
  /** It was found before the authority was called, so it counts toward no rate limit. */
  isLocal?: boolean;
  retryAfterMs?: number;
}

/** When the name is next ordered. */
export function dueAt({ issued, failure }: CertificateRecord, settings: AcmeSettings): number {
  if (failure) return failure.settings === hashOf(settings) ? failure.retryAt : 0;
  if (issued?.directory !== settings.directory) return 0;
  const { issuedAt, validFrom, validTo } = issued;
  // The second keeps a certificate that was dated far back from being ordered over and over.
  return Math.round(Math.max(validFrom + ((validTo - validFrom) * 2) / 3, (issuedAt + validTo) / 2));
}

export function failureAfter(
  last: Failure | undefined,
  { error, isLocal, retryAfterMs = 0 }: OrderFailure,
  settings: AcmeSettings,
  now: number,
): Failure {
  const count = (last?.count ?? 0) + (isLocal ? 0 : 1);
  const backoffMs = isLocal
    ? OBSTACLE_RETRY_MS
    : Math.min(FIRST_BACKOFF_MS * 2 ** (count - 1), MAX_BACKOFF_MS);
  return {
    error,
    at: now,
    retryAt: now + Math.max(backoffMs, Math.min(retryAfterMs, MAX_RETRY_AFTER_MS)),
    count,
    settings: hashOf(settings),
  };
}

function hashOf({ directory, contact, externalAccount, ca }: AcmeSettings): string {
  const settings = JSON.stringify([directory, contact, externalAccount, ca]);
  return createHash('sha256').update(settings).digest('hex').slice(0, 16);
}
