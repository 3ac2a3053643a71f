import type { Metrics } from '../metrics.ts';
import type { Certificates } from './certificates.ts';

export function addCertificateMetrics(
  metrics: Metrics,
  service: 'edge' | 'controller' | 'resolver',
  certificates: Certificates | undefined,
): void {
  metrics.gauge(
    `colorcdn_${service}_certificate_expiry_seconds`,
    'When each certificate in force expires, in Unix time.',
    ['file'],
    () => [...(certificates?.pairs ?? [])].map(([file, { validTo }]) => [{ file }, validTo / 1000]),
  );
  metrics.gauge(
    `colorcdn_${service}_bad_certificates`,
    'Pairs of certificate and key in `--tls-dir` that cannot be loaded.',
    [],
    () => [[{}, certificates?.problems.size ?? 0]],
  );
}
