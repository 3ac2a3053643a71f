import { describe, expect, it } from 'vitest';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { compareWithStock, loadTopology, openTrace, simulate, zipfTrace } from '../src/index.ts';

const zipfShares = (length) => Array.from({ length }, (_, at) => 1 / (at + 1));

async function scenarioOn(spec, changes) {
  const workload = { shares: zipfShares(200) };
  return { topology: await loadTopology(spec), origins: ['1'], capacity: 4, workload, ...changes };
}

describe('exact figures', () => {
  it('under tinylfu-enroute, a node keeps what those before it let through', async () => {
    const workload = { shares: [4, 3, 2, 1], siteDemand: new Map([['1', 0]]) };
    const result = await simulate(await scenarioOn('mesh:1x2', { capacity: 1, workload }), 'tinylfu-enroute');
    expect(result.placement).toEqual({ 1: [2], 2: [1] });
    expect(result.hops).toBeCloseTo(0.3 * 1 + 0.3 * 2);
    expect(result.edgesPerRequest).toBeCloseTo(1.6);
  });

  it('a ring without a local share keeps one copy of each content, spread by capacity', async () => {
    const siteCapacity = new Map(Object.entries({ 1: 0, 2: 3000 }));
    const workload = { shares: zipfShares(1000) };
    const scenario = await scenarioOn('ring:3', { capacity: 1000, siteCapacity, workload, localShare: 0 });
    const { placement, originShare } = await simulate(scenario, 'ring');
    expect(originShare).toBe(0);
    expect(Object.values(placement).flat()).toHaveLength(1000);
    expect(placement[1]).toEqual([]);
    expect(placement[2].length / 1000).toBeCloseTo(0.75, 1);
  });

  it('the local share keeps the top content at every node', async () => {
    const { placement } = await simulate(await scenarioOn('ring:5'), 'ring');
    for (const ranks of Object.values(placement)) expect([ranks[0], ranks.length]).toEqual([1, 4]);
  });
});

it('each part of a split network has a ring of its own', async () => {
  const sites = ['1', '2', '3', '4'].map((id) => ({ id }));
  const links = ['12', '34'].map((pair) => ({ between: [...pair], cost: 1 }));
  const workload = { shares: zipfShares(10), sample: { requests: 2000 } };
  const scenario = { topology: { sites, links }, origins: ['1', '3'], capacity: 20, workload };
  expect((await simulate(scenario, 'ring')).originShare).toBe(0);
});

it('the best stock layout changes with the cost of the origin', { timeout: 60_000 }, async () => {
  const topology = await loadTopology('mesh:3x3');
  const trace = zipfTrace({ alpha: 0.8, contents: 300, requests: 4000 }, topology);
  for (const [originCost, bestStock] of [
    [1, 'tinylfu-enroute'],
    [100, 'ring'],
  ]) {
    const scenario = {
      topology,
      origins: ['5'],
      capacity: 20,
      workload: { trace },
      coloring: { originCost },
    };
    const results = await Promise.all(
      ['tinylfu-enroute', 'ring', 'refined'].map((name) => simulate(scenario, name)),
    );
    const costOf = (name) => {
      const { hops, originShare } = results.find(({ scheme }) => scheme === name);
      return hops + (originCost - 1) * originShare;
    };
    expect(compareWithStock(results)).toEqual({
      bestStock,
      costOverStock: costOf('refined') / costOf(bestStock),
    });
  }
});

it('having no cache is no stock layout', () => {
  const costs = { none: 1, lru: 4, refined: 2 };
  const results = Object.entries(costs).map(([scheme, cost]) => ({ scheme, cost }));
  expect(compareWithStock(results)).toEqual({ bestStock: 'lru', costOverStock: 0.5 });
});

describeWithData('on NTT, against an independent calculation', () => {
  it.each([
    ['tinylfu-enroute', 'movies.csv', 3.41, 0.48],
    ['tinylfu-enroute', 'shop.csv', 4.14, 0.556],
    ['hash-local', 'movies.csv', 3.88, 0.318],
    ['hash-local', 'shop.csv', 4.47, 0.345],
    ['ring', 'movies.csv', 5.11, 0.134],
    ['ring', 'shop.csv', 6.18, 0.173],
    ['ring-only', 'movies.csv', 6.95, 0.102],
    ['ring-only', 'shop.csv', 7.29, 0.149],
  ])('%s with %s', { timeout: 60_000 }, async (scheme, file, hops, originShare) => {
    const topology = await loadTopology(sharedData('topologies', 'ntt55.csv'));
    const trace = await openTrace(sharedData('traces', file), topology);
    const result = await simulate({ topology, origins: ['36'], capacity: 100, workload: { trace } }, scheme);
    expect(Math.abs(result.hops / hops - 1)).toBeLessThan(0.04);
    // The calculation colors the nodes with other tie-breaks, and only hash-local uses colors.
    expect(Math.abs(result.originShare / originShare - 1)).toBeLessThan(
      scheme === 'hash-local' ? 0.08 : 0.04,
    );
  });
});
