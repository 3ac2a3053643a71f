// Tiers, regions and the automatic LRU share, judged by the hops of replayed requests.
import { describe, expect, test } from 'vitest';
import { gammaShares } from '../src/index.ts';
import { claimants, evenDemand, pieceOf, planOf, setting, viewsOf } from './plans.ts';
import { replay } from './replay.ts';

function logged(run: ReturnType<typeof replay>) {
  console.log(`${run.hops.toFixed(3)} hops`);
  return run;
}

const SHARES = gammaShares(0.475, 50, 300);

function ring(options, describeSite = () => ({})) {
  const sites = Array.from({ length: 8 }, (_, at) => ({ id: `${at}`, ...describeSite(at) }));
  const links = sites.map(({ id }, at) => ({ between: [id, `${(at + 1) % 8}`] }));
  return setting({ sites, links }, { origins: ['0'], capacity: 30, colors: 4, lruShare: 0.1, ...options });
}

describe.each([false, true])('with refine: %s', (refine) => {
  test('the most popular ranks are nearest viewers, and tiers without viewers keep the next', () => {
    const tiers = { a1: 0, a2: 0, a3: 0, a4: 0, m1: 1, m2: 1, core: 5 };
    const sites = Object.entries(tiers).map(([id, tier]) => ({ id, tier }));
    const links = ['a1 m1', 'a2 m1', 'a3 m2', 'a4 m2', 'm1 core', 'm2 core'].map((ends) => ({
      between: ends.split(' '),
    }));
    const input = setting({ sites, links }, { origins: ['core'], capacity: 10, colors: 4, refine });
    const plan = planOf({ ...input, demand: evenDemand(input.nodes.slice(0, 4), SHARES) });
    const holders = (rank) => claimants(viewsOf(plan), pieceOf(rank));
    expect(plan.nodes.map(({ color }) => color >> 2)).toEqual([0, 0, 0, 0, 1, 1, 2]);
    expect(holders(1)).toEqual(['a1', 'a2', 'a3', 'a4']);
    const held = Array.from(SHARES, (_, at) => holders(at + 1));
    const firstAt = (id) => held.findIndex((ids) => ids.includes(id));
    expect(firstAt('m1')).toBeGreaterThan(4);
    expect(firstAt('core')).toBeGreaterThan(firstAt('m1'));
    expect(held.flat()).toHaveLength(70);
  });

  const gainFromRegions = (titleOf) => {
    const [apart, together] = [(at) => ({ region: at < 4 ? 'east' : 'west' }), undefined].map(
      (describeSite) => logged(replay(ring({ refine }, describeSite), SHARES, titleOf)).hops,
    );
    return 1 - apart / together;
  };

  test('regions with different tastes save hops by their own rankings', () => {
    expect(gainFromRegions((rank, node) => (node < 4 ? rank : 301 - rank))).toBeGreaterThan(0.25);
  });

  test('regions with the same taste lose little by them', () => {
    expect(gainFromRegions((rank) => rank)).toBeGreaterThan(-0.02);
  });

  const autoAndFixed = (titleOf) =>
    ['auto', 0.1].map((lruShare) =>
      logged(replay(ring({ refine, lruShare }), SHARES, titleOf, { rounds: 12 })),
    );

  test('an automatic LRU share comes to rest on steady demand, and does no worse than the fixed one', () => {
    const [auto, fixed] = autoAndFixed((rank) => rank);
    expect(auto.hops).toBeLessThanOrEqual(fixed.hops);
    expect(new Set(auto.plans.slice(-6).map(({ lruShare }) => lruShare)).size).toBe(1);
  });

  test('an automatic LRU share does better when new titles enter at the top in every round', () => {
    const [auto, fixed] = autoAndFixed((rank, _, round) => rank - 8 * round);
    // A direct route passes fewer recency areas, so their size matters less.
    expect(auto.hops).toBeLessThan(fixed.hops * (refine ? 0.9 : 0.8));
  });
});
