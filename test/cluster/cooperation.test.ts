import { beforeAll, describe, expect, it } from 'vitest';
import { Audience, type Viewing } from '../kit/audience.ts';
import { GammaCatalogue } from '../kit/catalogue.ts';
import { type Cluster, startCluster } from '../kit/cluster.ts';
import { bytesOf, Origin } from '../kit/origin.ts';
import { mesh } from '../kit/topologies.ts';

// The popularity curve of the color-caching paper.
const DEMAND = { k: 0.475, theta: 170.6067, titles: 1000, size: 16 * 1024 };
const TITLES_PER_EDGE = DEMAND.titles / 10;
const REQUESTS = { beforeRecolor: 6000, toRefill: 3000, measured: 3000, withPremiere: 1500 };
const PREMIERE = { path: '/titles/premiere.mp4', share: 0.2 };

const percent = (share: number) => `${(100 * share).toFixed(1)}%`;
const bytesIn = (viewings: Viewing[]) => viewings.reduce((sum, { bytes }) => sum + bytes, 0);

describe('nine edges in a 3x3 mesh, each holding 10% of the catalogue', { timeout: 180_000 }, () => {
  const catalogue = new GammaCatalogue(DEMAND);
  let origin: Origin;
  let cluster: Cluster;
  let audience: Audience;
  let plan: { version: number; fit: { k: number; theta: number } };

  beforeAll(async () => {
    origin = await Origin.start(catalogue.files);
    cluster = await startCluster({
      topology: mesh(3),
      origin: { url: origin.url, site: 'r0c0' },
      capacity: TITLES_PER_EDGE * DEMAND.size,
    });
    audience = new Audience(cluster.edges, catalogue);
    await audience.watch(REQUESTS.beforeRecolor);
    await cluster.admin.untilCounted(REQUESTS.beforeRecolor);
    plan = await cluster.admin.recolor();
    // A recolor moves nothing by itself: requests carry titles to their new holders.
    await audience.watch(REQUESTS.toRefill);
  }, 240_000);

  it('fit k within 0.1 of the true one', () => {
    console.log(`fitted k ${plan.fit.k.toFixed(3)}, true k ${DEMAND.k}`);
    expect(Math.abs(plan.fit.k - DEMAND.k)).toBeLessThan(0.1);
  });

  it('have, after a recolor, less than 40% of the origin share of a perfect LFU at each edge', async () => {
    const sentBefore = origin.bytesSent;
    const viewings = await audience.watch(REQUESTS.measured);
    const share = (origin.bytesSent - sentBefore) / bytesIn(viewings);
    const lfuShare = catalogue.perfectLfuOriginShare(TITLES_PER_EDGE);

    console.log(`origin share ${percent(share)}: ${percent(share / lfuShare)} of LFU's ${percent(lfuShare)}`);
    expect(share).toBeLessThan(0.4 * lfuShare);
  });

  it('report the traffic that the viewers and the origin saw', async () => {
    await cluster.admin.untilCounted(audience.viewings.length);
    await expect
      .poll(async () => (await cluster.admin.get('/v1/stats')).total, { timeout: 10_000 })
      .toMatchObject({
        requests: audience.viewings.length,
        bytes: bytesIn(audience.viewings),
        originBytes: origin.bytesSent,
      });
  });

  it('absorb a new hit title in their Modified LRU areas before any recolor', async () => {
    catalogue.files.set(PREMIERE.path, bytesOf(PREMIERE.path, DEMAND.size));
    const pick = (uniform: number) =>
      uniform < PREMIERE.share
        ? PREMIERE.path
        : catalogue.pick((uniform - PREMIERE.share) / (1 - PREMIERE.share));
    const crowd = new Audience(cluster.edges, { files: catalogue.files, pick }, 'premiere');
    const viewings = (await crowd.watch(REQUESTS.withPremiere)).filter(({ path }) => path === PREMIERE.path);

    const shareOf = (wanted: (viewing: Viewing) => unknown) =>
      viewings.filter(wanted).length / viewings.length;
    const fetches = origin.requestsFor(PREMIERE.path).length;
    const fromRecency = shareOf(({ cacheStatus: [source] }) => source.hit && source.detail === 'recency');
    const fromOwnEdge = shareOf(({ cacheStatus }) => cacheStatus.at(-1)?.hit);
    console.log(
      `${viewings.length} requests for the new title: ${fetches} reached the origin, ` +
        `${percent(fromRecency)} hit a Modified LRU area, ${percent(fromOwnEdge)} hit the viewer's own edge`,
    );

    expect((await cluster.admin.get('/v1/plan')).version).toBe(plan.version);
    expect(fetches / viewings.length).toBeLessThan(0.02);
    expect(fromOwnEdge).toBeGreaterThan(0.85);
    // The edges of the title's home color may keep it in colored space that the plan leaves empty.
    expect(fromRecency).toBeGreaterThan(0.6);
  });
});
