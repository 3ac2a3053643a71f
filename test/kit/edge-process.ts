import { START_TIMEOUT_MS } from './child.ts';
import { edgeMetric } from './metrics.ts';
import { freePort } from './ports.ts';
import type { Rig } from './rig.ts';
import { ServiceProcess } from './service.ts';
import { until } from './until.ts';

/** Replaces one of a rig's edges with a real process, which a test can kill or freeze. */
export async function asProcess(
  { edges }: Rig,
  at: number,
  flags: Record<string, string | number> = {},
  openFileLimit?: number,
) {
  const { id, site, capacity, dataDir: data, controllerUrl: controller } = edges[at].options;
  await edges[at].stop();
  const listen = flags.listen ?? `127.0.0.1:${await freePort()}`;
  const opsPort = await freePort();
  const ops = `127.0.0.1:${opsPort}`;
  const edge = new ServiceProcess('edge', { id, site, capacity, controller, listen, ops, data, ...flags });
  const url = `http://${listen}`;
  edge.openFileLimit = openFileLimit;
  await edge.start();
  await until('the edge is ready', async () => (await fetch(`${url}/_colorcdn/health`)).ok, START_TIMEOUT_MS);
  return Object.assign(edge, { url, metric: (name: string) => edgeMetric(opsPort, name) });
}
