import { z } from 'zod';
import { AREA } from '../clients/place.ts';
import { checkInput, parseInput } from '../input/errors.ts';
import { spellingIn } from '../input/respell.ts';
import { acmeSchema } from './acme.ts';
import { crossCheck } from './cross-check.ts';
import {
  bitRateSchema,
  cidrSchema,
  dnsNameSchema,
  durationSchema,
  rateSchema,
  siteIdSchema,
} from './fields.ts';
import { gtsfdWeightsSchema } from './gtsfd.ts';
import { resolverSchema } from './resolver.ts';
import { serviceSchema } from './service.ts';

export const siteSchema = z.strictObject({
  id: siteIdSchema,
  networks: z.array(cidrSchema).max(50_000).default([]),
  /** Whose viewers it takes, where a geofeed or MaxMind database places them. */
  serves: z
    .array(z.string().regex(AREA, 'must be a country, region or city, such as JP, JP-13 or JP-13/Tokyo'))
    .max(5000)
    .optional(),
  location: z
    .strictObject({ lat: z.number().min(-90).max(90), lon: z.number().min(-180).max(180) })
    .optional(),
  /** 0, which is also meant where it is left out, is the tier nearest viewers. */
  tier: z.int().min(0).max(7).optional(),
  /** The sites of a region rank contents by their own viewers' requests. */
  region: siteIdSchema.optional(),
});

export const linkSchema = z.strictObject({
  between: z.tuple([siteIdSchema, siteIdSchema]),
  cost: z.number().min(0).max(1e9).default(1),
  /** In each direction. */
  capacity: bitRateSchema.optional(),
  /** Requests cross it only from the first site to the second. */
  oneWay: z.boolean().optional(),
});

export const coloringSchema = z.strictObject({
  /** A cron line. The controller checks it, with the library that runs it. */
  schedule: z.string().max(200).default('*/5 * * * *'),
  reportEvery: durationSchema('100ms', '10m').default('5s'),
  colors: z.int().min(1).max(256).default(8),
  refine: z.boolean().default(true),
  lruShare: z
    .union([z.number().min(0).max(1), z.literal('auto')], 'must be a number from 0 to 1, or "auto"')
    .default(0.1),
  originCost: z.number().min(0).max(1e9).default(1),
  eviction: z.enum(['modified-lru', 'lru', 'lfuda', 'gdsf', 'gtsfd']).default('modified-lru'),
  gtsfdWeights: gtsfdWeightsSchema.optional(),
  /** How fast each node may fetch its newly tagged contents ahead of demand. Without it, none does. */
  preloadRate: rateSchema.optional(),
});

const shapeSchema = z.strictObject({
  zone: dnsNameSchema.optional(),
  sites: z.array(siteSchema).min(1).max(2000),
  links: z.array(linkSchema).max(20_000).default([]),
  services: z.array(serviceSchema).max(1000),
  coloring: coloringSchema.prefault({}),
  resolver: resolverSchema.prefault({}),
  acme: acmeSchema.optional(),
});

/** Parsing its own output changes nothing, so a config can be read, edited and put back. */
export const configSchema = shapeSchema.superRefine(
  (config, context) => {
    for (const problem of crossCheck(config)) context.addIssue({ code: 'custom', ...problem });
  },
  { when: ({ issues }) => issues.length === 0 },
);

export type Config = z.output<typeof shapeSchema>;
export type Site = z.output<typeof siteSchema>;
export type Link = z.output<typeof linkSchema>;
export type Coloring = z.output<typeof coloringSchema>;

/** Spells each mention of a site as the site's id. Anything but a well-formed config is returned as it is. */
export function respellSites(value: unknown): unknown {
  const config = checkInput(shapeSchema, value).data;
  if (!config) return value;
  const find = spellingIn(config.sites.map(({ id }) => id));
  const idOf = (name: string) => find(name) ?? name;
  const { links, services, resolver } = config;
  for (const link of links) link.between = [idOf(link.between[0]), idOf(link.between[1])];
  for (const origin of services.flatMap(({ origins }) => origins)) origin.site &&= idOf(origin.site);
  resolver.defaultSite &&= idOf(resolver.defaultSite);
  return config;
}

export function parseConfig(value: unknown, source = 'config'): Config {
  return parseInput(configSchema, value, source);
}
