import type { Config } from '@colorcdn/core';
import { z } from 'zod';
import type { CertificateStore } from './certificate-store.ts';
import { dueAt } from './records.ts';

export const certificateStatusSchema = z.object({
  name: z.string(),
  state: z.enum(['pending', 'valid', 'expired']),
  issuedAt: z.number().optional(),
  expiresAt: z.number().optional(),
  nextOrderAt: z.number().meta({ description: 'The renewal, or the next try after an error' }),
  error: z.string().optional().meta({ description: 'Why the last order failed, if it did' }),
  failedAt: z.number().optional(),
});

export type CertificateStatus = z.output<typeof certificateStatusSchema>;

/** All that may be told of the config's certificates. */
export async function certificateStatuses(
  certificates: CertificateStore,
  config: Config | undefined,
): Promise<CertificateStatus[]> {
  const [settings, wanted, now] = [config?.acme, await certificates.wantedBy(config), Date.now()];
  if (!settings || !wanted) return [];
  return wanted.records.map((record) => {
    const { name, issued, failure } = record;
    return {
      name,
      state: issued ? (issued.validTo > now ? 'valid' : 'expired') : 'pending',
      issuedAt: issued?.issuedAt,
      expiresAt: issued?.validTo,
      nextOrderAt: Math.max(dueAt(record, settings), now),
      error: failure?.error,
      failedAt: failure?.at,
    };
  });
}
