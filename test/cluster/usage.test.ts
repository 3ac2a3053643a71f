// Usage across the deaths of real processes.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startEdge } from '@colorcdn/edge';
import { createLogger } from '@colorcdn/runtime';
import { expect, it } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { layOutCluster } from '../kit/cluster.ts';
import { freePort } from '../kit/ports.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { CLUSTER_TOKEN, ServiceProcess } from '../kit/service.ts';
import { chain } from '../kit/topologies.ts';
import { until } from '../kit/until.ts';
import { expectUsage } from '../kit/usage.ts';
import { view } from '../kit/viewer.ts';

async function savedRequests(dataDir: string): Promise<number> {
  const dir = join(dataDir, 'usage');
  const names = (await readdir(dir)).filter((name) => name.endsWith('.json'));
  const files = await Promise.all(names.map((name) => readFile(join(dir, name), 'utf8')));
  return files.flatMap((text) => JSON.parse(text).value.rows).reduce((sum, row) => sum + row.requests, 0);
}

it('loses nothing while the controller is dead and the edge is killed or stopped', async () => {
  const origin = await ScriptedOrigin.start();
  const { path } = origin.add('a.ts', file(Buffer.alloc(1000)));
  const { controller, admin } = await layOutCluster({
    topology: chain({ id: 'a' }),
    origin: { url: origin.url, site: 'a' },
  });
  const [dataDir, port] = [await scratchDir(), await freePort()];
  const facts = { id: 'a', site: 'a', capacity: 2 ** 26 };
  const url = `http://127.0.0.1:${port}`;
  const edge = new ServiceProcess('edge', {
    ...facts,
    controller: controller.url,
    listen: port,
    data: dataDir,
  });
  const watch = async (times: number) => {
    await until('the edge is ready', async () => (await fetch(`${url}/_colorcdn/health`)).ok);
    for (let at = 0; at < times; at++) expect((await view({ url }, path)).status).toBe(200);
  };
  await Promise.all([controller.start(), edge.start()]);
  await watch(3);
  await expectUsage(admin, { bytes: 3000, requests: 3 });
  await until('the edge has let go of that', async () => (await savedRequests(dataDir).catch(() => 0)) === 0);

  await controller.kill();
  await watch(4);
  await until('the edge has saved its usage', async () => (await savedRequests(dataDir)) === 4);
  await edge.kill();
  const orderly = await startEdge({
    ...facts,
    dataDir,
    controllerUrl: controller.url,
    listen: { host: '127.0.0.1', port },
    clusterToken: CLUSTER_TOKEN,
    logger: createLogger('edge', 'silent'),
  });
  await watch(5).finally(() => orderly.close());

  await Promise.all([controller.start(), edge.start()]);
  await watch(1);
  await expectUsage(admin, { bytes: 13_000, requests: 13 });
  await until('no usage waits', async () => (await savedRequests(dataDir)) === 0);
  await expectUsage(admin, { bytes: 13_000, requests: 13 });
});
