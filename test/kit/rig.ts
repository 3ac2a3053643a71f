// A real controller and a row of real edges inside the test's process, which start in a second.
import { startController } from '@colorcdn/controller';
import { parseConfig } from '@colorcdn/core';
import { type EdgeOptions, startEdge } from '@colorcdn/edge';
import { createLogger } from '@colorcdn/runtime';
import { Admin } from './admin.ts';
import { atEnd, scratchDir } from './cleanup.ts';
import { HOST } from './cluster.ts';
import { edgeMetric } from './metrics.ts';
import { freePort } from './ports.ts';
import { ScriptedOrigin } from './scripted-origin.ts';
import { ADMIN_TOKEN, CLUSTER_TOKEN } from './service.ts';
import { chain } from './topologies.ts';
import { until } from './until.ts';

const ANY_PORT = { host: '127.0.0.1', port: 0 };

/** The paper's routing, which makes the longest chain of peers, with all space for whatever is asked for. */
const EVERY_EDGE_ON_THE_WAY = { refine: false, lruShare: 1 };

class RigEdge {
  readonly options: EdgeOptions;
  #running: Awaited<ReturnType<typeof startEdge>> | undefined;

  constructor(options: EdgeOptions) {
    this.options = options;
    atEnd(() => this.stop());
  }

  get url(): string {
    return `http://${this.options.listen.host}:${this.options.listen.port}`;
  }

  async start(): Promise<void> {
    this.#running = await startEdge(this.options);
  }

  async stop(): Promise<void> {
    await this.#running?.close();
    this.#running = undefined;
  }

  metric(name: string): Promise<number> {
    return edgeMetric(this.#running.ops.port, name);
  }
}

interface RigOptions {
  /** The origin is at the first. */
  sites?: string[];
  /** Keys of the one service, `vod`. */
  service?: object;
  /** Without it, three sites or more make a chain. `{}` gives them the product's defaults. */
  coloring?: object;
  /** The controller's --ca. */
  ca?: string;
  edge?: Partial<EdgeOptions> | ((id: string) => Partial<EdgeOptions>);
}

export type Rig = Awaited<ReturnType<typeof startRig>>;

/** By default `edges[0]` fetches from the origin itself, and `edges[2]` through both others. */
export async function startRig({ sites = ['a', 'b', 'c'], service, coloring, ca, edge }: RigOptions = {}) {
  const origin = await ScriptedOrigin.start();
  const usual = sites.length > 2 ? EVERY_EDGE_ON_THE_WAY : {};
  const seed = parseConfig({
    ...chain(...sites.map((id) => ({ id }))),
    services: [{ id: 'vod', hosts: [HOST], origins: [{ url: origin.url, site: sites[0] }], ...service }],
    coloring: { schedule: '0 0 1 1 *', reportEvery: '200ms', ...(coloring ?? usual) },
  });
  const basics = async () => ({
    dataDir: await scratchDir(),
    clusterToken: CLUSTER_TOKEN,
    logger: createLogger('rig', 'silent'),
  });
  const controller = await startController({
    ...(await basics()),
    listen: ANY_PORT,
    seed,
    ca,
    adminToken: ADMIN_TOKEN,
  });
  atEnd(() => controller.close());
  const controllerUrl = `http://127.0.0.1:${controller.endpoint.port}`;

  const edges: RigEdge[] = [];
  for (const id of sites) {
    const listen = { ...ANY_PORT, port: await freePort() };
    const given = typeof edge === 'function' ? edge(id) : edge;
    const options = { controllerUrl, id, site: id, listen, ops: ANY_PORT, capacity: 2 ** 30, ...given };
    edges.push(new RigEdge({ ...(await basics()), ...options }));
  }
  await Promise.all(edges.map((each) => each.start()));
  const admin = new Admin(controllerUrl);
  await until('every edge is up', async () => (await admin.liveNodes()).length === sites.length);
  await admin.recolor();
  return { origin, admin, edges };
}

/** For `describe.each`: the two ways from a viewer to the default rig's origin, and the edge that each starts at. */
export const WAYS = [
  ['on one edge', 0],
  ['through a chain of peers', 2],
] as const;
