import { gammaShares, mix32, parseBitRate, planSchema } from '@colorcdn/core';
import { expect, test } from 'vitest';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { loadTopology, simulate } from '../src/index.ts';

const EXACT = { shares: gammaShares(0.475, 51, 300) };

/** A mesh whose every fourth link is slow. */
async function mixedMesh() {
  const mesh = await loadTopology('mesh:4x4');
  return {
    ...mesh,
    links: mesh.links.map((link, at) => ({ ...link, capacity: at % 4 ? '100Gbps' : '10Gbps' })),
  };
}

async function compare(topology, origin, workload) {
  const scenario = { topology, origins: [origin], capacity: 30, workload };
  const blind = await simulate({ ...scenario, ignoreLinkCapacities: true }, 'refined');
  const aware = await simulate(scenario, 'refined');
  return { blind, aware, peak: aware.peakUtilization / blind.peakUtilization, hops: aware.hops / blind.hops };
}

test('tolls relieve the busiest link for few more hops, and the estimate gives the loads', async () => {
  const { blind, aware, peak, hops } = await compare(await mixedMesh(), '1', EXACT);
  expect(peak).toBeLessThan(0.85);
  expect(hops).toBeLessThan(1.05);
  expect(blind.plan).not.toHaveProperty('tolls');

  const { sites, arcs, estimate } = planSchema.parse(aware.plan);
  for (const { between, load } of aware.links) {
    const own = arcs.map((arc, at) =>
      between.includes(sites[arc[0]]) && between.includes(sites[arc[1]]) ? estimate.loads[at] : 0,
    );
    expect(own.reduce((a, b) => a + b)).toBeCloseTo(load, 2);
  }
}, 60_000);

test('tolls relieve the busiest link when plans follow counted requests', async () => {
  const sample = { requests: 24_000, recolorEvery: 3000, warmup: 0.4 };
  const { peak, hops } = await compare(await mixedMesh(), '1', { ...EXACT, sample });
  expect(peak).toBeLessThan(0.85);
  expect(hops).toBeLessThan(1.05);
}, 120_000);

describeWithData("operators' maps", () => {
  test('tolls relieve the busiest link of NTT with mixed speeds', async () => {
    const ntt = await loadTopology(sharedData('topologies', 'ntt55.csv'));
    const links = ntt.links.map((link, at) => ({
      ...link,
      capacity: `${[10, 40, 100][mix32(2000 + at) % 3]}Gbps`,
    }));
    const { peak, hops } = await compare({ ...ntt, links }, '36', EXACT);
    expect(peak).toBeLessThan(0.85);
    expect(hops).toBeLessThan(1.05);
  }, 60_000);

  test("tolls relieve both of SINET's slow links, though each can take the other's load", async () => {
    const sinet = await loadTopology(sharedData('topologies', 'zoo', 'Sinet.graphml'));
    const { peak, hops } = await compare(sinet, '0', EXACT);
    expect(peak).toBeLessThan(0.85);
    expect(hops).toBeLessThan(1.05);
  }, 60_000);

  test("GEANT's peak falls to what a site with one link cannot keep", async () => {
    const geant = await loadTopology(sharedData('topologies', 'zoo', 'Geant2012.graphml'));
    const total = (shares) => shares.reduce((a, b) => a + b);
    const unkept = total(EXACT.shares.slice(30)) / total(EXACT.shares) / geant.sites.length;
    const bounds = geant.sites.map(({ id }) => {
      const [only, other] = geant.links.filter(({ between }) => between.includes(id));
      return other || !only.capacity ? 0 : (100e9 * unkept) / parseBitRate(only.capacity);
    });
    const { aware, peak } = await compare(geant, '0', EXACT);
    expect(peak).toBeLessThan(1);
    expect(aware.peakUtilization / Math.max(...bounds)).toBeCloseTo(1, 1);
  }, 60_000);
});
