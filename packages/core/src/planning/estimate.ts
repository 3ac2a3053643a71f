import { beatsOrigin } from '../routing/origins.ts';
import { MIN_POPULARITY } from './home-model.ts';
import type { Item } from './items.ts';
import type { NetworkModel, OriginRoutes } from './network-model.ts';
import type { Plan } from './plan.ts';
import { type Holders, NOBODY, type Placement } from './tags.ts';

type Estimate = Plan['estimate'];
type RegionTraffic = Record<'rare' | 'repeated', Estimate>;

/**
 * The traffic that the counted demand would cause once every holder has its contents. A content without a tag
 * comes from the origin, unless it is asked for repeatedly and its home has room. Recency areas are left out.
 */
export function estimate(model: NetworkModel, items: readonly Item[], placement: Placement): Estimate {
  const known = new Map<OriginRoutes, Map<Holders, RegionTraffic[]>>();
  let [bytes, hopBytes, originBytes] = [0, 0, 0];
  for (const [at, { service, size, popularity, regionalWeights }] of items.entries()) {
    const routes = model.originRoutes(service);
    const holders = placement[at] ?? NOBODY;
    const isRare = popularity < MIN_POPULARITY;
    const byHolders = known.get(routes) ?? new Map<Holders, RegionTraffic[]>();
    const perByte = byHolders.get(holders) ?? trafficPerByte(model, routes, holders);
    known.set(routes, byHolders.set(holders, perByte));
    bytes += size * popularity;
    for (const [region, traffic] of perByte.entries()) {
      const { hops, originShare } = isRare ? traffic.rare : traffic.repeated;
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
): RegionTraffic[] {
  const holds = new Uint8Array(demandPoints.length);
  for (const node of holders) holds[node] = 1;
  const byRegion = regions.names.map(() => ({
    rare: { hops: 0, originShare: 0 },
    repeated: { hops: 0, originShare: 0 },
  }));
  for (const [node, { share, region, nearest, costs }] of demandPoints.entries()) {
    const [origin, traffic] = [routes[node], byRegion[region]];
    if (!origin || !traffic) continue;
    let at = holders.length > 0 ? 0 : nearest.length;
    while (at < nearest.length && !holds[nearest[at] as number]) at++;
    const cost = costs[at] ?? Infinity;
    const { toHome = 0, onward = origin.hops, missRate = 1 } = origin.home ?? {};
    const held = origin.home ? cost < Infinity : beatsOrigin(cost, origin);
    for (const [total, missed] of [
      [traffic.rare, 1],
      [traffic.repeated, missRate],
    ] as const) {
      total.hops += share * (held ? cost : toHome + missed * onward);
      total.originShare += held ? 0 : share * missed;
    }
  }
  return byRegion;
}
