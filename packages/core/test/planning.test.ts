import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { chain, mesh } from '../../../test/kit/topologies.ts';
import { gammaShares, planSchema } from '../src/index.ts';
import { assignTags } from '../src/planning/assign-tags.ts';
import { bundleItems } from '../src/planning/refinement/bundles.ts';
import {
  anyInput,
  claimants,
  evenDemand,
  movedShare,
  pieceOf,
  planOf,
  sampledDemand,
  setting,
  traffic,
  viewsOf,
} from './plans.ts';

const SHARES = gammaShares(0.475, 51, 300);
const MIB = 2 ** 20;

function meshInput(side, options = {}, shares = SHARES) {
  const input = setting(mesh(side), { origins: ['r0c0'], capacity: 30, ...options });
  return { ...input, demand: evenDemand(input.nodes, shares) };
}

function bytesAt(view, demand) {
  const held = demand.filter((_, at) => view.claimOn(pieceOf(at + 1)).kind === 'tagged');
  return held.reduce((total, { size }) => total + size, 0);
}

function expectSound(plan, { config, nodes, demand }) {
  expect(planSchema.parse(JSON.parse(JSON.stringify(plan)))).toEqual(plan);
  expect(plan.nodes).toHaveLength(nodes.length);
  expect(plan.separators).toHaveLength(config.coloring.colors);
  expect(plan.separators).toEqual(plan.separators.toSorted((a, b) => a - b));
  expect(plan.lruShare).toBeLessThanOrEqual(config.coloring.lruShare);
  const views = viewsOf(plan);
  for (const { id, capacity } of nodes) {
    expect(bytesAt(views.get(id), demand)).toBeLessThanOrEqual(capacity * (1 - plan.lruShare));
  }
}

const colorsOf = (plan) => Object.fromEntries(plan.nodes.map(({ id, color }) => [id, color]));

