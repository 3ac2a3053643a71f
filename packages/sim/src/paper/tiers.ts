// Figure 4.28: under each long-haul site a one-way metro ring, and under each metro site one access cache.
import { InputError } from '@colorcdn/core';
import { MAX_SITES, type Topology } from '../inputs.ts';
import type { SimResult } from '../run/simulate.ts';
import { type Backbone, NO_CACHE, run, withColors } from './backbone.ts';
import { type Figure, figure, GAMMA, saving } from './experiment.ts';

const RING_SITES = 8;
const [ACCESS, METRO, LONG_HAUL] = [0, 1, 2];
/** Of a metro or access cache. */
const SMALL_CAPACITY = 0.02 * GAMMA.contents;

export async function tiers({ topology: longHaul, origin }: Backbone): Promise<Figure[]> {
  const topology = withLowerTiers(longHaul);
  const tierOf = new Map(topology.sites.map(({ id, tier }) => [id, tier]));
  const lowerTiersOf = (capacity: number) => ({
    siteCapacity: new Map(
      topology.sites.flatMap(({ id, tier }) => (tier === LONG_HAUL ? [] : [[id, capacity]])),
    ),
  });
  const none = await run({ topology, origin }, NO_CACHE);
  const top = await run({ topology, origin }, withColors(4), lowerTiersOf(0));
  const all = await run({ topology, origin }, withColors(4), lowerTiersOf(SMALL_CAPACITY));

  const uplinkLoad = ({ links }: SimResult, tier: number) =>
    links
      .filter(({ between: [a, b] }) => (tierOf.get(a) ?? 0) + (tierOf.get(b) ?? 0) === 2 * tier + 1)
      .reduce((sum, { load }) => sum + load, 0);
  const uplinkSaving = (tier: number) => saving(uplinkLoad(none, tier), uplinkLoad(all, tier));
  return [
    figure('long-haul caches only: hops saved', 'percent', saving(none.hops, top.hops), '47.8%'),
    figure('all tiers: hops saved', 'percent', saving(none.hops, all.hops), '76.1%'),
    figure('all tiers: hops saved on long-haul only', 'percent', saving(top.hops, all.hops), '54.2%'),
    figure('all tiers: saved from access to metro', 'percent', uplinkSaving(ACCESS), '32.3%'),
    figure('all tiers: saved from metro to long-haul', 'percent', uplinkSaving(METRO), '71%'),
    figure('all tiers: saved at the origin', 'percent', saving(none.originShare, all.originShare), '99.3%'),
  ];
}

function withLowerTiers(longHaul: Topology): Topology {
  const sites: Topology['sites'] = longHaul.sites.map(({ id }) => ({ id, tier: LONG_HAUL }));
  const links = [...longHaul.links];
  for (const { id } of longHaul.sites) {
    const metro = (at: number) => `${id}/metro-${at % RING_SITES}`;
    links.push({ between: [metro(0), id], cost: 1 });
    for (let at = 0; at < RING_SITES; at++) {
      const access = `${id}/access-${at}`;
      sites.push({ id: metro(at), tier: METRO }, { id: access, tier: ACCESS });
      links.push(
        { between: [metro(at), metro(at + 1)], cost: 1, oneWay: true },
        { between: [access, metro(at)], cost: 1 },
      );
    }
  }
  if (sites.length <= MAX_SITES) return { sites, links };
  throw new InputError(
    `tiers: this backbone would grow to ${sites.length} sites, over the limit of ${MAX_SITES}`,
  );
}
