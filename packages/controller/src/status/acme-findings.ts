import type { CertificateStatus } from '../acme/status.ts';
import { listed } from '../config/fleet.ts';
import type { Finding } from './findings.ts';

/** A failed order shows long before the certificate is near its end, and for a name that has none yet. */
export function acmeFindings(statuses: CertificateStatus[]): Finding[] {
  const names = statuses.filter(({ error }) => error !== undefined).map(({ name }) => name);
  if (names.length === 0) return [];
  return [
    {
      kind: 'order-failed',
      subject: 'certificates',
      severity: 'warning',
      what: `ordering a certificate has failed for ${listed(names)}`,
      advice: 'Run colorcdn certificates to see why.',
      weight: names.length,
    },
  ];
}
