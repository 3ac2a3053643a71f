import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { chain, mesh } from '../../../test/kit/topologies.ts';
import { Network, NodePlan } from '../src/index.ts';
import { anyInput, claimants, evenDemand, pieceOf, planOf, route, setting, viewsOf } from './plans.ts';

/** Sites a to e in a row. Nodes have colors 0 to 4, and content 1 is tagged for the nodes in the mask `tag`. */
function rowViews(tag, options = {}, changes = {}) {
  const sites = [...'abcde'].map((id) => ({ id }));
  const plan = planOf({ ...setting(chain(...sites), { origins: [], capacity: 1, ...options }), demand: [] });
  const nodes = plan.nodes.map((node, color) => ({ ...node, color }));
  return viewsOf({
    ...plan,
    nodes,
    tags: [tag],
    contents: [pieceOf(1).content],
    contentTags: [0],
    ...changes,
  });
}

const stops = (views, start, query) =>
  route(views, start, { piece: pieceOf(1), originSites: ['e'], ...query })
    .map((hop) => hop.node ?? `origin${hop.origin}`)
    .join(' ');

test('every route ends, avoids the dead, and has less remaining at each hop', () => {
  const hints = fc.constantFrom(undefined, '1', '0110', 'x');
  const property = fc.property(
    anyInput,
    fc.array(fc.nat(13), { maxLength: 4 }),
    hints,
    (input, down, hint) => {
      const views = viewsOf(planOf(input));
      const dead = down.map((at) => `n${at}`);
      const originSites = input.config.services[0].origins.map(({ site }) => site);
      for (const start of views.keys()) {
        for (const rank of [1, 2, 3, 10, 30, 99]) {
          const hops = route(views, start, { piece: pieceOf(rank), originSites, dead, hint });
          const peers = hops.slice(0, -1).map(({ node }) => node);
          expect(peers.filter((id) => dead.includes(id) || id === start)).toEqual([]);
          expect(hops.filter(({ remaining }, at) => remaining <= (hops[at + 1]?.remaining ?? 0))).toEqual([]);
          expect(hops.filter(({ cost }) => !Number.isFinite(cost))).toEqual([]);
        }
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
}, 120_000);

describe("a miss in the paper's plan", () => {
  const paperViews = (tag, options = {}) => rowViews(tag, { refine: false, ...options });

  test('goes to the nearest holder, and from there to the origin past the nodes it has seen', () => {
    expect(stops(paperViews('1'), 'c')).toBe('b a d e origin0');
  });

  test('goes to the origin when that is nearer, unless originCost says otherwise', () => {
    expect(stops(paperViews('1'), 'd')).toBe('e origin0');
    expect(stops(paperViews('1', { originCost: 10 }), 'd')).toBe('c b a e origin0');
  });

  test('goes around a dead peer, and to the next holder in place of a dead one', () => {
    expect(stops(paperViews('1'), 'c', { dead: ['b'] })).toBe('a d e origin0');
    expect(stops(paperViews('a'), 'c', { originSites: ['a'], dead: ['b'] })).toBe('d a origin0');
  });

  test('takes the nearest of several origins', () => {
    expect(stops(paperViews('2'), 'b', { originSites: ['e', 'a'] })).toBe('a origin1');
  });

  test("follows a viewer's tag only for a content outside the plan", () => {
    const views = paperViews('8');
    expect(stops(views, 'c', { hint: '0010' })).toBe('d e origin0');
    expect(stops(views, 'c', { hint: '0010', piece: pieceOf(2) })).toBe('b d e origin0');
  });

  test('from a node that the plan does not list yet still finds the holder', () => {
    const input = setting(chain({ id: 'a' }, { id: 'b' }), { origins: ['b'], capacity: 1 });
    const plan = planOf({ ...input, demand: evenDemand(input.nodes, [1]) });
    const view = new NodePlan(plan, { id: 'new', site: 'a' });
    expect(view.claimOn(pieceOf(1))).toEqual({ kind: 'none' });
    const hop = view.nextHop({ piece: pieceOf(1), originSites: ['b'], leg: 'holder', usable: () => true });
    expect(hop).toMatchObject({ node: 'a', cost: 0 });
  });
});

describe('a miss in a refined plan', () => {
  const refined = (tag, options = {}) => rowViews(tag, { origins: ['e'], ...options });

  test('goes straight to the nearest holder, and then to the edge at the origin', () => {
    expect(stops(refined('1'), 'c')).toBe('a e origin0');
    expect(stops(refined(''), 'a')).toBe('e origin0');
  });

  test('passes the holders that lie on its way, so that they form a tree', () => {
    expect(stops(refined('5'), 'a')).toBe('c e origin0');
  });

  test('calls at the sites on the way to a busy node', () => {
    expect(stops(refined(''), 'b', { isBusy: (id) => id === 'e' })).toBe('c d e origin0');
    expect(stops(refined('1'), 'c', { isBusy: (id) => id === 'a' })).toBe('b a e origin0');
  });

  test('takes the last edge before the origin in place of a dead home', () => {
    expect(['a', 'c', 'd'].map((start) => stops(refined(''), start, { dead: ['e'] }))).toEqual([
      'd origin0',
      'd origin0',
      'origin0',
    ]);
  });

  test('reaches the origin through one node from everywhere, when transit is dear', () => {
    const views = refined('', { originCost: 100 });
    const exitsOf = (piece) =>
      new Set(
        [...'abcde'].map((start) => route(views, start, { piece, originSites: ['e'] }).at(-2)?.node ?? start),
      );
    const exits = Array.from({ length: 100 }, (_, rank) => exitsOf(pieceOf(rank)));
    expect(new Set(exits.map(({ size }) => size))).toEqual(new Set([1]));
    expect(new Set(exits.flatMap((each) => [...each])).size).toBe(5);
  });

  describe('for a content whose home is nearer than its holder', () => {
    const withHomeAtD = (missRate) => {
      const homes = [{ origin: 'e', width: 0.5, missRate, shares: [0, 0, 0, 1, 0] }];
      return rowViews('1', { origins: ['e'], originCost: 10 }, { homes });
    };

    test('goes to the home if that is likely to have it', () => {
      expect(['b', 'c', 'e'].map((start) => stops(withHomeAtD(0.05), start))).toEqual([
        'a d origin0',
        'd origin0',
        'd origin0',
      ]);
    });

    test('goes to the holder if the home has little room, is dead or busy, or is the one that misses', () => {
      const firstStops = [
        stops(withHomeAtD(0.5), 'c'),
        stops(withHomeAtD(undefined), 'c'),
        stops(withHomeAtD(0.05), 'c', { dead: ['d'] }),
        stops(withHomeAtD(0.05), 'c', { isBusy: (id) => id === 'd' }),
        stops(withHomeAtD(0.05), 'd'),
      ].map((way) => way.split(' ')[0]);
      expect(firstStops).toEqual([...'aaaaa']);
    });
  });

  test('calls at every site under a plan of the released controller, which has no homes', () => {
    const plan = planOf({
      ...setting(chain(...[...'abcde'].map((id) => ({ id }))), { origins: ['e'], capacity: 1 }),
      demand: [],
    });
    expect(stops(viewsOf({ ...plan, homes: undefined }), 'b')).toBe('c d e origin0');
  });
});

test('the routing table has a row for each color in use and the origin, nearest first', () => {
  const rows = rowViews('').get('b').routingTable(['d']);
  expect(rows.map(({ to, color, cost, via }) => [color ?? to, cost, via])).toEqual([
    [1, 0, null],
    [0, 1, 'a'],
    [2, 1, 'c'],
    [3, 2, 'c'],
    [4, 3, 'c'],
    ['origin', 3, 'c'],
  ]);
});

describe('homes', () => {
  const pieces = Array.from({ length: 3000 }, (_, rank) => pieceOf(rank));
  const input = { ...setting(mesh(2), { origins: [undefined], capacity: 100, originCost: 1e6 }), demand: [] };
  const homesOf = (plan) => {
    const views = viewsOf(plan);
    return pieces.map((piece) => claimants(views, piece, 'home').join());
  };

  test('share out the untagged contents by capacity', () => {
    const homes = homesOf(
      planOf({ ...input, nodes: input.nodes.with(0, { ...input.nodes[0], capacity: 300 }) }),
    );
    const shares = input.nodes.map(({ id }) => homes.filter((home) => home === id).length / homes.length);
    expect(shares).toEqual([1 / 2, 1 / 6, 1 / 6, 1 / 6].map((share) => expect.closeTo(share, 1)));
  });

  test('change only for the contents of a node that leaves', () => {
    const previous = planOf({ ...input, demand: evenDemand(input.nodes, [1]) });
    const before = homesOf(previous);
    const after = homesOf(planOf({ ...input, nodes: input.nodes.slice(1), previous }));
    const moved = before.filter((home, at) => home !== '' && home !== after[at]);
    expect(new Set(moved)).toEqual(new Set(['r0c0']));
  });

  test('spread from the origin, and take from the recency area, as transit gets dearer', () => {
    const plans = [1, 10, 1000].map((originCost) =>
      planOf({
        ...setting(mesh(5), { origins: ['r0c0'], capacity: 100, lruShare: 0.1, originCost }),
        demand: [],
      }),
    );
    const [cheap, middle, dear] = plans.map((plan) => new Set(homesOf(plan)));
    expect([...cheap]).toEqual(['r0c0']);
    expect([middle.has('r0c0'), middle.has('r4c4'), middle.size > 10, dear.size]).toEqual([
      true,
      false,
      true,
      25,
    ]);
    expect(plans.map(({ lruShare }) => lruShare)).toEqual([
      0.1,
      expect.closeTo(0.04, 2),
      expect.closeTo(0, 2),
    ]);
  });

  test('take colored space only for contents that are too rare for a tag', () => {
    const dear = setting(mesh(3), { origins: ['r0c0'], capacity: 10, originCost: 100 });
    const popular = evenDemand(dear.nodes, Array(60).fill(1 / 60));
    const rare = Array.from({ length: 500 }, (_, at) => ({
      content: `vod:/rare${at}`,
      size: 1,
      requests: 1,
      bytesByNode: { r0c0: 1 },
    }));
    const copies = (demand) => {
      const views = viewsOf(planOf({ ...dear, demand }));
      return popular.flatMap((_, at) => claimants(views, pieceOf(at + 1))).length;
    };
    expect(copies(popular)).toBe(90);
    expect(copies([...popular, ...rare])).toBeLessThan(10);
    const missRateOf = (demand) => planOf({ ...dear, demand }).homes[0].missRate;
    expect([popular, [...popular, ...rare]].map(missRateOf)).toEqual([undefined, expect.closeTo(0.05)]);
  });

  test("are not in the paper's plan", () => {
    expect(
      new Set(
        homesOf(
          planOf({
            ...input,
            config: { ...input.config, coloring: { ...input.config.coloring, refine: false } },
          }),
        ),
      ),
    ).toEqual(new Set(['']));
  });
});

test('a claim is worth less the lower the rank, and is made only once', () => {
  const input = setting(mesh(1), { origins: ['r0c0'], capacity: 2 });
  const view = viewsOf(planOf({ ...input, demand: evenDemand(input.nodes, [0.4, 0.6]) })).get('r0c0');
  expect(view.claimOn(pieceOf(2)).worth).toBeGreaterThan(view.claimOn(pieceOf(1)).worth);
  expect(view.claimOn(pieceOf(1, 7))).toBe(view.claimOn(pieceOf(1)));
});

test('a network takes one-way links, self-loops and duplicates as they come', () => {
  const network = Network.of({
    sites: [{ id: 'a' }, { id: 'b' }, { id: 'c' }],
    links: ['ab', 'bc', 'ca', 'aa', 'ab'].map((ends, at) => ({
      between: [...ends],
      cost: 1 + at,
      oneWay: true,
    })),
  });
  expect([network.cost(0, 1), network.cost(1, 0)]).toEqual([1, 5]);
  expect(network.path(1, 0)).toEqual([2, 0]);
});
