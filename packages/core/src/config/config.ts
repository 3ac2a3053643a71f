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
  id: siteIdSchema.describe("The site's name, which its edges give as `--site`"),
  networks: z.array(cidrSchema).max(50_000).default([]).describe("The networks of the site's viewers"),
  serves: z
    .array(
      z
        .string()
        .regex(AREA, 'must be a country, region or city, such as JP, JP-13 or JP-13/Tokyo')
        .meta({ title: 'place' }),
    )
    .max(5000)
    .optional()
    .describe(
      'Countries, regions and cities, such as `JP`, `JP-13` or `JP-13/Tokyo`. Viewers whom a geofeed or ' +
        'MaxMind database places there belong to this site',
    ),
  location: z
    .strictObject({
      lat: z.number().min(-90).max(90).describe('Its latitude, in degrees'),
      lon: z.number().min(-180).max(180).describe('Its longitude, in degrees'),
    })
    .optional()
    .describe('Where the site is on the map'),
  tier: z
    .int()
    .min(0)
    .max(7)
    .optional()
    .describe("The site's level in a layered network, with colors of its own. Without it 0, nearest viewers"),
  region: siteIdSchema
    .optional()
    .describe(
      "Sites with the same region rank contents by their own viewers' requests. There may be 64 regions",
    ),
});

export const linkSchema = z.strictObject({
  between: z.tuple([siteIdSchema, siteIdSchema]).describe('The two sites that the link joins'),
  cost: z.number().min(0).max(1e9).default(1).describe('What a byte costs on this link, in hops'),
  capacity: bitRateSchema
    .optional()
    .describe(
      'What the link can carry in each direction. Plans then relieve the busiest link. Without it, the ' +
        'link is unlimited',
    ),
  oneWay: z
    .boolean()
    .optional()
    .describe(
      'With `true`, requests cross the link only from the first site to the second. There must still be ' +
        'a way from every site to every other',
    ),
});

export const coloringSchema = z.strictObject({
  /** The controller checks it, with the library that runs it. */
  schedule: z
    .string()
    .max(200)
    .default('*/5 * * * *')
    .describe(
      'When to make a new plan, as a cron line in UTC. A sixth field in front gives seconds. Unlike in ' +
        'cron, a day must match both the day of the month and the weekday. Quote it in YAML',
    ),
  reportEvery: durationSchema('100ms', '10m')
    .default('5s')
    .describe('How often edges send their counts to the controller'),
  colors: z
    .int()
    .min(1)
    .max(256)
    .default(8)
    .describe('How many colors the nodes of each tier are divided into'),
  refine: z.boolean().default(true).describe('With `false`, the fitted plan is used as it is, unrefined'),
  lruShare: z
    .union([z.number().min(0).max(1), z.literal('auto')], 'must be a number from 0 to 1, or "auto"')
    .default(0.1)
    .describe(
      "The part of each edge's capacity that is the recency area. With `auto`, it follows the demand " +
        'for new titles',
    ),
  originCost: z
    .number()
    .min(0)
    .max(1e9)
    .default(1)
    .describe(
      'What planning and routing take an origin fetch to cost, in hops. A higher cost saves transit and ' +
        'adds backbone traffic',
    ),
  eviction: z
    .enum(['modified-lru', 'lru', 'lfuda', 'gdsf', 'gtsfd'])
    .default('modified-lru')
    .describe('The eviction policy of the recency area'),
  gtsfdWeights: gtsfdWeightsSchema
    .optional()
    .describe('What counts under `eviction: gtsfd`. Only the ratios matter, and one weight must be above 0'),
  preloadRate: rateSchema
    .optional()
    .describe(
      'Bytes a second at which each node fetches its newly tagged contents ahead of demand. Without it, ' +
        'none does',
    ),
});

const shapeSchema = z.strictObject({
  zone: dnsNameSchema.optional().describe('The DNS zone that resolvers answer for'),
  sites: z
    .array(siteSchema)
    .min(1)
    .max(2000)
    .describe('The places in your network, all joined by links. A site holds any number of edges, or none'),
  links: z.array(linkSchema).max(20_000).default([]).describe('The connections between sites'),
  services: z
    .array(serviceSchema)
    .max(1000)
    .describe('What the CDN delivers. A service is a set of host names with their origins'),
  coloring: coloringSchema.prefault({}).describe('How contents are spread over the edges'),
  resolver: resolverSchema.prefault({}).describe('How resolvers answer'),
  acme: acmeSchema.optional().describe('Has the controller obtain and renew certificates by ACME'),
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
