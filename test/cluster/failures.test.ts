import { describe, expect, it } from 'vitest';
import { Audience } from '../kit/audience.ts';
import { GammaCatalogue } from '../kit/catalogue.ts';
import { layOutCluster, startCluster, untilEdgesAreUp } from '../kit/cluster.ts';
import { bytesOf, Origin } from '../kit/origin.ts';
import { chain } from '../kit/topologies.ts';
import { until } from '../kit/until.ts';
import { open, routeOf, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
// Far more than the edges hold, so that misses keep crossing the cluster.
const catalogue = new GammaCatalogue({ k: 0.8, theta: 400, titles: 500, size: 32 * 1024 });
const row = chain({ id: 'a' }, { id: 'b' }, { id: 'c' });

const passed = (node: string) => (viewing) => routeOf(viewing).includes(node);

/** Kills a process while requests are in flight, and keeps them coming until `settled` resolves. */
function killUnderLoad(audience: Audience, victim, settled: () => Promise<unknown>) {
  const watchMore = () => {
    const goal = audience.viewings.length + 200;
    return until('200 more requests are served', () => audience.viewings.length >= goal);
  };
  return audience.watchDuring(async () => {
    await watchMore();
    await victim.kill();
    await settled();
    await watchMore();
  });
}

describe('viewers see no failed request', { timeout: 90_000 }, () => {
  it.each([
    { victim: 'the home', coloring: {}, route: ['c', 'a'] },
    { victim: 'an edge on the way', coloring: { refine: false }, route: ['c', 'b', 'a'] },
  ])('when $victim is killed in the middle of a long transfer', async ({ coloring, route }) => {
    const film = bytesOf('film', 6 * MIB + 123);
    const stallAt = 2.5 * MIB;
    const origin = await Origin.start(new Map([['/film.mp4', film]]));
    const resume = origin.stall('/film.mp4', stallAt);
    const { edges } = await startCluster({ topology: row, origin: { url: origin.url, site: 'a' }, coloring });
    const [peer, c] = [edges.find(({ id }) => id === route[1]), edges[2]];

    const reply = await open(c, '/film.mp4');
    expect(routeOf(reply)).toEqual(route);
    const chunks: Buffer[] = [];
    let received = 0;
    for await (const chunk of reply.stream) {
      chunks.push(chunk);
      received += chunk.length;
      if (received === stallAt) await peer.kill().then(resume);
    }

    expect(Buffer.concat(chunks).equals(film)).toBe(true);
    expect((await view(c, '/film.mp4')).body.equals(film)).toBe(true);
  });

  it('when the home is killed under load, and the next edge stands in for it', async () => {
    const origin = await Origin.start(catalogue.files);
    const { edges } = await startCluster({
      topology: row,
      origin: { url: origin.url, site: 'a' },
      capacity: '2MiB',
    });
    const [a, b, c] = edges;

    const viewings = await killUnderLoad(new Audience([b, c], catalogue), a, async () => {});

    const routes = viewings.map((viewing) => routeOf(viewing).join());
    expect(routes.slice(0, 200)).toContain('c,a');
    expect(routes.slice(0, 200)).not.toContain('c,b');
    expect(routes.slice(-100)).toContain('c,b');
  });

  it('when the controller is killed, even at an edge and a resolver that restart without it', async () => {
    const origin = await Origin.start(catalogue.files);
    const cluster = await startCluster({
      topology: row,
      origin: { url: origin.url, site: 'a' },
      capacity: '2MiB',
    });
    const { controller, resolver, admin, edges } = cluster;
    const [a, b, c] = edges;
    const { version } = await admin.get('/v1/plan');
    await until('the resolver redirects', async () => (await view(resolver, '/')).status === 302);

    const viewings = await killUnderLoad(new Audience([a, b], catalogue), controller, () =>
      Promise.all([c, resolver].map((service) => service.kill().then(() => service.start()))),
    );
    console.log(`${viewings.length} requests around the killing of the controller, none failed`);

    const afterRestart = await new Audience([c], catalogue, 'restart').watch(100);
    expect(afterRestart.some(passed('a'))).toBe(true);
    const path = catalogue.pick(0);
    const redirect = new URL((await view(resolver, path)).headers.location);
    const { body } = await view({ url: redirect.origin }, redirect.pathname, { host: redirect.host });
    expect(body.equals(catalogue.files.get(path))).toBe(true);

    await new Audience(edges, catalogue, 'return').watchDuring(async () => {
      await controller.start();
      await untilEdgesAreUp(cluster);
      expect((await admin.recolor()).version).toBeGreaterThan(version);
    });
  });
});

describe('services that start before the controller', () => {
  it('answer 503 until it is there, then serve', { timeout: 60_000 }, async () => {
    const origin = await Origin.start(catalogue.files);
    const { controller, resolver, edges } = await layOutCluster({
      topology: chain({ id: 'a' }),
      origin: { url: origin.url, site: 'a' },
    });
    const early = [edges[0], resolver];
    const statuses = () =>
      Promise.all(early.map(async (each) => (await view(each, catalogue.pick(0))).status));

    await Promise.all(early.map((service) => service.start()));
    expect(await statuses()).toEqual([503, 503]);

    await controller.start();
    await expect.poll(statuses, { timeout: 20_000 }).toEqual([200, 302]);
  });
});
