// Figures for the backbone of Nakajima (2017), with the origin at site 36 and 100 contents at each node.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { gammaShares } from '../src/index.ts';
import { evenDemand, movedShare, PAPER_GAMMA, planOf, setting, traffic } from './plans.ts';

describeWithData('the NTT backbone', () => {
  const rows = readFileSync(sharedData('topologies', 'ntt55.csv'), 'utf8').trim().split(/\r?\n/).slice(1);
  const links = rows.map((row) => ({ between: row.split(',') }));
  const ids = [...new Set(links.flatMap(({ between }) => between))].sort((a, b) => a - b);

  function inputOf(options, shares = PAPER_GAMMA) {
    const input = setting(
      { sites: ids.map((id) => ({ id })), links },
      { origins: ['36'], capacity: 100, ...options },
    );
    return { ...input, demand: evenDemand(input.nodes, shares) };
  }

  // Ties in Algorithm 1 move the color rows by a few percent.
  test.each([
    ['no cache', { capacity: 0 }, 'color', 6.473, 1],
    ['one color, which is LFU at each node', { colors: 1 }, 'color', 1.833, 0.283],
    ['4 colors by shortest path', { colors: 4 }, 'shortest-path', 1.13, 0.109],
    ['4 colors', { colors: 4 }, 'color', 0.836, 0.056],
    ['8 colors', { colors: 8 }, 'color', 0.755, 0.028],
    ['16 colors', { colors: 16 }, 'color', 0.746, 0.017],
  ])('%s', (_, options, routing, hops, originShare) => {
    const plan = planOf({ ...inputOf({ refine: false, ...options }), routing });
    const routed = traffic(plan, PAPER_GAMMA, {
      originSites: ['36'],
      leg: routing === 'color' ? 'holder' : 'origin',
    });
    expect(Math.abs(routed.hops / hops - 1)).toBeLessThan(0.03);
    expect(Math.abs(routed.originShare - originShare)).toBeLessThan(0.01);
  });

  // The paper's rows in Table 4.4 add up to 404, where the capacity allows 400.
  test.each([
    [0.475, [22, 26, 47, 305]],
    [0.1, [38, 43, 58, 265]],
    [0.2, [34, 39, 54, 277]],
    [0.3, [30, 34, 55, 285]],
    [0.4, [24, 28, 49, 303]],
    [0.5, [21, 22, 43, 318]],
    [0.6, [15, 15, 42, 332]],
    [0.7, [10, 11, 32, 351]],
    [0.8, [4, 5, 26, 369]],
    [0.9, [0, 0, 10, 392]],
  ])('the separators for k = %f are near those of Tables 4.3 and 4.4', (k, ranks) => {
    const { separators } = planOf(inputOf({ refine: false, colors: 4 }, gammaShares(k, 170.6067, 1000)));
    expect(separators.reduce((total, rank) => total + rank)).toBe(400);
    const misses = separators.map((rank, at) => Math.abs(rank - ranks[at]));
    expect(Math.max(...misses)).toBeLessThanOrEqual(k === 0.475 ? 6 : 4);
  });

  test('the refined plan is within 2% of the lower bound of 0.597 hops, and stays put', () => {
    const input = inputOf({});
    const plan = planOf(input);
    const { hops } = traffic(plan, PAPER_GAMMA, { originSites: ['36'] });
    expect(hops).toBeGreaterThan(0.597);
    expect(hops).toBeLessThan(0.597 * 1.02);
    expect(movedShare(plan, planOf({ ...input, previous: plan }), 1000)).toBeLessThan(0.05);
  });
});
