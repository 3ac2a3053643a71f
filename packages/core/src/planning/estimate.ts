import { beatsOrigin } from '../routing/origins.ts';
import type { Item } from './items.ts';
import type { NetworkModel, OriginRoutes } from './network-model.ts';
import type { Plan } from './plan.ts';
import { type Holders, NOBODY, type Placement } from './tags.ts';

type Estimate = Plan['estimate'];

/**
 * The traffic that the counted demand would cause once every holder has its contents. Only tags count: a
 * content without one is taken to come from the origin, though homes and recency areas will serve some.
 */
export function estimate(model: NetworkModel, items: readonly Item[], placement: Placement): Estimate {
  const known = new Map<OriginRoutes, Map<Holders, Estimate[]>>();
  let [bytes, hopBytes, originBytes] = [0, 0, 0];
  for (const [at, { service, size, popularity, regionalWeights }] of items.entries()) {
    const routes = model.originRoutes(service);
    const holders = placement[at] ?? NOBODY;
    const byHolders = known.get(routes) ?? new Map<Holders, Estimate[]>();
    const perByte = byHolders.get(holders) ?? trafficPerByte(model, routes, holders);
    known.set(routes, byHolders.set(holders, perByte));
    bytes += size * popularity;
    for (const [region, { hops, originShare }] of perByte.entries()) {
      const delivered = size * popularity * (regionalWeights[region] ?? 1);
      hopBytes += delivered * hops;
      originBytes += delivered * originShare;
    }
  }
  if (bytes === 0) return { hops: 0, originShare: 0 };
  return { hops: hopBytes / bytes, originShare: Math.min(1, originBytes / bytes) };
}

/** Each region's part of it. */
function trafficPerByte(
  { demandPoints, regions }: NetworkModel,
  routes: OriginRoutes,
  holders: Holders,
): Estimate[] {
  const holds = new Uint8Array(demandPoints.length);
  for (const node of holders) holds[node] = 1;
  const byRegion = regions.names.map(() => ({ hops: 0, originShare: 0 }));
  for (const [node, { share, region, nearest, costs }] of demandPoints.entries()) {
    const [origin, traffic] = [routes[node], byRegion[region]];
    if (!origin || !traffic) continue;
    let at = holders.length > 0 ? 0 : nearest.length;
    while (at < nearest.length && !holds[nearest[at] as number]) at++;
    const cost = costs[at] ?? Infinity;
    const held = beatsOrigin(cost, origin);
    traffic.hops += share * (held ? cost : origin.hops);
    traffic.originShare += held ? 0 : share;
  }
  return byRegion;
}
