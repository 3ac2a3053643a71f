// What the planner's and the router's tests share: inputs, and a plan read back as the edges read it.
import fc from 'fast-check';
import { contentId, gammaShares, makePlan, mix32, NodePlan } from '../src/index.ts';

export const PAPER_GAMMA = gammaShares(0.475, 170.6067, 1000);

/** A config with one service, and one node at each site, named as the site is. All capacity is colored. */
export function setting({ sites, links }, { origins, capacity, ...coloring }) {
  return {
    config: {
      sites,
      links: links.map((link) => ({ cost: 1, ...link })),
      services: [{ id: 'vod', origins: origins.map((site) => ({ site })) }],
      coloring: { colors: 8, refine: true, lruShare: 0, originCost: 1, ...coloring },
    },
    nodes: sites.map(({ id }) => ({ id, site: id, capacity })),
  };
}

export const planOf = (input) => makePlan({ version: 1, now: 0, ...input });
export const pieceOf = (rank, piece = 0) => ({ content: contentId(`vod:/${rank}`), piece });
export const viewsOf = (plan) => new Map(plan.nodes.map((node) => [node.id, new NodePlan(plan, node)]));

/** Each node's viewers ask for the ranks in exactly these shares. */
export function evenDemand(nodes, shares, { requests = 1e6, sizes = [] } = {}) {
  return Array.from(shares, (share, at) => {
    const size = sizes[at] ?? 1;
    const bytes = (share * requests * size) / nodes.length;
    const bytesByNode = Object.fromEntries(nodes.map(({ id }) => [id, bytes]));
    return { content: `vod:/${at + 1}`, size, requests: share * requests, bytesByNode };
  });
}

/** The counts of so many random requests. */
export function sampledDemand(nodes, shares, requests, seed) {
  const demand = new Map();
  for (let request = 0; request < requests; request++) {
    const draw = mix32(mix32(seed) + request);
    let left = draw / 2 ** 32;
    let rank = 0;
    while (left >= 0 && rank < shares.length) left -= shares[rank++];
    const { id } = nodes[mix32(draw) % nodes.length];
    const counts = demand.get(rank) ?? { content: `vod:/${rank}`, size: 1, requests: 0, bytesByNode: {} };
    counts.requests++;
    counts.bytesByNode[id] = (counts.bytesByNode[id] ?? 0) + 1;
    demand.set(rank, counts);
  }
  return [...demand.values()];
}

/** The ids of the nodes with a claim of this kind. */
export function claimants(views, piece, kind = 'tagged') {
  return [...views].filter(([, view]) => view.claimOn(piece).kind === kind).map(([id]) => id);
}

/** The hops of a request that misses at every node but those where `hits` says otherwise. */
export function route(views, start, { dead = [], hits = () => false, ...query }) {
  const hops = [];
  const passed = [start];
  const usable = (id) => !passed.includes(id) && !dead.includes(id);
  while (hops.at(-1)?.to !== 'origin' && !hits(passed.at(-1))) {
    if (hops.length > views.size) throw new Error(`the route does not end: ${passed.join(' ')}`);
    const leg = hops.at(-1)?.leg ?? query.leg ?? 'holder';
    hops.push(views.get(passed.at(-1)).nextHop({ ...query, leg, usable }));
    passed.push(hops.at(-1).node);
  }
  return hops;
}

/** Routes a request for each rank from each node, when every node has exactly its tagged contents. */
export function traffic(plan, shares, query) {
  const views = viewsOf(plan);
  const total = { hops: 0, originShare: 0 };
  for (const [at, share] of shares.entries()) {
    const piece = pieceOf(at + 1);
    const hits = (id) => views.get(id).claimOn(piece).kind === 'tagged';
    for (const hop of plan.nodes.flatMap(({ id }) => route(views, id, { piece, hits, ...query }))) {
      total.hops += (share * hop.cost) / views.size;
      if (hop.to === 'origin') total.originShare += share / views.size;
    }
  }
  return total;
}

/** The share of a plan's copies that the plan before it did not have. */
export function movedShare(before, after, contents) {
  const [old, now] = [before, after]
    .map(viewsOf)
    .map((views) =>
      Array.from({ length: contents }, (_, at) =>
        claimants(views, pieceOf(at + 1)).map((id) => `${at} ${id}`),
      ).flat(),
    );
  const kept = new Set(old);
  return now.filter((copy) => !kept.has(copy)).length / now.length;
}

/** A connected network with uneven links, any number of nodes at a site, several origins and uneven contents. */
export const anyInput = fc.integer({ min: 1, max: 10 }).chain((count) => {
  const site = fc.nat(count - 1).map(String);
  const cost = fc.constantFrom(1, 1, 1, 0, 0.1, 0.2, 0.3, 7);
  const list = (item, maxLength, minLength = 0) => fc.array(item, { minLength, maxLength, size: 'max' });
  return fc
    .record({
      tree: list(fc.tuple(fc.nat(), cost), count, count),
      shortcuts: list(fc.record({ between: fc.tuple(site, site), cost, oneWay: fc.boolean() }), 8),
      nodes: list(fc.record({ site, capacity: fc.constantFrom(0, 1, 10, 10, 25, 200) }), 14, 1),
      origins: list(fc.option(site, { nil: undefined }), 3, 1),
      contents: list(fc.tuple(fc.integer({ min: 1, max: 1000 }), fc.constantFrom(1, 1, 2, 7, 30)), 40),
      coloring: fc.record({
        colors: fc.constantFrom(1, 2, 4, 8, 64),
        refine: fc.boolean(),
        lruShare: fc.constantFrom(0, 0.1, 0.1, 1),
        originCost: fc.constantFrom(0, 1, 1, 10),
      }),
    })
    .map(({ tree, shortcuts, origins, contents, coloring, ...rest }) => {
      const sites = tree.map((_, at) => ({ id: `${at}` }));
      const links = tree.map(([parent, cost], at) => ({ between: [`${at}`, `${parent % (at || 1)}`], cost }));
      const { config } = setting({ sites, links: [...links, ...shortcuts] }, { origins, ...coloring });
      const nodes = rest.nodes.map((node, at) => ({ id: `n${at}`, ...node }));
      const sizes = contents.map(([, size]) => size);
      const demand = evenDemand(
        nodes,
        contents.map(([requests]) => requests),
        { requests: 1, sizes },
      );
      return { config, nodes, demand };
    });
});
