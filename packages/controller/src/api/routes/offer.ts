import { CLUSTER_API, versionedConfigSchema } from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import { foreignVersionSchema } from '../../config/offers.ts';
import type { Parts } from '../../parts.ts';
import { type ApiRoute, jsonBody, route } from '../route.ts';

/** Room for the largest config that can be put, with its defaults filled in. */
const MAX_OFFER_BYTES = 32 * 2 ** 20;

export function offerRoute({ configuration }: Parts, logger: Logger): ApiRoute {
  return route({
    id: 'offerConfig',
    method: 'post',
    path: `${CLUSTER_API}/config-offers`,
    access: 'cluster',
    summary: 'Offer the config that a node serves to a store that has none, or an older one',
    body: jsonBody('offer', versionedConfigSchema.extend({ version: foreignVersionSchema }), MAX_OFFER_BYTES),
    reply: { status: 204 },
    async handle({ body }) {
      if (!(await configuration.consider(body))) return;
      logger.warn(
        `the store had lost the config: took back version ${body.version}, which a node is serving`,
      );
    },
  });
}
