import { z } from 'zod';
import { durationSchema, httpUrlSchema } from './fields.ts';

/** On a resolver's HTTP listener: this, a service's id, and `?edges=` with the pathways that the playlist has. */
export const STEERING_PATH = '/_colorcdn/steering/';
/** A further parameter of that URL, for a playlist that a clone of a pathway would break. */
export const NO_CLONES = { name: 'clones', value: 'off' };
/** A playlist has a pathway for the edge that sent it, and for at most this many others. */
export const MAX_SPARE_PATHWAYS = 2;

export const steeringSchema = z.strictObject({
  url: httpUrlSchema.describe(
    "Where players reach the resolvers' `--http` or `--https` listeners, under any `Host`. With " +
      "`https://`, players are steered to the edges' HTTPS URLs",
  ),
  ttl: durationSchema('1s', '5m').default('10s').describe('How often each player asks, in whole seconds'),
});

export type Steering = z.output<typeof steeringSchema>;
