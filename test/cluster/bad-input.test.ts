import { beforeAll, describe, expect, it } from 'vitest';
import { type Cluster, type Edge, HOST, startCluster } from '../kit/cluster.ts';
import { bytesOf, type Files, Origin } from '../kit/origin.ts';
import { ADMIN_TOKEN, CLUSTER_TOKEN } from '../kit/service.ts';
import { chain } from '../kit/topologies.ts';
import { routeOf, view } from '../kit/viewer.ts';

const files: Files = new Map();
let origin: Origin;
/** A server that no config names. */
let bystander: Origin;
let cluster: Cluster;
let edge: Edge;

/** The path of a file that no edge holds yet. All belong to one content, so all take one route. */
function newSegment(): string {
  const path = `/film/${files.size}.ts`;
  files.set(path, bytesOf(path, 1000));
  return path;
}

beforeAll(async () => {
  origin = await Origin.start(files);
  bystander = await Origin.start(files);
  const topology = chain({ id: 'a' }, { id: 'b' }, { id: 'c' });
  cluster = await startCluster({ topology, origin: { url: origin.url, site: 'a' } });
  edge = cluster.edges[2];
});

describe("a viewer's peer headers", () => {
  const forgeries: Record<string, string>[] = [
    { 'cdn-loop': 'a, b, c' },
    { 'colorcdn-peer': 'x'.repeat(CLUSTER_TOKEN.length) },
    { 'colorcdn-route': 'origin' },
    { 'cdn-loop': 'b', 'colorcdn-peer': '', 'colorcdn-route': 'origin' },
  ];

  it('change neither the route nor the counts', async () => {
    const { requests } = (await cluster.admin.get('/v1/stats')).total;
    for (const headers of [{}, ...forgeries]) {
      const path = newSegment();
      const reply = await view(edge, path, headers);
      expect({ headers, status: reply.status, route: routeOf(reply) }).toEqual({
        headers,
        status: 200,
        route: ['c', 'a'],
      });
      expect(reply.body).toEqual(files.get(path));
    }
    await cluster.admin.untilCounted(requests + forgeries.length + 1);
  });
});

describe('an edge is no open proxy', () => {
  it.each<[string, (path: string, host: string) => [string, string]]>([
    ['an unknown Host', (path, host) => [path, host]],
    ['an absolute target', (path, host) => [`http://${host}${path}`, host]],
    ['an absolute target behind a known Host', (path, host) => [`http://${host}${path}`, HOST]],
    ["an unknown host in a redirect's prefix", (path, host) => [`/_colorcdn/host/${host}${path}`, host]],
  ])('and refuses %s', async (_, request) => {
    const asked = origin.requests.length;
    const [target, host] = request(newSegment(), new URL(bystander.url).host);

    expect((await view(edge, target, { host })).status).toBeOneOf([400, 421]);
    expect(bystander.requests).toEqual([]);
    expect(origin.requests).toHaveLength(asked);
  });

  it('and takes a target that starts with // for a path at its own origin', async () => {
    const target = bystander.url.replace('http:', '') + newSegment();

    expect((await view(edge, target)).status).toBe(404);
    expect(origin.requestsFor(target)).not.toEqual([]);
    expect(bystander.requests).toEqual([]);
  });
});

describe('no cluster secret', () => {
  it('reaches the origin or a viewer, whichever edge is asked', async () => {
    const replies = [];
    for (const each of cluster.edges)
      replies.push(await view(each, newSegment()), await view(each, `/no/${each.id}`));
    expect(replies.map(({ status }) => status)).toEqual([200, 404, 200, 404, 200, 404]);

    const seen = JSON.stringify([origin.requests, replies.map(({ headers }) => headers)]);
    expect(seen).not.toContain(CLUSTER_TOKEN);
    expect(seen).not.toContain(ADMIN_TOKEN);
    expect(seen).not.toMatch(/"(colorcdn-peer|colorcdn-route|authorization)"/);
  });
});

describe('a wrong config', () => {
  it.each([
    ['an unknown key', { colour: 8 }, 'colour'],
    ['a link to no site', { links: [{ between: ['a', 'atlantis'] }] }, 'atlantis'],
    ['a cut-off site', { links: [{ between: ['a', 'b'] }] }, 'sites[2]'],
    ['a bad CIDR', { sites: [{ id: 'a', networks: ['192.0.2.0/33'] }] }, '192.0.2.0/33'],
    ['a bad cron line', { coloring: { schedule: 'often' } }, 'coloring.schedule'],
  ])('with %s is refused by name, and the old one stays in force', async (_, change, named) => {
    const config = await cluster.admin.get('/v1/config');
    const response = await cluster.admin.send('PUT', '/v1/config', { ...config, ...change });

    expect(response.status).toBeOneOf([400, 422]);
    expect(await response.text()).toContain(named);
    expect(await cluster.admin.get('/v1/config')).toEqual(config);
    expect(routeOf(await view(edge, newSegment()))).toEqual(['c', 'a']);
  });
});
