import type { EdgeOptions } from '@colorcdn/edge';
import { createLogger } from '@colorcdn/runtime';
import { makeAuthority, tlsDirWith } from './certificates.ts';
import { HOST } from './cluster.ts';
import { connectHttp2 } from './http2-viewer.ts';
import { freePort } from './ports.ts';
import { startRig } from './rig.ts';
import { until } from './until.ts';

export type TlsRig = Awaited<ReturnType<typeof startTlsRig>>;

/** One edge with both listeners, whose warnings are kept. */
export async function startTlsRig(options: Partial<EdgeOptions> = {}) {
  const [authority, port] = [await makeAuthority(), await freePort()];
  const tlsDir = await tlsDirWith(authority.issue('edge', [HOST]));
  const warnings: string[] = [];
  const logger = createLogger('edge', 'silent');
  logger.warn = (...said: unknown[]) => void warnings.push(String(said.at(-1)));
  const tlsListen = { host: '127.0.0.1', port };
  const { origin, edges } = await startRig({ sites: ['a'], edge: { tlsListen, tlsDir, logger, ...options } });
  const [edge] = edges;
  return {
    origin,
    edge,
    warnings,
    ca: authority.cert,
    ports: { plain: edge.options.listen.port, tls: port },
    http2: (from?: string) => connectHttp2(port, authority.cert, from),
    metricIs: (name: string, value: number) =>
      until(`${name} is ${value}`, async () => (await edge.metric(name)) === value),
  };
}
