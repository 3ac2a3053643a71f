import type { Logger } from '@colorcdn/runtime';
import { MAX_LOGGED_PURGES, type Store } from '../store.ts';
import { redisDocuments } from './documents.ts';
import { RedisJobs } from './jobs.ts';
import { RedisLink } from './link.ts';
import { redisNodes } from './nodes.ts';
import { redisPurges } from './purges.ts';
import { redisReports } from './reports.ts';

/** Resolves even if Redis is not up yet. */
export async function openRedisStore(
  url: string,
  logger: Logger,
  maxPurges = MAX_LOGGED_PURGES,
): Promise<Store> {
  const link = new RedisLink(url, logger);
  try {
    await link.firstContact();
  } catch (error) {
    link.close();
    throw error;
  }
  const jobs = new RedisJobs(link);
  return {
    documents: redisDocuments(link),
    nodes: redisNodes(link),
    reports: redisReports(link),
    purges: redisPurges(link, maxPurges),
    jobs,
    async close() {
      await jobs.close();
      link.close();
    },
  };
}
