import { type Config, heartbeatSchema, idSchema, layOutNetwork } from '@colorcdn/core';
import { z } from 'zod';

const WIDTH = 720;
/** A small network would only be stretched by more room. */
const heightFor = (sites: number): number => Math.min(720, 320 + 4 * sites);

const drawnNodeSchema = z.object({
  id: idSchema,
  site: idSchema,
  state: heartbeatSchema.shape.state,
  publicUrl: z.string(),
  color: z.int().nullable(),
  paint: z.string().nullable().meta({ description: 'Its color, for CSS' }),
});

const layoutSchema = z.object({
  width: z.number(),
  height: z.number(),
  radius: z.number(),
  sites: z.array(z.object({ id: idSchema, x: z.number(), y: z.number(), hasOrigin: z.boolean() })),
  links: z.array(z.object({ between: z.array(idSchema), cost: z.number() })),
});

export const drawingSchema = layoutSchema.extend({ nodes: z.array(drawnNodeSchema) });

export type Layout = z.output<typeof layoutSchema>;

export function layOutSites(config: Pick<Config, 'sites' | 'links' | 'services'>): Layout {
  const { points, ...size } = layOutNetwork(config, { width: WIDTH, height: heightFor(config.sites.length) });
  const originSites = new Set(config.services.flatMap(({ origins }) => origins.map(({ site }) => site)));
  return {
    ...size,
    sites: [...points].map(([id, { x, y }]) => ({ id, x, y, hasOrigin: originSites.has(id) })),
    links: config.links.map(({ between, cost }) => ({ between, cost })),
  };
}
