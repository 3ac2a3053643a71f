// Nine edges in a grid, two controllers on one Redis behind one address, and a resolver.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Admin } from '../kit/admin.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { startBalancer } from '../kit/controllers.ts';
import { freePort } from '../kit/ports.ts';
import { startRedis } from '../kit/redis.ts';
import { mesh } from '../kit/topologies.ts';
import { until } from '../kit/until.ts';
import { Daemon } from './daemon.ts';
import { smallDisk } from './disk.ts';
import type { Journal } from './journal.ts';
import type { Spell } from './oracles.ts';

const GRID = mesh(3);
/** The corner that the origin hangs on, the edge with two workers, and the one whose disk fills. */
const [ORIGIN_SITE, CREW_SITE, SMALL_DISK_SITE] = ['r0c0', 'r1c2', 'r0c1'];
/** One edge in each row is never ended, so that a leak has the whole run to show. */
const STEADY_SITES = ['r0c1', 'r1c0', 'r2c2'];
const START_MS = 100_000;

export type Cdn = Awaited<ReturnType<typeof startCdn>>;
export type Edge = Awaited<ReturnType<typeof layOutEdge>>;

const viewersAt = (index: number) => `127.0.1.${index + 1}`;

function configFor(originUrl: string) {
  const origins = [{ url: originUrl, site: ORIGIN_SITE }];
  return {
    zone: 'cdn.test',
    sites: GRID.sites.map(({ id }, index) => ({ id, networks: [`${viewersAt(index)}/32`] })),
    links: GRID.links,
    services: [{ id: 'vod', hosts: [HOST], origins, prefetch: { segments: 3, links: 4 } }],
    coloring: { schedule: '*/20 * * * * *', reportEvery: '1s', colors: 4 },
    resolver: { ttl: '1s' },
  };
}

async function layOutController(name: string, shared: Record<string, string>, journal: Journal) {
  const port = await freePort();
  const daemon = new Daemon(
    name,
    'controller',
    { listen: port, data: await scratchDir(), ...shared },
    journal,
  );
  return Object.assign(daemon, { port, admin: new Admin(`http://127.0.0.1:${port}`) });
}

async function layOutEdge(index: number, controller: string, data: string, journal: Journal) {
  const { id } = GRID.sites[index];
  const address = `127.0.0.${index + 2}`;
  const [port, ops] = [await freePort(address), await freePort()];
  const flags = { controller, id, site: id, listen: `${address}:${port}`, ops, data, capacity: '12MiB' };
  const daemon = new Daemon(id, 'edge', { ...flags, workers: id === CREW_SITE ? 2 : 1 }, journal);
  const ask = (path: string) =>
    fetch(`http://127.0.0.1:${ops}${path}`, { signal: AbortSignal.timeout(START_MS) });
  return Object.assign(daemon, {
    address,
    port,
    data,
    viewers: viewersAt(index),
    isSteady: STEADY_SITES.includes(id),
    spells: [] as Spell[],
    untilReady: () => until(`${id} is ready`, async () => (await ask('/readyz')).ok, START_MS),
    /** The sum of the samples whose line matches. */
    async metric(pattern: RegExp): Promise<number> {
      const lines = (await (await ask('/metrics')).text()).split('\n');
      const samples = lines.filter((line) => !line.startsWith('#') && pattern.test(line));
      return samples.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
    },
  });
}

export async function startCdn(originUrl: string, journal: Journal) {
  const redis = await startRedis();
  atEnd(() => redis.close());
  const config = join(await scratchDir(), 'config.json');
  await writeFile(config, JSON.stringify(configFor(originUrl)));
  const controllers = [
    await layOutController('controller-a', { redis: redis.url, config }, journal),
    await layOutController('controller-b', { redis: redis.url, config }, journal),
  ];
  const controller = await startBalancer(controllers.map(({ port }) => port));

  const listeners = { dns: await freePort(), http: await freePort(), data: await scratchDir() };
  const resolver = Object.assign(
    new Daemon('resolver', 'resolver', { controller, ...listeners }, journal),
    listeners,
  );
  const disk = await smallDisk();
  const edges: Edge[] = [];
  for (const [index, { id }] of GRID.sites.entries()) {
    edges.push(
      await layOutEdge(index, controller, id === SMALL_DISK_SITE ? disk.data : await scratchDir(), journal),
    );
  }

  await Promise.all([...controllers, resolver, ...edges].map((each) => each.start()));
  await Promise.all(edges.map((edge) => edge.untilReady()));
  await until(
    'every edge is up',
    async () => (await controllers[0].admin.liveNodes()).length === 9,
    START_MS,
  );
  return {
    originUrl,
    redis,
    controllers,
    resolver,
    edges,
    disk: { ...disk, edge: edges.find(({ data }) => data === disk.data) },
  };
}
