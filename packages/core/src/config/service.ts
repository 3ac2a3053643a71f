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
  /** Rules choose origins by it. */
  id: idSchema.optional(),
  url: httpUrlSchema,
  /** Where the origin attaches to the network. Without it, every edge reaches the origin directly. */
  site: siteIdSchema.optional(),
  ...originAccessShape,
});

export const serviceSchema = z.strictObject({
  id: idSchema,
  hosts: z.array(hostPatternSchema).min(1).max(100),
  origins: z.array(originSchema).min(1).max(16),
  /** How long an origin may stay silent, before its response or within it. */
  originTimeout: durationSchema('100ms', '60s').default('15s'),
  contentPattern: z
    .string()
    .max(256)
    .regex(/^(?:\/(?:\*|[^/*?]+))+\/?$/, 'must be a folder path such as /films/*/, with * for a whole name')
    .optional(),
  rules: z.array(ruleSchema).max(256).optional(),
  /** With this, edges fetch what viewers are about to ask for. */
  prefetch: prefetchSchema.optional(),
  /** With this, progressive JPEGs are stored and evicted by scan. */
  layers: layersSchema.optional(),
  /** With this, viewers need a signed URL. */
  signing: signingSchema.optional(),
  /** With this, resolvers can move players between edges in mid-film. */
  steering: steeringSchema.optional(),
  /** With this, `?w=` asks for a narrower copy of an image. */
  images: imagesSchema.optional(),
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
