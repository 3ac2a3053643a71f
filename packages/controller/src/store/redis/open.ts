import type { Logger } from '@colorcdn/runtime';
import { MAX_LOGGED_PURGES, type Store } from '../store.ts';
import type { RedisTarget } from './connection.ts';
import { RedisDocuments } from './documents.ts';
import { RedisJobs } from './jobs.ts';
import { RedisLink } from './link.ts';
import { redisNodes } from './nodes.ts';
import { redisPurges } from './purges.ts';
import { Replication } from './replication.ts';
import { redisReports } from './reports.ts';
import { redisUsage } from './usage.ts';

/** Resolves even if Redis is not up yet. */
export async function openRedisStore(
  target: RedisTarget,
  logger: Logger,
  maxPurges = MAX_LOGGED_PURGES,
): Promise<Store> {
  const link = new RedisLink(target, logger);
  try {
    await link.firstContact();
  } catch (error) {
    link.close();
    throw error;
  }
  const jobs = new RedisJobs(link);
  const documents = new RedisDocuments(link, logger);
  const replication = new Replication(link, logger);
  return {
    documents,
    nodes: redisNodes(link),
    reports: redisReports(link),
    purges: redisPurges(link, maxPurges),
    usage: redisUsage(link),
    jobs,
    durably: (write) => replication.durably(write),
    async close() {
      await jobs.close();
      const loopsStopped = Promise.all([documents.close(), replication.close()]);
      link.close();
      await loopsStopped;
    },
  };
}
