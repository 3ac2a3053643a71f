import { InputError } from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import type { Tokens } from './access.ts';

export interface TokenOptions {
  adminToken: string;
  clusterToken: string;
  /** Each is accepted like the token that it is named after, and never sent. */
  extraAdminToken?: string;
  extraClusterToken?: string;
  /** Opens the admin API's GET routes. */
  readToken?: string;
}

/** Throws an InputError for tokens that would not keep their holders apart. */
export function acceptedTokens(options: TokenOptions, logger: Logger): Tokens {
  const { adminToken, clusterToken, extraAdminToken, extraClusterToken, readToken } = options;
  if (!adminToken) throw new InputError('COLORCDN_ADMIN_TOKEN: must not be empty');
  if (!clusterToken) throw new InputError('COLORCDN_CLUSTER_TOKEN: must not be empty');
  const admin = [adminToken, ...listOf(extraAdminToken)];
  const cluster = [clusterToken, ...listOf(extraClusterToken)];
  if (readToken && [...admin, ...cluster].includes(readToken))
    throw new InputError('COLORCDN_READ_TOKEN: must differ from the admin and cluster tokens');
  if (admin.some((token) => cluster.includes(token)))
    logger.warn('the admin and cluster tokens are equal: any edge can act as admin');
  return { admin, cluster, read: listOf(readToken) };
}

const listOf = (token: string | undefined): string[] => (token ? [token] : []);