describe('any input', () => {
  test('gives a sound plan, and so does the next, after nodes shrink or leave and tastes change', () => {
    const property = fc.property(anyInput, (input) => {
      const previous = planOf(input);
      expectSound(previous, input);
      const nodes = input.nodes.slice(1).map((node) => ({ ...node, capacity: node.capacity / 2 }));
      const sizes = input.demand.map(({ size }) => size);
      const next = {
        ...input,
        nodes,
        demand: evenDemand(
          nodes,
          sizes.map((_, at) => at + 1),
          { sizes },
        ),
      };
      expectSound(planOf({ ...next, previous }), next);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test('gives the same plan in whatever order the nodes and contents come', () => {
    const property = fc.property(anyInput, (input) => {
      const reversed = { ...input, nodes: input.nodes.toReversed(), demand: input.demand.toReversed() };
      const [one, other] = [input, reversed].map(planOf);
      expect(other.nodes).toEqual(one.nodes);
      expect(other.contents).toEqual(one.contents);
    });
    fc.assert(property, { seed: 2, numRuns: 50 });
  });
});

describe.each([true, false])('with refine: %s', (refine) => {
  test.each([
    ['no counts', 3, {}, [], 0],
    ['one content', 3, {}, [1], 1],
    ['uniform demand', 3, {}, Array(300).fill(1 / 300), 30],
    ['one node', 1, {}, SHARES, 30],
    ['more colors than nodes', 2, {}, SHARES, 30],
    ['64 colors', 9, { colors: 64, capacity: 5 }, SHARES, 5],
  ])('%s gives a sound plan that uses the space', (_, side, options, shares, heldByEach) => {
    const input = meshInput(side, { refine, ...options }, shares);
    const plan = planOf(input);
    expectSound(plan, input);
    for (const view of viewsOf(plan).values()) expect(bytesAt(view, input.demand)).toBe(heldByEach);
  });

  test('the estimate is what routing gives, without detours to homes', () => {
    const origins = ['r0c0', 'r3c2'];
    const plan = planOf(meshInput(4, { refine, origins }, SHARES));
    const routed = traffic({ ...plan, refined: false }, SHARES, { originSites: origins });
    expect(routed.hops).toBeCloseTo(plan.estimate.hops, 6);
    expect(routed.originShare).toBeCloseTo(plan.estimate.originShare, 6);
  });

  test('a tiny node leaves the others their full share', () => {
    const input = meshInput(2, { refine });
    input.nodes[1].capacity = 2;
    const held = [...viewsOf(planOf(input)).values()].map((view) => bytesAt(view, input.demand));
    expect(held).toEqual([30, 2, 30, 30]);
  });

  test('a content larger than any node is split among them', () => {
    const { config, nodes } = setting(mesh(2), { origins: [undefined], capacity: 40 * MIB, refine });
    const plan = planOf({ config, nodes, demand: evenDemand(nodes, [1], { sizes: [128 * MIB] }) });
    const views = viewsOf(plan);
    const holders = Array.from({ length: 128 }, (_, piece) => claimants(views, pieceOf(1, piece)));
    for (const [id, view] of views) {
      expect(view.isSplit(pieceOf(1).content)).toBe(true);
      expect(holders.filter((ids) => ids.includes(id))).toHaveLength(40);
    }
    expect(holders.filter((ids) => ids.length === 0)).toEqual([]);
  });
});

describe('colors', () => {
  test('differ between neighbors', () => {
    const input = meshInput(6, { refine: false });
    const colors = colorsOf(planOf(input));
    expect(input.config.links.filter(({ between: [a, b] }) => colors[a] === colors[b])).toEqual([]);
    expect(new Set(Object.values(colors)).size).toBe(8);
  });

  test('stay as nodes come and go', () => {
    const input = meshInput(4, { refine: false });
    const first = planOf({ ...input, nodes: input.nodes.filter(({ id }) => id !== 'r1c1') });
    const second = planOf({
      ...input,
      nodes: input.nodes.filter(({ id }) => id !== 'r1c2'),
      previous: first,
    });
    const { r1c2: _gone, ...staying } = colorsOf(first);
    expect(colorsOf(second)).toMatchObject(staying);
  });
});

test('tags are dealt as in Table 4.3', () => {
  const model = { nodes: [0, 1, 2, 3].map((color) => ({ color })), areas: [100, 100, 100, 100] };
  const placement = assignTags(model, [0, 1, 2, 3], Array(1000).fill({ size: 1 }), [305, 47, 26, 22]);
  const tagOf = (rank) =>
    [3, 2, 1, 0].map((color) => Number(placement[rank - 1]?.includes(color) ?? 0)).join('');
  expect([22, 23, 24, 25, 26].map(tagOf)).toEqual(['1111', '1110', '1101', '1011', '0111']);
  expect([27, 28, 35, 48, 49, 306].map(tagOf)).toEqual(['1100', '1010', '1001', '1000', '0100', '0000']);
});

describe('the refined plan', () => {
  test("costs fewer hops than the paper's", () => {
    const [refined, paper] = [true, false].map((refine) => planOf(meshInput(5, { refine })).estimate);
    expect(refined.hops).toBeLessThan(0.95 * paper.hops);
  });

  test.each([1, 2, 3])(
    "needs under 0.4 of a perfect LFU's origin share, from noisy counts (seed %i)",
    (seed) => {
      const { config, nodes } = meshInput(3, { lruShare: 0.1 });
      const plan = planOf({ config, nodes, demand: sampledDemand(nodes, SHARES, 4000, seed) });
      const lfuShare = SHARES.slice(30).reduce((total, share) => total + share);
      expect(traffic(plan, SHARES, { originSites: ['r0c0'] }).originShare).toBeLessThan(0.4 * lfuShare);
    },
  );

  test('trades hops for origin share as originCost rises', () => {
    const [cheap, dear] = [1, 10].map((originCost) => planOf(meshInput(3, { originCost })).estimate);
    expect(dear.originShare).toBeLessThan(0.7 * cheap.originShare);
    expect(dear.hops).toBeGreaterThan(cheap.hops);
  });

  test('keeps a content at the node whose viewers are busiest', () => {
    const { config, nodes } = setting(chain({ id: 'a' }, { id: 'b' }), { origins: [undefined], capacity: 1 });
    for (const busy of nodes) {
      const plan = planOf({ config, nodes, demand: evenDemand([busy], [0.6, 0.4]) });
      expect(claimants(viewsOf(plan), pieceOf(1))).toEqual([busy.id]);
    }
  });

  test('pools the nodes of a site', () => {
    const { config } = setting(chain({ id: 'a' }, { id: 'b' }), { origins: ['b'] });
    const nodes = ['x', 'y', 'z'].map((id) => ({ id, site: 'a', capacity: 10 }));
    const views = viewsOf(planOf({ config, nodes, demand: evenDemand(nodes, SHARES) }));
    for (let rank = 1; rank <= 30; rank++) expect(claimants(views, pieceOf(rank))).toHaveLength(1);
  });

  test('moves little on a new sample of the same demand, or when a node leaves or joins', () => {
    const { config, nodes } = meshInput(4);
    const after = (previous, nodes, seed) =>
      planOf({ config, nodes, previous, demand: sampledDemand(nodes, SHARES, 100_000, seed) });
    const first = after(undefined, nodes, 1);
    expect(movedShare(first, after(first, nodes, 2), 300)).toBeLessThan(0.05);
    const smaller = after(first, nodes.toSpliced(5, 1), 1);
    expect(movedShare(first, smaller, 300)).toBeLessThan(1 / 16);
    expect(movedShare(smaller, after(smaller, nodes, 1), 300)).toBeLessThan(2 / 16);
  });

  test('follows a change of taste', () => {
    const input = meshInput(3);
    const changed = { ...input, demand: evenDemand(input.nodes, SHARES.toReversed()) };
    const [followed, fresh] = [planOf(input), undefined].map((previous) => planOf({ ...changed, previous }));
    expect(followed.estimate.hops).toBeLessThan(1.03 * fresh.estimate.hops);
  });
});

test('bundles that many plans have split up merge again, and lose no content', () => {
  const routes = [];
  const model = {
    nodes: Array(200),
    areas: Array(200).fill(2000),
    typicalArea: 2000,
    originRoutes: () => routes,
  };
  const items = Array(50_000).fill({ size: 1, popularity: 10, regionalWeights: [] });
  const tags = items.map((_, at) => [at % 100, 100 + (at % 47), 150 + (at % 49)]);
  const bundles = bundleItems(
    model,
    items.map((item, rank) => ({ ...item, rank })),
    ({ rank }) => tags[rank],
  );
  expect(bundles.length).toBeLessThan(items.length / 2);
  expect(bundles.flatMap((bundle) => bundle.items)).toHaveLength(items.length);
});
