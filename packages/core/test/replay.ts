// Requests through real caches and routes, with a recolor after each round.
import { Demand, HybridCache, mix32 } from '../src/index.ts';
import { pieceOf, planOf, route, viewsOf } from './plans.ts';

/** `titleOf(rank, node, round)` is what a viewer who draws a rank asks for. The first third is not counted. */
export function replay({ config, nodes }, shares, titleOf, { rounds = 6, requests = 3000 } = {}) {
  const originSites = config.services[0].origins.map(({ site }) => site);
  const demand = new Demand();
  const slices = new Map();
  const plans = [planOf({ config, nodes, demand: [] })];
  let views = viewsOf(plans[0]);
  const caches = new Map(
    nodes.map(({ id, capacity }) => [
      id,
      new HybridCache({ capacity, eviction: 'modified-lru', claims: views.get(id), onEvict() {} }),
    ]),
  );
  let [cost, counted] = [0, 0];
  for (let round = 0; round < rounds; round++) {
    for (let request = 0; request < requests; request++) {
      const draw = mix32(round * requests + request + 1);
      let [rank, left] = [0, draw / 2 ** 32];
      while (left >= 0 && rank < shares.length) left -= shares[rank++];
      const { id } = nodes[mix32(draw) % nodes.length];
      const title = titleOf(rank, id, round);
      const piece = slices.get(title) ?? { ...pieceOf(title), size: 1 };
      slices.set(title, piece);
      demand.add(id, [{ content: `vod:/${title}`, requests: 1, bytes: 1, slices: [[0, 1]] }]);
      const hops = route(views, id, { piece, originSites, hits: (at) => caches.get(at).touch(piece) });
      for (const at of [id, ...hops.map(({ node }) => node)].slice(0, -1)) caches.get(at).admit(piece);
      if (round < rounds / 3) continue;
      for (const hop of hops) cost += hop.cost;
      counted++;
    }
    plans.push(planOf({ config, nodes, demand: demand.contents(), previous: plans.at(-1) }));
    demand.decay();
    views = viewsOf(plans.at(-1));
    for (const [id, cache] of caches) cache.replan(views.get(id), 'modified-lru');
  }
  return { hops: cost / counted, plans };
}
