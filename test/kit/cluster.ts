import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Admin } from './admin.ts';
import { scratchDir } from './cleanup.ts';
import { edgeMetric } from './metrics.ts';
import { freePort, loopbackAddress } from './ports.ts';
import { ServiceProcess } from './service.ts';
import type { Topology } from './topologies.ts';
import { until } from './until.ts';

const ZONE = 'cdn.test';
/** The host name of the cluster's one service. */
export const HOST = `video.${ZONE}`;

interface ClusterOptions {
  /** Each site gets one edge, with the site's id. */
  topology: Topology;
  origin: { url: string; site: string };
  capacity?: number | string;
  coloring?: object;
  redis?: string;
}

export type Cluster = Awaited<ReturnType<typeof layOutCluster>>;
export type Edge = Awaited<ReturnType<typeof layOutEdge>>;

function configOf({ topology, origin, coloring }: ClusterOptions) {
  return {
    zone: ZONE,
    ...topology,
    services: [{ id: 'vod', hosts: [HOST], origins: [origin] }],
    // Tests recolor when they choose to.
    coloring: { schedule: '0 0 1 1 *', reportEvery: '500ms', ...coloring },
  };
}

async function layOutController(options: ClusterOptions) {
  const config = join(await scratchDir(), 'config.json');
  await writeFile(config, JSON.stringify(configOf(options)));
  const listen = `127.0.0.1:${await freePort()}`;
  const flags = { listen, config, data: await scratchDir(), redis: options.redis };
  return Object.assign(new ServiceProcess('controller', flags), { url: `http://${listen}` });
}

async function layOutResolver(controller: string) {
  const dnsPort = await freePort();
  const http = `127.0.0.1:${await freePort()}`;
  const flags = { controller, dns: `127.0.0.1:${dnsPort}`, http, data: await scratchDir() };
  return Object.assign(new ServiceProcess('resolver', flags), { dnsPort, url: `http://${http}` });
}

async function layOutEdge(controller: string, id: string, address: string, capacity: number | string) {
  const port = await freePort(address);
  const listen = `${address}:${port}`;
  const opsPort = await freePort();
  const flags = {
    controller,
    id,
    site: id,
    listen,
    ops: `127.0.0.1:${opsPort}`,
    capacity,
    data: await scratchDir(),
  };
  const metric = (name: string) => edgeMetric(opsPort, name);
  return Object.assign(new ServiceProcess('edge', flags), {
    id,
    address,
    port,
    url: `http://${listen}`,
    metric,
  });
}

/** Gives a controller, a resolver and the edges their ports and folders, and starts none of them. */
export async function layOutCluster(options: ClusterOptions) {
  const { topology, capacity = '64MiB' } = options;
  const controller = await layOutController(options);
  const resolver = await layOutResolver(controller.url);
  const edges: Edge[] = [];
  for (const [index, { id }] of topology.sites.entries()) {
    edges.push(await layOutEdge(controller.url, id, await loopbackAddress(index), capacity));
  }
  return { controller, resolver, edges, admin: new Admin(controller.url) };
}

export async function untilEdgesAreUp({ admin, edges }: Cluster): Promise<void> {
  await until('every edge is up', async () => (await admin.liveNodes()).length === edges.length);
}

/** A running cluster whose edges all know each other and follow one plan. */
export async function startCluster(options: ClusterOptions): Promise<Cluster> {
  const cluster = await layOutCluster(options);
  await Promise.all([cluster.controller, cluster.resolver, ...cluster.edges].map((each) => each.start()));
  await untilEdgesAreUp(cluster);
  await cluster.admin.recolor();
  return cluster;
}
