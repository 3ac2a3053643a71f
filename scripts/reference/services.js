// Routes and metrics are declared as a service starts, so this starts each one, on loopback, and asks it.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { metricsOf as rolloutMetricsOf } from '../../packages/cli/dist/rollout/rollout.js';
import { startController } from '../../packages/controller/dist/index.js';
import { startEdge } from '../../packages/edge/dist/index.js';
import { metricsOf as workerMetricsOf } from '../../packages/edge/dist/workers/parent.js';
import { startResolver } from '../../packages/resolver/dist/index.js';
import { createLogger, Metrics } from '../../packages/runtime/dist/index.js';

const ANY_PORT = { host: '127.0.0.1', port: 0 };
const METRIC_TYPES = ['counter', 'gauge', 'histogram'];

export async function inspectServices() {
  const folder = await mkdtemp(join(tmpdir(), 'colorcdn-docs-'));
  const optionsOf = (name) => ({
    dataDir: join(folder, name),
    clusterToken: 'cluster',
    logger: createLogger(name, 'silent'),
  });
  const { metrics, stopRecording } = recordMetrics();
  const running = [];
  try {
    running.push(
      await startController({ ...optionsOf('controller'), listen: ANY_PORT, adminToken: 'admin' }),
    );
    const controllerUrl = `http://${ANY_PORT.host}:${running[0].endpoint.port}`;
    const edge = { id: 'edge', site: 'site', listen: ANY_PORT, capacity: 2 ** 26 };
    running.push(await startEdge({ ...optionsOf('edge'), ...edge, controllerUrl }));
    running.push(
      await startResolver({ ...optionsOf('resolver'), dns: ANY_PORT, http: ANY_PORT, controllerUrl }),
    );
    // These two would need more processes and Kubernetes. They read their subject only when they are scraped.
    workerMetricsOf({ metrics: { own: new Metrics() } });
    rolloutMetricsOf({});
    return { metrics, openApi: await (await fetch(`${controllerUrl}/openapi.json`)).json() };
  } finally {
    stopRecording();
    for (const service of running.reverse()) await service.close();
    await rm(folder, { recursive: true, force: true });
  }
}

/** A scrape would not do, since it names no labels of a metric that has no samples yet. */
function recordMetrics() {
  const metrics = [];
  const originals = Object.fromEntries(METRIC_TYPES.map((type) => [type, Metrics.prototype[type]]));
  for (const type of METRIC_TYPES) {
    Metrics.prototype[type] = function (name, help, labels, ...rest) {
      metrics.push({ name, type, help, labels });
      return originals[type].call(this, name, help, labels, ...rest);
    };
  }
  return { metrics, stopRecording: () => Object.assign(Metrics.prototype, originals) };
}
