import { z } from 'zod';
import { durationSchema, httpUrlSchema, idSchema, siteIdSchema } from './fields.ts';
import { bareHost, hostPatternSchema, patternsFor } from './hosts.ts';
import { imagesSchema } from './images.ts';
import { layersSchema } from './layers.ts';
import { originAccessShape } from './origin-access.ts';
import { prefetchSchema } from './prefetch.ts';
import { ruleSchema } from './rules.ts';
import { secretOwners } from './secret-marks.ts';
import { signingSchema } from './signing.ts';
import { steeringSchema } from './steering.ts';

const originSchema = z.strictObject({
  id: idSchema.optional().describe('The name by which a rule chooses this origin'),
  url: httpUrlSchema.describe(
    "Where to connect. A path in it is the base path, which is put before every request's path",
  ),
  site: siteIdSchema
    .optional()
    .describe(
      'The site where the origin attaches to your network. Without it, every edge reaches the origin ' +
        'directly',
    ),
  ...originAccessShape,
});

export const serviceSchema = z.strictObject({
  id: idSchema.describe("The service's name in commands, metrics and logs"),
  hosts: z
    .array(hostPatternSchema)
    .min(1)
    .max(100)
    .describe(
      'The names or addresses that viewers ask for, matched without the port. `"*.example.com"` takes ' +
        'every name below that one, and `"*"` any host',
    ),
  origins: z.array(originSchema).min(1).max(16).describe('The servers that edges fetch from'),
  originTimeout: durationSchema('100ms', '60s')
    .default('15s')
    .describe('How long an origin may stay silent, before its response or within it'),
  contentPattern: z
    .string()
    .max(256)
    .regex(/^(?:\/(?:\*|[^/*?]+))+\/?$/, 'must be a folder path such as /films/*/, with * for a whole name')
    .optional()
    .describe(
      'A folder path such as `/films/*/`: all that is under each match is one content. Without it, ' +
        'segments belong to their folder, and any other file is its own content',
    ),
  rules: z
    .array(ruleSchema)
    .max(256)
    .optional()
    .describe(
      "Settings for some of the service's URLs. Every rule that matches applies, and for each key the " +
        'last one wins',
    ),
  prefetch: prefetchSchema.optional().describe('Has edges fetch what viewers are about to ask for'),
  layers: layersSchema.optional().describe('Has edges store and evict progressive JPEGs by scan'),
  signing: signingSchema.optional().describe('Lets in only viewers with a signed URL'),
  steering: steeringSchema.optional().describe('Lets resolvers move players between edges during a film'),
  images: imagesSchema.optional().describe('Lets `?w=` ask for a narrower copy of an image'),
});

secretOwners.add(serviceSchema, { keys: ['id'] }).add(originSchema, { keys: ['url', 'host'] });

export type Service = z.output<typeof serviceSchema>;
export type Origin = z.output<typeof originSchema>;

/** Finds the service that a host name belongs to. */
export class HostIndex {
  readonly #services = new Map<string, Service>();

  constructor(services: readonly Service[]) {
    for (const service of services) for (const host of service.hosts) this.#services.set(host, service);
  }

  /**
   * Takes a Host header or a DNS name: the port, brackets, letter case and a final dot don't matter. An exact name goes
   * before a wildcard, and a longer wildcard before a shorter one.
   */
  find(host: string): Service | undefined {
    const exact = this.#services.get(host);
    if (exact) return exact;
    for (const pattern of patternsFor(bareHost(host))) {
      const service = this.#services.get(pattern);
      if (service) return service;
    }
    return undefined;
  }
}
