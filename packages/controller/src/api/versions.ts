// How a request names a version of the config or the plan.
import { z } from 'zod';

const RULE = 'must be a version: a whole number from 1';

export const MAX_VERSION_BODY_BYTES = 2 ** 10;

export const versionSchema = z.int(RULE).positive(RULE);

/** In a path or a query. */
export const versionTextSchema = z.coerce.number(RULE).int(RULE).positive(RULE);
