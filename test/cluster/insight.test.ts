import { beforeAll, describe, expect, it } from 'vitest';
import { type Cluster, HOST, startCluster } from '../kit/cluster.ts';
import { bytesOf, Origin } from '../kit/origin.ts';
import { chain } from '../kit/topologies.ts';
import { routeOf, view } from '../kit/viewer.ts';

const SIZE = 16 * 1024;
const titles = Array.from({ length: 12 }, (_, rank) => `/films/${rank}/`);
const segments = titles.flatMap((title) => ['first.ts', 'unseen.ts'].map((name) => title + name));

describe('what the controller says of a running cluster', { timeout: 60_000 }, () => {
  let cluster: Cluster;
  const explain = (query) => cluster.admin.get(`/v1/explain?${new URLSearchParams(query)}`);

  beforeAll(async () => {
    const files = [...segments, '/new/a.ts', '/new.mp4'].map((path) => [path, bytesOf(path, SIZE)] as const);
    const origin = await Origin.start(new Map(files));
    cluster = await startCluster({
      topology: chain({ id: 'west' }, { id: 'middle' }, { id: 'east', networks: ['127.0.0.0/8'] }),
      origin: { url: origin.url, site: 'west' },
      capacity: 4 * SIZE,
    });
    const views = titles.flatMap((title, rank) => Array(titles.length - rank).fill(`${title}first.ts`));
    for (const [at, path] of views.entries()) await view(cluster.edges[at % 3], path);
    await cluster.admin.untilCounted(views.length);
    await cluster.admin.recolor();
  }, 60_000);

  it('explain names the edge that the resolver redirects to', async () => {
    const { headers } = await view(cluster.resolver, '/new.mp4');
    const { edge, content } = await explain({ url: headers.location, client: '127.0.0.1' });
    expect(new URL(headers.location).origin).toBe(cluster.edges.find(({ id }) => id === edge).url);
    expect([edge, content]).toEqual(['east', 'vod:/new.mp4']);
  });

  it('explain names the very edges that a miss passes', async () => {
    const unseen = [...titles.map((title) => `${title}unseen.ts`), '/new/a.ts'];
    const tags = new Set();
    for (const edge of cluster.edges) {
      for (const path of unseen) {
        const target = `${path}?from=${edge.id}`;
        const told = await explain({ url: `http://${HOST}${target}`, edge: edge.id });
        expect(told.path.map(({ node }) => node)).toEqual(routeOf(await view(edge, target)));
        tags.add(told.tag);
      }
    }
    expect(tags.size).toBeGreaterThan(2);
  });
});
