import { gammaShares } from '@colorcdn/core';
import { describe, expect, it } from 'vitest';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { loadTopology, SCHEME_NAMES, simulate } from '../src/index.ts';

/** a -2- b -3- c, with the origin at a. */
const CHAIN = {
  topology: {
    sites: [{ id: 'a' }, { id: 'b' }, { id: 'c' }],
    links: [
      { between: ['a', 'b'], cost: 2 },
      { between: ['b', 'c'], cost: 3 },
    ],
  },
  origins: ['a'],
  capacity: 1,
};

/** Requests written as `site:object` or `site:object:size`. */
function replayOf(text, options = {}) {
  const requests = text.split(' ').map((request, time) => {
    const [site, object, size = 1] = request.split(':');
    return { time, site, object, size: Number(size) };
  });
  async function* batches() {
    yield requests;
  }
  return { trace: { length: requests.length, hasSizes: true, batches }, warmup: 0, ...options };
}

describe('accounting', () => {
  it.each([
    ['none', 6 + 6 + 3, 3],
    ['lru', 6 + 0 + 3, 2],
    ['lru-enroute', 6, 1],
  ])('%s pays each link its cost and the origin link 1', async (scheme, hops, fetches) => {
    const scenario = { ...CHAIN, workload: replayOf('c:x c:x b:x'), coloring: { originCost: 10 } };
    expect(await simulate(scenario, scheme)).toMatchObject({ hops: hops / 3, originShare: fetches / 3 });
  });

  it('weighs by bytes, uses the nearest origin and leaves the warm-up out', async () => {
    const workload = replayOf('b:x:99 b:y:10 c:z:30 a:z:0', { warmup: 0.25 });
    const { hops, links } = await simulate({ ...CHAIN, origins: ['a', 'c'], workload }, 'none');
    expect(hops).toBe((10 * 3 + 30 * 1) / 40);
    expect(links.map(({ load }) => load)).toEqual([0.25, 0]);
  });

  it('fetches the part of an object that no request has covered yet', async () => {
    const workload = replayOf(`a:x:${2 ** 20} a:x:${2 ** 22} a:x:${2 ** 21}`);
    const scenario = { ...CHAIN, capacity: 2 ** 30, capacityUnit: 'bytes', workload };
    expect((await simulate(scenario, 'lru')).originShare).toBe(4 / 7);
  });

  it('counts edges by the request and writes by the byte', async () => {
    const workload = replayOf(`c:x:${2 ** 22} c:x:${2 ** 20}`);
    const scenario = { ...CHAIN, capacity: 2 ** 30, capacityUnit: 'bytes', workload };
    expect(await simulate(scenario, 'lru-enroute')).toMatchObject({
      edgesPerRequest: (3 + 1) / 2,
      writesPerByte: (3 * 4) / 5,
    });
  });

  it('admits only what was asked for more often than its victim under tinylfu-enroute', async () => {
    const scenario = { ...CHAIN, workload: replayOf('a:x a:y a:x a:y a:y a:y') };
    expect(await simulate(scenario, 'tinylfu-enroute')).toMatchObject({
      originShare: 4 / 6,
      writesPerByte: 2 / 6,
    });
  });

  it('keeps the most requested object under lfu', async () => {
    const scenario = { ...CHAIN, workload: replayOf('a:x a:x a:y a:x') };
    expect((await simulate(scenario, 'lfu')).originShare).toBe(2 / 4);
  });

  it('follows unequal capacities and demand', async () => {
    const workload = { shares: [3, 1], siteDemand: new Map([['c', 2]]) };
    const result = await simulate({ ...CHAIN, siteCapacity: new Map([['c', 0]]), workload }, 'lfu');
    expect(result.placement).toEqual({ a: [1], b: [1], c: [] });
    expect(result.hops).toBeCloseTo((1 / 4 + 3 / 4 + 2 * 6) / 4);
  });
});

it('plans from the past alone', async () => {
  const workload = replayOf('a:x a:x a:x b:y b:y b:y', { recolorEvery: 3 });
  expect((await simulate({ ...CHAIN, workload }, 'refined')).observedShares).toEqual([1]);
});

describe.each(SCHEME_NAMES)('%s gives sound figures', (scheme) => {
  it.each([
    ['one node and one content', 'ring:1', [1], 1],
    ['uniform demand', 'one-way-ring:4', Array(20).fill(1), 2],
    ['no capacity', 'mesh:2x2', [2, 1], 0],
  ])('for %s, with more colors than nodes', async (_, spec, shares, capacity) => {
    const setting = {
      topology: await loadTopology(spec),
      origins: ['1'],
      capacity,
      coloring: { colors: 64 },
    };
    const samples = [{ requests: 1 }, { requests: 300, recolorEvery: 100 }];
    for (const sample of scheme.startsWith('lru') ? samples : [...samples, undefined]) {
      const { hops, originShare, links } = await simulate(
        { ...setting, workload: { shares, sample } },
        scheme,
      );
      expect(hops).toBeCloseTo(links.reduce((sum, { load }) => sum + load, originShare));
      expect(originShare).toBeLessThan(1.000001);
      if (capacity === 0) expect(originShare).toBeCloseTo(1);
    }
  });
});

describeWithData("NTT under the paper's demand, against an independent calculation", () => {
  it.each([
    ['none', 6.473, 1, 0.001],
    ['lfu', 1.833, 0.283, 0.001],
    ['color-spr', 1.13, 0.109, 0.03],
    ['color', 0.836, 0.056, 0.03],
  ])('%s', async (scheme, hops, originShare, tolerance) => {
    const topology = await loadTopology(sharedData('topologies', 'ntt55.csv'));
    const workload = { shares: gammaShares(0.475, 170.6067, 1000) };
    const scenario = { topology, origins: ['36'], capacity: 100, workload, coloring: { colors: 4 } };
    const result = await simulate(scenario, scheme);
    expect(Math.abs(result.hops / hops - 1)).toBeLessThan(tolerance);
    expect(result.originShare).toBeCloseTo(originShare, 2);
  });
});
