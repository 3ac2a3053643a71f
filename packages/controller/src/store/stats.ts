import { idSchema, type Traffic, trafficSchema } from '@colorcdn/core';
import { z } from 'zod';

export const TOTAL_ROW = 'total';
export const SCOPES = ['node', 'site', 'service'] as const;
export type Scope = (typeof SCOPES)[number];

/** The name of a row in the store's traffic table. */
export const rowOf = (scope: Scope, id: string): string => `${scope}:${id}`;

export const sumsSchema = trafficSchema
  .extend({
    hitRate: z.number().meta({ description: "The part of viewers' requests that their own edge had" }),
    coloredHitRate: z.number(),
    recencyHitRate: z.number(),
    hops: z.number(),
    originShare: z.number(),
  })
  .meta({ id: 'Traffic' });

const rowsSchema = z.array(sumsSchema.extend({ id: idSchema }));

export const statsSchema = z.object({
  total: sumsSchema,
  nodes: rowsSchema,
  sites: rowsSchema,
  services: rowsSchema,
});

const ratio = (part: number, whole: number): number => (whole > 0 ? part / whole : 0);

export function withRatios(traffic: Traffic): z.output<typeof sumsSchema> {
  const { requests, bytes, coloredHits, recencyHits, hopBytes, originBytes } = traffic;
  return {
    ...traffic,
    hitRate: ratio(coloredHits + recencyHits, requests),
    coloredHitRate: ratio(coloredHits, requests),
    recencyHitRate: ratio(recencyHits, requests),
    hops: ratio(hopBytes, bytes),
    originShare: ratio(originBytes, bytes),
  };
}
