import {
  arcCapacities,
  type Config,
  heartbeatSchema,
  idSchema,
  layOutNetwork,
  Network,
} from '@colorcdn/core';
import { z } from 'zod';
import type { PlanHead } from '../documents/heads.ts';

const WIDTH = 720;
/** A small network would only be stretched by more room. */
const heightFor = (sites: number): number => Math.min(720, 320 + 4 * sites);

const drawnNodeSchema = z.object({
  id: idSchema,
  site: idSchema,
  state: heartbeatSchema.shape.state,
  publicUrl: z.string(),
  httpsUrl: z.string().optional(),
  color: z.int().nullable(),
  paint: z.string().nullable().meta({ description: 'Its color, for CSS' }),
});

const linkSchema = z.object({
  between: z.array(idSchema),
  cost: z.number(),
  capacity: z.number().optional().meta({ description: 'Bits a second, with that of parallel links' }),
});

const loadedLinkSchema = linkSchema.extend({
  load: z.number().meta({
    description:
      "The plan's estimate of the part of the delivered bytes that cross it in its busier direction",
  }),
});

const layoutSchema = z.object({
  width: z.number(),
  height: z.number(),
  radius: z.number(),
  sites: z.array(z.object({ id: idSchema, x: z.number(), y: z.number(), hasOrigin: z.boolean() })),
  links: z.array(linkSchema),
});

export const drawingSchema = layoutSchema.extend({
  links: z.array(loadedLinkSchema),
  nodes: z.array(drawnNodeSchema),
});

export type SiteLayout = z.output<typeof layoutSchema>;

export function layOutSites(config: Pick<Config, 'sites' | 'links' | 'services'>): SiteLayout {
  const { points, ...size } = layOutNetwork(config, { width: WIDTH, height: heightFor(config.sites.length) });
  const originSites = new Set(config.services.flatMap(({ origins }) => origins.map(({ site }) => site)));
  return {
    ...size,
    sites: [...points].map(([id, { x, y }]) => ({ id, x, y, hasOrigin: originSites.has(id) })),
    links: linksOf(config),
  };
}

function linksOf(config: Pick<Config, 'sites' | 'links'>): SiteLayout['links'] {
  const network = Network.of(config);
  const capacities = arcCapacities(network, config.links);
  return config.links.map(({ between, cost }) => {
    const capacity =
      capacities?.[network.arcBetween(network.indexOf(between[0]), network.indexOf(between[1]))];
    return { between, cost, ...(Number.isFinite(capacity) && { capacity }) };
  });
}

export function withLoads(links: SiteLayout['links'], loads: PlanHead['loads'] = []) {
  const byEnds = new Map(loads.map(([from, to, load]) => [`${from} ${to}`, load]));
  return links.map((link) => {
    const [a, b] = link.between;
    return { ...link, load: Math.max(byEnds.get(`${a} ${b}`) ?? 0, byEnds.get(`${b} ${a}`) ?? 0) };
  });
}
